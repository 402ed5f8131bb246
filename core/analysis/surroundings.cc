#include "core/analysis/surroundings.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/geometry/neighbours.h"

namespace nesots {

Surroundings SurroundingsIn(const Space& space, PointSet centres, PointSet points) {
  const auto kept = std::make_shared<const PointSet>(std::move(points));
  const auto tree = std::make_shared<const Neighbours>(space, *kept);
  return [centres = std::move(centres), kept, tree](size_t centre, double reach) {
    std::vector<Neighbour> nearest;
    for (size_t count = 96;; count *= 3) {
      nearest = tree->Nearest(centres[centre], count);
      if (nearest.size() < count || nearest.back().distance > reach) break;
    }
    std::vector<double> distances;
    for (const Neighbour& neighbour : nearest) {
      if (neighbour.distance <= reach) distances.push_back(neighbour.distance);
    }
    return distances;
  };
}

Surroundings SurroundingsOn(const Hinges& hinges, std::vector<SurfacePoint> centres,
                            std::vector<SurfacePoint> points, const Progress& progress) {
  std::ranges::sort(points, {}, &SurfacePoint::triangle);
  return [&hinges, &progress, centres = std::move(centres), sorted = std::move(points)](
             size_t centre, double reach) {
    std::vector<double> distances;
    Unfolding unfolding(hinges, progress);
    unfolding.Start(centres[centre], reach);
    while (const LaidTriangle* laid = unfolding.Next()) {
      for (const SurfacePoint& point :
           std::ranges::equal_range(sorted, laid->triangle, {}, &SurfacePoint::triangle)) {
        const Vec2 place = laid->At(point.weights[1], point.weights[2]);
        if (Dot(place, place) <= reach * reach) distances.push_back(std::sqrt(Dot(place, place)));
      }
    }
    return distances;
  };
}

}  // namespace nesots
