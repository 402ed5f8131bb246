#include "core/geometry/neighbours.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <nanoflann.hpp>
#include <tuple>
#include <utility>

#include "nesots/request.h"

namespace nesots {
namespace {

// With more periodic axes than this, a query has so many copies that a scan is quicker.
constexpr size_t kMostImageAxes = 8;

std::tuple<double, uint32_t> Rank(const Neighbour& n) { return {n.distance, n.index}; }

// A point may have been found from several sides.
void KeepNearest(size_t count, std::vector<Neighbour>& found) {
  std::ranges::sort(found, {}, [](const Neighbour& n) { return Rank(n); });
  found.erase(std::ranges::unique(found, {}, &Neighbour::index).begin(), found.end());
  found.resize(std::min(found.size(), count));
}

// Coordinates in which straight lines rank near neighbours as geodesics do.
void ToChordal(const Space& space, Space::In point, Space::Out result) {
  const double scale = space.geometry == Geometry::kHyperbolic ? 1 / (1 + point.back()) : 1;
  for (size_t k = 0; k < result.size(); ++k) result[k] = scale * point[k];
  if (!space.periods.empty()) space.Normalize(result);
}

// The view of a point set that nanoflann asks for.
struct Cloud {
  PointSet points;

  [[nodiscard]] size_t kdtree_get_point_count() const { return points.size(); }
  [[nodiscard]] double kdtree_get_pt(size_t i, size_t axis) const { return points[i][axis]; }
  template <typename Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

}  // namespace

struct Neighbours::Tree {
  explicit Tree(PointSet points)
      : cloud{std::move(points)}, index(static_cast<int>(cloud.points.width()), cloud, {16}) {}

  Cloud cloud;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud> index;
};

Neighbours::Neighbours(const Space& space, const PointSet& points)
    : space_(space), points_(points) {
  PointSet chordal(points.size(), space.curvature() > 0 ? space.width() : space.dimension);
  for (size_t i = 0; i < points.size(); ++i) ToChordal(space, points[i], chordal[i]);
  tree_ = std::make_unique<Tree>(std::move(chordal));
}

Neighbours::~Neighbours() = default;

void Neighbours::Search(std::span<const double> query, std::span<const double> image, size_t count,
                        std::vector<Neighbour>& nearest) const {
  std::vector<uint32_t> indices(count);
  std::vector<double> squares(count);
  nanoflann::KNNResultSet<double, uint32_t> found(count);
  found.init(indices.data(), squares.data());
  // What is no nearer than the last so far is of no use. Chords are shorter than their arcs.
  if (!nearest.empty()) squares.back() = std::pow(nearest.back().distance, 2);
  tree_->index.findNeighbors(found, image.data(), {});
  for (const uint32_t i : std::span(indices).first(found.size())) {
    nearest.push_back({i, space_.Distance(query, points_[i])});
  }
  KeepNearest(count, nearest);
}

void Neighbours::SearchAcross(std::span<const double> query, std::span<double> image, size_t axis,
                              double square, size_t count, std::vector<Neighbour>& nearest) const {
  for (; axis < space_.periods.size(); ++axis) {
    const double period = space_.periods[axis];
    const double own = image[axis];
    const double further = square + std::pow(std::min(own, period - own), 2);
    if (further >= std::pow(nearest.back().distance, 2)) continue;
    image[axis] += 2 * own < period ? period : -period;
    Search(query, image, count, nearest);
    SearchAcross(query, image, axis + 1, further, count, nearest);
    image[axis] = own;
  }
}

std::vector<Neighbour> Neighbours::Nearest(std::span<const double> query, size_t count) const {
  count = std::min(count, points_.size());
  std::vector<Neighbour> nearest;
  if (count == 0) return nearest;
  if (space_.periods.size() > kMostImageAxes) {
    for (uint32_t i = 0; i < points_.size(); ++i) {
      nearest.push_back({i, space_.Distance(query, points_[i])});
    }
    std::ranges::nth_element(nearest, nearest.begin() + count - 1, {}, Rank);
    nearest.resize(count);
    KeepNearest(count, nearest);
    return nearest;
  }
  std::array<double, kMaxDimension + 1> storage;
  const std::span<double> image(storage.data(), tree_->cloud.points.width());
  ToChordal(space_, query, image);
  nearest.reserve(count);
  Search(query, image, count, nearest);
  if (nearest.empty()) return {Neighbour{0, INFINITY}};  // The query is not finite.
  SearchAcross(query, image, 0, 0, count, nearest);
  if (space_.geometry == Geometry::kProjective) {
    for (double& coordinate : image) coordinate = -coordinate;
    Search(query, image, count, nearest);
  }
  return nearest;
}

std::vector<Neighbour> Neighbours::Within(std::span<const double> query, double reach) const {
  for (size_t count = 8;; count *= 4) {
    std::vector<Neighbour> nearest = Nearest(query, count);
    std::erase_if(nearest, [&](const Neighbour& near) { return !(near.distance <= reach); });
    if (nearest.size() < count) return nearest;
  }
}

Neighbour Neighbours::Nearest(std::span<const double> query) const {
  if (space_.curvature() != 0 || !space_.periods.empty()) return Nearest(query, 1).front();
  return NearestUpTo(query, INFINITY);
}

Neighbour Neighbours::NearestUpTo(std::span<const double> query, double reach) const {
  Neighbour nearest;
  nanoflann::KNNResultSet<double, uint32_t> found(1);
  found.init(&nearest.index, &nearest.distance);
  nearest.distance = std::min(nearest.distance, reach * reach);
  tree_->index.findNeighbors(found, query.data(), {});
  return {nearest.index, found.size() > 0 ? std::sqrt(nearest.distance) : reach};
}

}  // namespace nesots
