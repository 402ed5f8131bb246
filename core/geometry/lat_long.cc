#include "core/geometry/lat_long.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/geometry/vec3.h"

namespace nesots {
namespace {

using std::numbers::pi;

// The directions of the picture's left edge, of a quarter of the way across, and of its top.
struct Compass {
  Vec3 left;
  Vec3 quarter;
  Vec3 top;
};

Compass CompassOf(Convention convention) {
  switch (convention) {
    case Convention::kUsdZUp:
      return {{0, 1, 0}, {1, 0, 0}, {0, 0, 1}};
    case Convention::kBlender:
      return {{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    case Convention::kThreeJs:
      return {{-1, 0, 0}, {0, 0, -1}, {0, 1, 0}};
    case Convention::kPbrt:
      return {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    case Convention::kOpenExr:
      break;
  }
  return {{0, 0, -1}, {1, 0, 0}, {0, 1, 0}};
}

size_t CellOf(double fraction, size_t cells) {
  return std::min(static_cast<size_t>(fraction * static_cast<double>(cells)), cells - 1);
}

}  // namespace

Vec3 DirectionAt(double u, double v, Convention convention) {
  const Compass compass = CompassOf(convention);
  const Vec3 level = std::cos(2 * pi * u) * compass.left + std::sin(2 * pi * u) * compass.quarter;
  return std::sin(pi * v) * level + std::cos(pi * v) * compass.top;
}

std::array<double, 2> LatLongOf(const Vec3& direction, Convention convention) {
  const Compass compass = CompassOf(convention);
  const double x = Dot(direction, compass.left);
  const double y = Dot(direction, compass.quarter);
  const double u = std::atan2(y, x) / (2 * pi);
  return {u < 0 ? u + 1 : u,
          std::atan2(std::sqrt(x * x + y * y), Dot(direction, compass.top)) / pi};
}

size_t PixelOf(const Vec3& direction, const EnvironmentMap& map) {
  const auto [u, v] = LatLongOf(direction, map.convention);
  return CellOf(v, map.image.height) * map.image.width + CellOf(u, map.image.width);
}

double PixelSolidAngle(const Image& image, size_t row) {
  const double half = pi / 2 / static_cast<double>(image.height);
  const double band = 2 * std::sin(static_cast<double>(2 * row + 1) * half) * std::sin(half);
  return 2 * pi * band / static_cast<double>(image.width);
}

}  // namespace nesots
