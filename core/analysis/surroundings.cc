#include "core/analysis/surroundings.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/geometry/neighbours.h"

namespace nesots {

namespace {

// In the plane of the last way and of the one that strays furthest from its line.
void SetAngles(const Space& space, const PointSet& ways, std::span<Sighting> sightings) {
  if (ways.size() < 3) return;
  const Space::In first = ways[ways.size() - 1];
  const auto along = [&](size_t k) {
    return space.Dot(ways[k], first) / std::sqrt(space.Dot(first, first));
  };
  const auto aside = [&](size_t k) { return space.Dot(ways[k], ways[k]) - along(k) * along(k); };
  size_t second = 0;
  for (size_t k = 1; k < ways.size(); ++k) second = aside(k) > aside(second) ? k : second;
  for (size_t k = 0; k < ways.size() && aside(second) > 0; ++k) {
    const double across = space.Dot(ways[k], ways[second]) - along(k) * along(second);
    sightings[k].angle = std::atan2(across / std::sqrt(aside(second)), along(k));
  }
}

// The order of points on a mesh, in which those near a place of a triangle lie close together.
std::pair<uint32_t, double> KeyOf(const SurfacePoint& point) {
  return {point.triangle, point.weights[1]};
}

// The points of a triangle that may be within `reach` of the origin.
std::span<const SurfacePoint> StripOf(std::span<const SurfacePoint> sorted,
                                      const LaidTriangle& laid, double reach) {
  const auto cross = [](Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; };
  const Vec2 side = laid.corners[2] - laid.corners[0];
  const double area = cross(laid.corners[1] - laid.corners[0], side);
  const double middle = area != 0 ? cross(side, laid.corners[0]) / area : 0;
  const double half = area != 0 ? 1.001 * reach * std::sqrt(Dot(side, side)) / std::abs(area) : 2;
  return {std::ranges::lower_bound(sorted, std::pair(laid.triangle, middle - half), {}, KeyOf),
          std::ranges::upper_bound(sorted, std::pair(laid.triangle, middle + half), {}, KeyOf)};
}

}  // namespace

Surroundings SurroundingsIn(const Space& space, PointSet centres, PointSet points) {
  const auto kept = std::make_shared<const PointSet>(std::move(points));
  const auto tree = std::make_shared<const Neighbours>(space, *kept);
  return [space, centres = std::move(centres), kept, tree](size_t centre, double reach) {
    const std::vector<Neighbour> nearest = tree->Within(centres[centre], reach);
    std::vector<Sighting> sightings(nearest.size());
    for (size_t k = 0; k < nearest.size(); ++k) sightings[k].distance = nearest[k].distance;
    PointSet ways(std::min<size_t>(nearest.size(), 7), space.width());
    for (size_t k = 0; k < ways.size(); ++k) {
      space.Log(centres[centre], (*kept)[nearest[k].index], ways[k]);
    }
    SetAngles(space, ways, sightings);
    return sightings;
  };
}

Surroundings SurroundingsOn(const Hinges& hinges, std::vector<SurfacePoint> centres,
                            std::vector<SurfacePoint> points, const Progress& progress) {
  std::ranges::sort(points, {}, KeyOf);
  return [&hinges, &progress, centres = std::move(centres), sorted = std::move(points)](
             size_t centre, double reach) {
    std::vector<Sighting> sightings;
    Unfolding unfolding(hinges);
    progress.ThrowIfCancelled();
    for (const LaidTriangle& laid : unfolding.LayOut(centres[centre], reach)) {
      for (const SurfacePoint& point : StripOf(sorted, laid, reach)) {
        const Vec2 place = laid.At(point.weights[1], point.weights[2]);
        if (Dot(place, place) > reach * reach) continue;
        sightings.push_back({std::sqrt(Dot(place, place)), std::atan2(place.y, place.x)});
      }
    }
    return sightings;
  };
}

}  // namespace nesots
