#include "core/measure/disc_mass.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace nesots {
namespace {

using std::numbers::pi;

constexpr int kSides = 16;  // Of the polygon that stands for the disc.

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

// The mass of a polygon within a triangle, by its fan.
double MassOf(const SurfaceMeasure& target, const LaidTriangle& laid,
              const std::vector<Vec2>& polygon) {
  const auto [a, b, c] = laid.corners;
  const double area = std::abs(Cross(b - a, c - a)) / 2;
  double mass = 0;
  for (size_t k = 2; k < polygon.size(); ++k) {
    const Facet facet = {laid.triangle,
                         {laid.PointAt(polygon[0]).weights, laid.PointAt(polygon[k - 1]).weights,
                          laid.PointAt(polygon[k]).weights}};
    mass += area * target.MassOf(facet);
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
    mass += MassOf(target, laid, polygon);
  }
  return crosses_rim && mass > 0 ? mass / disc : target.DensityAt(point);
}

}  // namespace nesots
