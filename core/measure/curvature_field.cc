// The mean curvature as a density: on each triangle a linear part, and a band along each crease.
#include <algorithm>
#include <array>
#include <numeric>

#include "core/base/errors.h"
#include "core/geometry/vec3.h"
#include "core/measure/surface_field.h"
#include "core/mesh/check.h"
#include "core/mesh/curvature.h"

namespace nesots {
namespace {

class CurvatureField final : public SurfaceField {
 public:
  explicit CurvatureField(const Mesh& mesh) : mesh_(mesh), curvatures_(MeanCurvatures(mesh)) {
    if (std::ranges::max(curvatures_.corners) + std::ranges::max(curvatures_.creases) > 0) return;
    throw BadField("density", "{} is flat: its mean curvature is zero everywhere", NameOf(mesh));
  }

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    double value = Dot(Smooth(point.triangle), point.weights);
    for (int side = 0; side < 3; ++side) {
      const Band band = BandOf(point.triangle, side);
      if (band.mean > 0 && 1 - point.weights[(side + 2) % 3] >= band.start) {
        value += band.mean / (1 - band.start * band.start);
      }
    }
    return value;
  }

  [[nodiscard]] double MeanOver(uint32_t triangle) const override {
    const std::array<double, 4> means = Means(triangle);
    return std::accumulate(means.begin(), means.end(), 0.0);
  }

  // The four parts share the square by their masses.
  void Warp(uint32_t triangle, std::span<SurfacePoint> points) const override {
    const std::array<double, 4> means = Means(triangle);
    const double total = MeanOver(triangle);
    for (SurfacePoint& point : points) {
      double mass = std::clamp(point.weights[0], 0.0, 1 - 1e-12) * total;
      int part = 0;
      while (part < 3 && mass >= means[part]) mass -= means[part++];
      point.weights[0] = mass / means[part];
      if (part < 3) point = OnBand(triangle, part, point.weights[0], point.weights[1]);
      if (part == 3) WarpLinearly(mesh_, triangle, Smooth(triangle), {&point, 1});
    }
  }

 private:
  struct Band {
    double mean = 0;   // Over the whole triangle.
    double start = 0;  // How far from the opposite corner to the side it starts, from 0 to 1.
  };

  [[nodiscard]] Vec3 Smooth(uint32_t triangle) const {
    const double* corners = &curvatures_.corners[3 * size_t{triangle}];
    return {corners[0], corners[1], corners[2]};
  }

  [[nodiscard]] Band BandOf(uint32_t triangle, int side) const {
    const double mass = curvatures_.creases[3 * size_t{triangle} + side];
    if (mass == 0) return {};
    const std::array<Vec3, 3> corners = CornersOf(mesh_, triangle);
    const double area = Norm(AreaNormal(mesh_, triangle)) / 2;
    const double height = 2 * area / Norm(corners[(side + 1) % 3] - corners[side]);
    return {mass / area, std::max(1 - curvatures_.reach / height, 0.0)};
  }

  [[nodiscard]] std::array<double, 4> Means(uint32_t triangle) const {
    return {BandOf(triangle, 0).mean, BandOf(triangle, 1).mean, BandOf(triangle, 2).mean,
            Dot(Smooth(triangle), {1, 1, 1}) / 3};
  }

  [[nodiscard]] SurfacePoint OnBand(uint32_t triangle, int side, double along,
                                    double across) const {
    const double start = BandOf(triangle, side).start;
    const double t = std::sqrt(std::lerp(start * start, 1.0, across));
    SurfacePoint point = {triangle};
    point.weights[side] = t * (1 - along);
    point.weights[(side + 1) % 3] = t * along;
    point.weights[(side + 2) % 3] = 1 - t;
    return point;
  }

  const Mesh& mesh_;
  Curvatures curvatures_;
};

}  // namespace

std::unique_ptr<SurfaceField> MakeCurvatureField(const Mesh& mesh) {
  return std::make_unique<CurvatureField>(mesh);
}

}  // namespace nesots
