#include "core/mesh/places.h"

#include <algorithm>

#include "core/base/parallel.h"

namespace nesots {

PointSet ToPlaces(std::span<const SurfacePoint> points) {
  PointSet places(points.size(), 4);
  ParallelFor(points.size(), 1 << 14, [&](size_t i) {
    places[i][0] = points[i].triangle;
    std::ranges::copy(points[i].weights, &places[i][1]);
  });
  return places;
}

std::vector<SurfacePoint> FromPlaces(const PointSet& places) {
  std::vector<SurfacePoint> points(places.size());
  ParallelFor(points.size(), 1 << 14, [&](size_t i) { points[i] = PointAt(places, i); });
  return points;
}

}  // namespace nesots
