// Atlases, and the start that is made from them.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/atlas/space_atlas.h"
#include "core/atlas/surface_atlas.h"
#include "core/cells/plan.h"
#include "core/geometry/ball_tree.h"
#include "core/relax/auto.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

TEST(BallTree, FindsWhatAScanFinds) {
  Random random(1);
  std::vector<BallTree<2>::Ball> balls(700);
  for (auto& ball : balls) {
    ball = {{random.Uniform(), random.Uniform()}, std::pow(1e-4, random.Uniform()) / 2};
  }
  const BallTree<2> tree(balls);
  for (size_t i = 0; i < balls.size(); i += 13) {
    std::vector<size_t> wanted;
    for (size_t j = 0; j < balls.size(); ++j) {
      const double distance = std::hypot(balls[i].centre[0] - balls[j].centre[0],
                                         balls[i].centre[1] - balls[j].centre[1]);
      if (distance <= balls[i].radius + balls[j].radius) wanted.push_back(j);
    }
    std::vector<size_t> found;
    tree.ForEachMeeting(balls[i], [&](size_t j) { found.push_back(j); });
    EXPECT_EQ(found, wanted);
  }
}

// Follows each chart down at random, and adds up the masses of the halves that it leaves behind.
void ExpectPiecesHoldTheirSitesAndMass(const Atlas& atlas) {
  Random random(1);
  double mass = 0;
  for (uint32_t chart = 0; chart < atlas.facts().charts; ++chart) {
    Piece piece = atlas.Whole(chart);
    for (int depth = 0; depth < 12; ++depth) {
      const std::array<Piece, 2> halves = *atlas.Halves(piece);
      const size_t next = random.Below(2);
      mass += halves[1 - next].mass;
      piece = halves[next];
    }
    mass += piece.mass;
    if (piece.mass == 0) continue;
    const Site site = atlas.SiteIn(piece, {random.Uniform(), random.Uniform(), random.Uniform()});
    ASSERT_LE(Norm(site.position - piece.centre), 1.01 * piece.radius);
    float density = 0;
    const PointSet place = atlas.PlacesOf({&site, 1}, {&density, 1});
    const Position back = atlas.SiteOf(place[0]).position;
    ASSERT_LT(std::min(Norm(back - site.position), Norm(back + site.position)), 1e-6);
  }
  EXPECT_NEAR(mass / static_cast<double>(atlas.facts().count), 1, 1e-3);
}

TEST(Atlas, PiecesHoldTheirSitesAndTheirMassesAddUp) {
  for (const Request& request : {Request{},
                                 {.dimension = 3},
                                 {.density = SunAndSky(64)},
                                 {.domain = Domain::kProjective},
                                 {.domain = Domain::kRotations},
                                 {.domain = Domain::kHyperbolic},
                                 {.domain = Domain::kHyperbolic, .dimension = 3}}) {
    const auto target = MakeMeasure(request);
    ExpectPiecesHoldTheirSitesAndMass(*MakeAtlas(*target, 3000, Random(1)));
  }
  const Mesh mesh = WithMixedWinding(TorusMesh());
  Weights weights;
  for (const Vec3& p : mesh.positions) weights.values.push_back(std::max(p[0], 0.0));
  const Density density = weights;
  const SurfaceMeasure target(mesh, density);
  ExpectPiecesHoldTheirSitesAndMass(*MakeAtlas(target, 3000));
}

TEST(Plan, CellsFollowEachOtherAndHaveTheMassOfTheirRows) {
  constexpr size_t kCount = 1'000'003;
  const Request request = {.density = SunAndSky(64)};
  const auto target = MakeMeasure(request);
  const auto atlas = MakeAtlas(*target, kCount, Random(1));
  const Plan plan(*atlas, 50'000, Random(1));
  uint64_t row = 0;
  while (row < kCount) {
    const Rows rows = plan.CellOf(row);
    ASSERT_EQ(rows.first, row);
    ASSERT_LE(rows.size(), 50'000);
    EXPECT_EQ(plan.CellOf(rows.end - 1).first, row);
    for (const auto& group : plan.GroupsIn(plan.RegionOf(rows))) {
      ASSERT_EQ(group->rows.first, row);
      double mass = 0;
      for (const Share& share : group->shares) mass += share.mass;
      ASSERT_NEAR(mass, static_cast<double>(group->rows.size()), 0.5);
      row = group->rows.end;
    }
    ASSERT_EQ(row, rows.end);
  }
  EXPECT_EQ(row, kCount);
}

TEST(StratifiedStart, GivesEachPartItsShare) {
  const Mesh mesh = Combined(GridMesh(3), Transformed(GridMesh(5), 2, {0, 0, 0.001}));
  const Density density;
  const auto points = StratifiedStart(SurfaceMeasure(mesh, density), 500, {}, Random(1));
  EXPECT_EQ(std::ranges::count_if(points, [](const SurfacePoint& p) { return p.triangle < 18; }),
            100);
}

}  // namespace
}  // namespace nesots
