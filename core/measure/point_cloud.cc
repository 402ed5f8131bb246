#include "core/measure/point_cloud.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"

namespace nesots {
namespace {

// Densities come from the distances to this many points of a reference draw.
constexpr size_t kReferencesASample = 16;
constexpr size_t kDensityNeighbours = 2 * kReferencesASample;
// The radius over which a repeated point is spread, for a list of unit extent.
constexpr double kSpread = 2e-4;

// The list's weights over the largest of them, or none.
std::vector<double> CheckedWeights(const PointList& list, size_t points) {
  if (list.weights.empty()) return {};
  if (list.weights.size() != points) {
    throw BadField("density", "{}: there are {} weights for {} points", list.name,
                   list.weights.size(), points);
  }
  for (size_t i = 0; i < points; ++i) {
    if (!std::isfinite(list.weights[i]) || list.weights[i] < 0) {
      throw BadField("density", "{}: the weight is {}, but weights must be finite and not negative",
                     PlaceOf(list.name, list.lines, i), list.weights[i]);
    }
  }
  const double largest = std::ranges::max(list.weights);
  if (largest == 0) throw BadField("density", "{}: all weights are zero", list.name);
  std::vector<double> weights = list.weights;
  for (double& weight : weights) weight /= largest;
  return weights;
}

// Searches slow down with the dimension, and a density is coarse there anyway.
size_t ReferenceCount(const Space& space, size_t samples) {
  const size_t most = space.dimension <= 3 ? 1 << 20 : (space.dimension <= 6 ? 1 << 14 : 1 << 10);
  return std::clamp<size_t>(kReferencesASample * samples, 256, most);
}

// A tiny cube around each of some points of equal mass.
class Specks final : public Charts {
 public:
  Specks(Space space, PointSet points, double side)
      : space_(std::move(space)), points_(std::move(points)), side_(side) {}

  [[nodiscard]] size_t size() const override { return points_.size(); }

  void PointAt(uint32_t chart, const Vec3& cube, Space::Out point) const override {
    std::ranges::copy(points_[chart], point.begin());
    // On a curved space, the longest coordinate follows from the others.
    const auto by_size = [](double x) { return std::abs(x); };
    const auto skipped = space_.curvature() == 0
                             ? point.size()
                             : std::ranges::max_element(point, {}, by_size) - point.begin();
    for (size_t k = 0; std::cmp_less(k, space_.dimension); ++k) {
      point[k < skipped ? k : k + 1] += side_ * (cube[k] - 0.5);
    }
    if (space_.curvature() != 0) space_.Normalize(point);
  }

  [[nodiscard]] Contents Within(const ChartBox& box) const override {
    const double share = box.size[0] * box.size[1] * box.size[2];
    return {share / static_cast<double>(size()), share * std::pow(side_, space_.dimension)};
  }

 private:
  Space space_;
  PointSet points_;
  double side_;
};

class PointCloud final : public Measure {
 public:
  PointCloud(const Space& space, const PointList& list, size_t samples, double size)
      : Measure(space), points_(CheckedPoints(list, space, "density")) {
    const std::vector<double> weights = CheckedWeights(list, points_.size());
    if (space.geometry == Geometry::kProjective) FoldIntoHalfSphere();
    order_ = ZOrder(points_, space.curvature() > 0 ? space.width() : space.dimension);
    cumulative_.reserve(order_.size());
    double total = 0;
    for (const uint32_t i : order_)
      cumulative_.push_back(total += weights.empty() ? 1 : weights[i]);

    const double extent = Extent(points_);
    spread_ = kSpread * (extent > 0 ? std::clamp(extent, 0.01, 1.0) : 1);
    if (space.curvature() == 0) spread_ = kSpread * std::max(extent, 0.01 * size);
    if (samples == 0) samples = std::min<size_t>(points_.size() / kReferencesASample, 4096);
    reference_count_ = ReferenceCount(space, samples);
  }

  // Systematic resampling along the Z-order curve.
  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    const double stride = cumulative_.back() / static_cast<double>(count);
    const double offset = std::lerp(0.01, 0.99, random.Uniform());
    PointSet drawn(count, points_.width());
    ParallelBlocks(count, 2048, [&](size_t begin, size_t end) {
      const auto mass_at = [&](size_t i) { return (static_cast<double>(i) + offset) * stride; };
      size_t k = std::ranges::upper_bound(cumulative_, mass_at(begin)) - cumulative_.begin();
      for (size_t i = begin; i < end; ++i) {
        while (cumulative_[k] <= mass_at(i)) ++k;
        std::ranges::copy(points_[order_[k]], drawn[i].begin());
        const double mass = cumulative_[k] - (k == 0 ? 0 : cumulative_[k - 1]);
        // Even a point that is drawn once moves a little, as the list may repeat it.
        Jitter(drawn[i], mass > stride ? spread_ : spread_ / 16, random.Fork(i));
      }
    });
    return drawn;
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t samples) const override {
    // A list that is drawn many times over has nothing more to tell.
    const size_t most = std::max<size_t>(2 * points_.size(), 1 << 16);
    const size_t count = std::clamp<size_t>(kReferencesASample * samples, 1 << 12, most);
    return std::make_unique<Specks>(space(), Draw(count, Random(0)), spread_ / 16);
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    const Neighbours& tree = Tree();
    const double mass = (kDensityNeighbours - 0.5) / static_cast<double>(reference_count_);
    std::vector<double> densities(points.size());
    ParallelFor(points.size(), 128, [&](size_t i) {
      const double reach = tree.Nearest(points[i], kDensityNeighbours).back().distance;
      densities[i] = mass / space().BallVolume(reach);
    });
    return densities;
  }

 private:
  // A point strays if the list is further from it than a sample's share of the list is wide.
  [[nodiscard]] std::vector<uint8_t> Strays(const PointSet& points) const override {
    const Neighbours& tree = Tree();
    std::vector<uint8_t> strays(points.size());
    ParallelFor(points.size(), 128, [&](size_t i) {
      const Neighbour nearest = tree.Nearest(points[i], 1).front();
      const Neighbour last = tree.Nearest(references_[nearest.index], kReferencesASample).back();
      strays[i] = nearest.distance > (space().dimension <= 3 ? 1 : 2) * last.distance;
    });
    return strays;
  }

  void FoldIntoHalfSphere() {
    for (size_t i = 0; i < points_.size(); ++i) {
      if (points_[i].back() >= 0) continue;
      for (double& coordinate : points_[i]) coordinate = -coordinate;
    }
  }

  // Moves a point at random within a cube of the ambient space, and back to the manifold.
  void Jitter(Space::Out point, double reach, Random random) const {
    for (double& coordinate : point) coordinate += reach * (2 * random.Uniform() - 1);
    space().Normalize(point);
  }

  const Neighbours& Tree() const {
    std::call_once(once_, [this] {
      references_ = Draw(reference_count_, Random(0));
      tree_.emplace(space(), references_);
    });
    return *tree_;
  }

  PointSet points_;
  std::vector<uint32_t> order_;
  std::vector<double> cumulative_;  // The mass up to and including each point of `order_`.
  double spread_ = 0;
  size_t reference_count_ = 0;

  mutable std::once_flag once_;
  mutable PointSet references_;
  mutable std::optional<Neighbours> tree_;
};

}  // namespace

std::unique_ptr<Measure> MakePointCloudMeasure(const Space& space, const PointList& list,
                                               size_t samples, double size) {
  return std::make_unique<PointCloud>(space, list, samples, size);
}

}  // namespace nesots
