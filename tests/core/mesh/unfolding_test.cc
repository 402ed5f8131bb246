#include "core/mesh/unfolding.h"

#include <gtest/gtest.h>

#include <cmath>

#include "core/geometry/vec3.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

// A square folded like a fan has the distances of the flat one.
TEST(Unfolding, UndoesFoldsWhateverTheWindingAndSeams) {
  const Mesh flat = Unwelded(WithMixedWinding(GridMesh(8)));
  Mesh fan = flat;
  for (Vec3& p : fan.positions)
    p = {0.1 * p[0], p[1], std::sqrt(0.99) * std::abs(std::remainder(p[0], 0.25))};
  const Hinges hinges(fan, Connectivity(fan), 1);
  Unfolding unfolding(hinges);
  const SurfacePoint origin = {70, {0.2, 0.3, 0.5}};
  const std::span<const LaidTriangle> layout = unfolding.LayOut(origin, 2);
  for (const LaidTriangle& laid : layout) {
    const Vec2 place = laid.At(0.25, 0.5);
    const Vec3 way =
        PositionOf({laid.triangle, {0.25, 0.25, 0.5}}, flat) - PositionOf(origin, flat);
    EXPECT_NEAR(std::sqrt(Dot(place, place)), Norm(way), 1e-5);
  }
  EXPECT_EQ(layout.size(), flat.triangles.size());
}

TEST(Hinges, AWalkGoesStraightOverAFoldAndStopsAtABorder) {
  const Mesh flat = GridMesh(8);
  Mesh roof = flat;
  for (Vec3& p : roof.positions) p = {0.6 * p[0], p[1], 0.8 * std::abs(p[0] - 0.5)};
  const Hinges hinges(roof, Connectivity(roof), 1);
  const SurfacePoint from = {66, {0.2, 0.3, 0.5}};
  for (const Vec3& towards :
       {Vec3{-3.2, 3.7, 0.5}, {3.1, -2.6, 0.5}, {-1, 0.4, 1.6}, {-20, 20.5, 0.5}}) {
    const Vec3 goal = PositionOf({from.triangle, towards}, flat);
    const Vec3 end = PositionOf(hinges.Walk(from, towards), flat);
    if (std::min({goal[0], goal[1], 1 - goal[0], 1 - goal[1]}) > 0) {
      EXPECT_LT(Norm(end - goal), 1e-5);
    } else {
      EXPECT_NEAR(std::min({end[0], end[1], 1 - end[0], 1 - end[1]}), 0, 1e-6);
    }
  }
}

}  // namespace
}  // namespace nesots
