#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/geometry/vec3.h"
#include "core/mesh/triangle_tree.h"
#include "core/scatter/mask.h"

namespace nesots {
namespace {

// A buried point pays for all of them. They find an opening of about a hundredth of the sky.
constexpr int kRays = 64;
// These two are parts of the mesh's diagonal. Rays start above the rounding of floats in a file, so
// that faces that touch hide each other.
constexpr double kLift = 1e-6;
// Points this near each other are taken to be alike, unless a change shows between them.
constexpr double kGrain = 1.0 / 256;

// A Fibonacci lattice, in an order in which each direction is far from the last.
std::vector<Vec3> Directions() {
  std::vector<Vec3> directions;
  for (int k = 0; k < kRays; ++k) {
    const int i = k * 27 % kRays;
    const double z = 1 - (2.0 * i + 1) / kRays;
    const double angle = 2 * std::numbers::pi * std::numbers::phi * (i + 0.5);
    const double radius = std::sqrt(1 - z * z);
    directions.push_back({radius * std::cos(angle), radius * std::sin(angle), z});
  }
  return directions;
}

}  // namespace

Mask ExposureMask(const Mesh& mesh) {
  const auto clearance = [&mesh, tree = std::make_shared<TriangleTree>(mesh),
                          directions = Directions()](const Vec3& position, uint32_t triangle) {
    const double size = tree->bounds().Diagonal();
    const Vec3 normal = Normalized(AreaNormal(mesh, triangle));
    const auto escapes = [&](const Vec3& direction) {
      const Vec3 from = position + std::copysign(kLift * size, Dot(direction, normal)) * normal;
      return !tree->Blocks(from, from + 2 * size * direction);
    };
    const bool seen =
        escapes(normal) || escapes(-1 * normal) || std::ranges::any_of(directions, escapes);
    return (seen ? kGrain : -kGrain) * size;
  };
  return {"the test of exposure", clearance, /*exact=*/false};
}

}  // namespace nesots
