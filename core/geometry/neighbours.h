#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots {

struct Neighbour {
  uint32_t index = 0;
  double distance = 0;  // Geodesic.
};

// A k-d tree over points of a model space, which must outlive it. In hyperbolic space it searches
// the Poincaré ball, so it may miss a neighbour that is a sizeable part of a unit away.
// Immutable after construction, so threads may share it.
class Neighbours {
 public:
  Neighbours(const Space& space, const PointSet& points);
  Neighbours(const Neighbours&) = delete;
  Neighbours& operator=(const Neighbours&) = delete;
  ~Neighbours();

  // The `count` points nearest to `query`, or all if there are fewer, nearest first.
  [[nodiscard]] std::vector<Neighbour> Nearest(std::span<const double> query, size_t count) const;

  // The same for one point, and quicker. Requires that there is one.
  [[nodiscard]] Neighbour Nearest(std::span<const double> query) const;

  // The same in a bounded flat space, where it gives up at `reach`: the distance is then that.
  [[nodiscard]] Neighbour NearestUpTo(std::span<const double> query, double reach) const;

  // All that lie within `reach` of it, nearest first.
  [[nodiscard]] std::vector<Neighbour> Within(std::span<const double> query, double reach) const;

 private:
  struct Tree;

  // Adds the `count` points that are nearest in a straight line, and keeps the `count` best.
  void Search(std::span<const double> query, std::span<const double> image, size_t count,
              std::vector<Neighbour>& nearest) const;
  // Searches around the copies of the query across the periodic faces from `axis` on.
  void SearchAcross(std::span<const double> query, std::span<double> image, size_t axis,
                    double square, size_t count, std::vector<Neighbour>& nearest) const;

  Space space_;
  const PointSet& points_;
  std::unique_ptr<Tree> tree_;
};

}  // namespace nesots
