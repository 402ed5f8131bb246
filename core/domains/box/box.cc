#include "core/domains/box/box.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/domains/space_target.h"
#include "core/measure/image.h"
#include "core/measure/point_cloud.h"
#include "core/measure/surface_measure.h"
#include "core/measure/uniform.h"

namespace nesots {
namespace {

// Kernels work in floats, and square their lengths.
constexpr double kShortestSide = 1e-12;
constexpr double kLongestSide = 1e12;

// Uniform in the box. The other densities replace its charts, draws and densities.
class BoxMeasure : public Measure {
 public:
  explicit BoxMeasure(const Request& request)
      : Measure({Geometry::kFlat, request.dimension,
                 request.periodic ? SidesOf(request) : std::vector<double>()}),
        sides_(SidesOf(request)),
        volume_(std::accumulate(sides_.begin(), sides_.end(), 1.0, std::multiplies())),
        uniform_(std::holds_alternative<Uniform>(request.density)) {
    const auto [shortest, longest] = std::ranges::minmax(sides_);
    if (shortest < kShortestSide || longest > kLongestSide ||
        !(std::abs(std::log10(volume_)) < 250)) {
      throw BadField("size", "the box's sides must be from {} to {}, and its volume within 1e±250",
                     kShortestSide, kLongestSide);
    }
  }

  [[nodiscard]] bool IsUniform() const override { return uniform_; }
  [[nodiscard]] bool IsSeamless() const override { return uniform_ && !space().periods.empty(); }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t /*samples*/) const override {
    return MakeBoxChart(sides_);
  }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    return DrawInBox(sides_, count, random);
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    return Inside(points, [&](size_t /*i*/) { return 1 / volume_; });
  }

  void Confine(PointSet& points, Random random) const override {
    FoldIn(points);
    Measure::Confine(points, random);
  }

  [[nodiscard]] PointSet Checked(const PointList& list, const char* field) const override {
    PointSet points = CheckedPoints(list, {Geometry::kFlat, space().dimension}, field);
    for (size_t i = 0; i < points.size(); ++i) {
      for (size_t k = 0; k < sides_.size(); ++k) {
        // Six digits may have rounded a point over a side.
        if (std::abs(2 * points[i][k] / sides_[k] - 1) <= 1 + 1e-5) continue;
        throw BadField(field,
                       "{}: the point is outside the box: it has {} where the box has 0 to {}",
                       PlaceOf(list.name, list.lines, i), points[i][k], sides_[k]);
      }
    }
    FoldIn(points);
    return points;
  }

 protected:
  [[nodiscard]] const std::vector<double>& sides() const { return sides_; }

  // `density_at(i)` for the points in the box, and zero for the others.
  template <typename DensityAt>
  [[nodiscard]] std::vector<double> Inside(const PointSet& points,
                                           const DensityAt& density_at) const {
    std::vector<double> densities(points.size());
    ParallelFor(points.size(), 1 << 14, [&](size_t i) {
      if (Holds(points[i])) densities[i] = density_at(i);
    });
    return densities;
  }

  // Wraps or mirrors the points that have crossed a side.
  void FoldIn(PointSet& points) const {
    ParallelFor(points.size(), 1 << 14, [&](size_t i) {
      space().Normalize(points[i]);
      for (size_t k = 0; k < sides_.size(); ++k) {
        double& x = points[i][k];
        if (x < 0 || x > sides_[k]) x = std::abs(std::remainder(x, 2 * sides_[k]));
      }
    });
  }

 private:
  [[nodiscard]] bool Holds(Space::In point) const {
    if (!space().periods.empty()) return true;
    for (size_t k = 0; k < sides_.size(); ++k) {
      if (!(point[k] >= 0) || point[k] > sides_[k]) return false;
    }
    return true;
  }

  std::vector<double> sides_;
  double volume_;
  bool uniform_;
};

// A picture is a texture on two triangles. The weights of the first reach over the second.
Vec3 WeightsAt(double u, double v) { return {1 - u, u - v, v}; }

class PictureChart final : public Charts {
 public:
  PictureChart(const SurfaceMeasure& surface, double width, double height)
      : surface_(surface), width_(width), height_(height) {}

  void PointAt(uint32_t /*chart*/, const Vec3& cube, Space::Out point) const override {
    point[0] = cube[0] * width_;
    point[1] = cube[1] * height_;
  }

