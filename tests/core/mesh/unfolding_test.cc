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
  EXPECT_LT(unfolding.misfit(), 1e-4);
  EXPECT_TRUE(unfolding.met_border());
}

TEST(Unfolding, TearsMoreOfASphereTheFurtherItGoes) {
  const Mesh sphere = SphereMesh(4);
  const Hinges hinges(sphere, Connectivity(sphere), 1);
  Unfolding unfolding(hinges);
  const auto misfit_at = [&](double radius) {
    unfolding.LayOut({}, radius);
    return unfolding.misfit();
  };
  EXPECT_GT(misfit_at(0.8), 3 * misfit_at(0.4));
  EXPECT_FALSE(unfolding.met_border());
}

}  // namespace
}  // namespace nesots
