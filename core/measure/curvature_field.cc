// The mean curvature as a density: on each triangle a linear part, and a band along each crease.
#include <algorithm>
#include <array>
#include <utility>
#include <vector>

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
      if (1 - point.weights[(side + 2) % 3] >= band.start) value += band.value;
    }
    return value;
  }

  [[nodiscard]] double MeanOver(const Facet& facet) const override {
    if (facet.Share() == 0) return At(facet.Centre());
    double mass = 0;
    ForEachTerm(facet,
                [&](const Facet& part, const Vec3& values) { mass += MassOf(part, values); });
    return mass / facet.Share();
  }

  void Warp(const Facet& facet, std::span<SurfacePoint> points) const override {
    std::vector<std::pair<Facet, Vec3>> terms;
    std::vector<double> masses;
    ForEachTerm(facet, [&](const Facet& part, const Vec3& values) {
      terms.emplace_back(part, values);
      masses.push_back(MassOf(part, values));
    });
    WarpAmong(masses, points, [&](size_t k, std::span<SurfacePoint> run) {
      WarpLinearly(mesh_, terms[k].first, terms[k].second, run);
    });
  }

 private:
  struct Band {
    double value = 0;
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
    const double start = std::max(1 - curvatures_.reach / height, 0.0);
    return {mass / area / (1 - start * start), start};
  }

  // Calls `visit(facet, values at its corners)` for linear terms that add up to the density.
  template <typename Visit>
  void ForEachTerm(const Facet& facet, const Visit& visit) const {
    visit(facet, facet.Restrict(Smooth(facet.triangle)));
    for (int side = 0; side < 3; ++side) {
      const Band band = BandOf(facet.triangle, side);
      if (band.value == 0) continue;
      Vec3 depths = {1 - band.start, 1 - band.start, 1 - band.start};
      depths[(side + 2) % 3] = -band.start;
      facet.Clip(facet.Restrict(depths),
                 [&](const Facet& part) { visit(part, Vec3{band.value, band.value, band.value}); });
    }
  }

  static double MassOf(const Facet& facet, const Vec3& values) {
    return facet.Share() * (values[0] + values[1] + values[2]) / 3;
  }

  const Mesh& mesh_;
  Curvatures curvatures_;
};

}  // namespace

std::unique_ptr<SurfaceField> MakeCurvatureField(const Mesh& mesh) {
  return std::make_unique<CurvatureField>(mesh);
}

}  // namespace nesots