  [[nodiscard]] double DensityAt(uint32_t /*chart*/, const Vec3& cube) const override {
    return width_ * height_ * surface_.DensityAt({0, WeightsAt(cube[0], cube[1])});
  }

  [[nodiscard]] Contents Within(const ChartBox& box) const override {
    const auto corner = [&](double across, double up) {
      return WeightsAt(box.low[0] + across * box.size[0], box.low[1] + up * box.size[1]);
    };
    const double mass = surface_.MassOf({0, {corner(0, 0), corner(1, 0), corner(1, 1)}}) +
                        surface_.MassOf({0, {corner(0, 0), corner(1, 1), corner(0, 1)}});
    return {mass * width_ * height_ / 2, box.size[0] * width_ * box.size[1] * height_, false};
  }

 private:
  const SurfaceMeasure& surface_;
  double width_;
  double height_;
};

class PictureMeasure final : public BoxMeasure {
 public:
  PictureMeasure(const Request& request, const Texture& picture)
      : BoxMeasure(request),
        mesh_{.name = "the box",
              .positions = {{0, 0}, {sides()[0], 0}, {sides()[0], sides()[1]}, {0, sides()[1]}},
              .triangles = {{0, 1, 2}, {0, 2, 3}},
              .uvs = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {1, 1}, {0, 1}}},
        surface_(mesh_, [&] { return MakeTextureField(mesh_, picture, request.invert); }) {}

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    const std::vector<SurfacePoint> drawn = surface_.Draw(count, random);
    PointSet points(count, 2);
    ParallelFor(count, 1 << 14, [&](size_t i) {
      std::copy_n(PositionOf(drawn[i], mesh_).begin(), 2, points[i].begin());
    });
    return points;
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    return Inside(points, [&](size_t i) {
      return surface_.DensityAt(
          {0, WeightsAt(points[i][0] / sides()[0], points[i][1] / sides()[1])});
    });
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t /*samples*/) const override {
    return std::make_unique<PictureChart>(surface_, sides()[0], sides()[1]);
  }

 private:
  Mesh mesh_;
  SurfaceMeasure surface_;
};

class ListMeasure final : public BoxMeasure {
 public:
  ListMeasure(const Request& request, const PointList& list) : BoxMeasure(request) {
    (void)BoxMeasure::Checked(list, "density");
    list_ = MakePointCloudMeasure(space(), list, request.count, std::ranges::max(sides()));
  }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    PointSet points = list_->Draw(count, random);
    FoldIn(points);
    return points;
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    const std::vector<double> densities = list_->Densities(points);
    return Inside(points, [&](size_t i) { return densities[i]; });
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t samples) const override {
    return list_->MakeCharts(samples);
  }

  [[nodiscard]] std::vector<uint8_t> Strays(const PointSet& points) const override {
    return list_->Strays(points);
  }

 private:
  std::unique_ptr<Measure> list_;
};

}  // namespace

std::vector<double> SidesOf(const Request& request) {
  if (!request.size.empty()) return request.size;
  const auto* picture = std::get_if<Texture>(&request.density);
  if (picture == nullptr || request.dimension != 2)
    return std::vector<double>(request.dimension, 1);
  CheckImage(picture->image);
  const auto width = static_cast<double>(picture->image.width);
  const auto height = static_cast<double>(picture->image.height);
  return {width / std::max(width, height), height / std::max(width, height)};
}

std::unique_ptr<Measure> MakeBoxMeasure(const Request& request) {
  const Density& density = request.density;
  if (std::holds_alternative<Uniform>(density)) return std::make_unique<BoxMeasure>(request);
  if (const auto* list = std::get_if<PointList>(&density)) {
    return std::make_unique<ListMeasure>(request, *list);
  }
  const auto* picture = std::get_if<Texture>(&density);
  if (picture == nullptr || !picture->tiles.empty() || request.dimension != 2) {
    throw BadField("density", "a box's density is a point list or, in dimension 2, one picture");
  }
  return std::make_unique<PictureMeasure>(request, *picture);
}

std::unique_ptr<Target> MakeBoxTarget(const Request& request) {
  return MakeSpaceTarget(request, MakeBoxMeasure(request));
}

}  // namespace nesots
