#include "core/measure/disc_mass.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace nesots {
namespace {

using std::numbers::pi;

constexpr int kSides = 16;        // Of the polygon that stands for the disc.
constexpr double kLookups = 256;  // Of an uneven density, on a whole disc.

// The part of a convex polygon that is no further along `direction` than `limit`.
std::vector<Vec2> Clipped(const std::vector<Vec2>& polygon, Vec2 direction, double limit) {
  std::vector<Vec2> clipped;
  for (size_t k = 0; k < polygon.size(); ++k) {
    const Vec2 from = polygon[k];
    const Vec2 to = polygon[(k + 1) % polygon.size()];
    const double before = Dot(from, direction) - limit;
    const double after = Dot(to, direction) - limit;
    if (before <= 0) clipped.push_back(from);
    if ((before <= 0) != (after <= 0))
      clipped.push_back(from + before / (before - after) * (to - from));
  }
  return clipped;
}

SurfacePoint PointOf(const LaidTriangle& laid, Vec2 place) {
  const auto area = [&](int a, int b) {
    return std::abs(Cross(laid.corners[a] - place, laid.corners[b] - place));
  };
  return Balanced({laid.triangle, {area(1, 2), area(2, 0), area(0, 1)}});
}

// The integral of the density over a polygon within a triangle, by a lattice on each of its fan.
double MassOf(const SurfaceMeasure& target, const LaidTriangle& laid,
              const std::vector<Vec2>& polygon, double lookups_an_area) {
  double mass = 0;
  for (size_t k = 2; k < polygon.size(); ++k) {
    const Vec2 first = polygon[k - 1] - polygon[0];
    const Vec2 second = polygon[k] - polygon[0];
    const double area = std::abs(Cross(first, second)) / 2;
    const int lookups = area > 0 ? static_cast<int>(area * lookups_an_area) + 1 : 0;
    const Lattice lattice = {0.5 / lookups, 1.0 / lookups, 0.5};
    for (int i = 0; i < lookups; ++i) {
      const Vec2 across = first + lattice.Across(i) * (second - first);
      const Vec2 place = polygon[0] + std::sqrt(lattice.Along(i)) * across;
      mass += area / lookups * target.DensityAt(PointOf(laid, place));
    }
  }
  return mass;
}

}  // namespace

double MeanDensityAround(const SurfaceMeasure& target, const SurfacePoint& point, double radius,
                         Unfolding& unfolding) {
  const double disc = pi * radius * radius;
  const double inner = radius * std::sqrt(pi / kSides / std::tan(pi / kSides));  // For equal areas.
  double mass = 0;
  bool crosses_rim = false;
  for (const LaidTriangle& laid : unfolding.LayOut(point, radius)) {
    std::vector<Vec2> polygon(laid.corners.begin(), laid.corners.end());
    if (std::ranges::any_of(polygon, [&](Vec2 at) { return Dot(at, at) > inner * inner; })) {
      crosses_rim = true;
      for (int side = 0; side < kSides; ++side) {
        const double angle = 2 * pi * side / kSides;
        polygon = Clipped(polygon, {std::cos(angle), std::sin(angle)}, inner);
      }
    }
    if (target.masses()[laid.triangle] == 0) continue;
    mass += MassOf(target, laid, polygon, target.IsUniform() ? 0 : kLookups / disc);
  }
  const double own = target.DensityAt(point);
  if (!crosses_rim) return own;
  return mass > 0 ? mass / disc : own / kLookups;  // The lookups may all miss a fine line.
}

}  // namespace nesots
