// Atlases, and the forces in them.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/atlas/condense.h"
#include "core/atlas/space_atlas.h"
#include "core/atlas/surface_atlas.h"
#include "core/base/lanes.h"
#include "core/geometry/vec3.h"
#include "core/relax/forces.h"
#include "core/relax/surface_start.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

constexpr Resolution kResolution = {.atoms = 8, .nodes = 4, .even_reach = 2, .reach = 2};

TEST(Condensed, MakesAGridOfSpecksIntoTheCentresOfItsBlocks) {
  std::vector<Speck<2>> specks;
  for (const float x : {0, 1, 2, 3, 4, 5, 6, 7}) {
    for (const float y : {0, 1, 2, 3, 4, 5, 6, 7}) specks.push_back({{{10 + x, 20 + y}}, 0.25F});
  }
  const std::vector<Speck<2>> nodes = Condensed<2>(specks, 16);
  for (const float x : {10.5F, 12.5F, 14.5F, 16.5F}) {
    for (const float y : {20.5F, 22.5F, 24.5F, 26.5F}) {
      const auto is_there = [&](const Speck<2>& node) {
        return Square(node.place - Place<2>{{x, y}}) < 1e-8 && node.mass == 1;
      };
      EXPECT_EQ(std::ranges::count_if(nodes, is_there), 1) << x << " " << y;
    }
  }
}

TEST(BallTree, FindsWhatAScanFinds) {
  Random random(1);
  std::vector<BallTree<2>::Ball> balls(700);
  for (auto& ball : balls) {
    ball = {{random.Uniform(), random.Uniform()}, std::pow(1e-4, random.Uniform()) / 2};
  }
  const BallTree<2> tree(balls);
  for (size_t i = 0; i < balls.size(); i += 13) {
    std::vector<size_t> wanted;
    for (size_t j = i; j < balls.size(); ++j) {
      const double distance = std::hypot(balls[i].centre[0] - balls[j].centre[0],
                                         balls[i].centre[1] - balls[j].centre[1]);
      if (distance <= balls[i].radius + balls[j].radius) wanted.push_back(j);
    }
    std::vector<size_t> found;
    tree.ForEachMeeting(balls[i], i, [&](size_t j) { found.push_back(j); });
    EXPECT_EQ(found, wanted);
  }
}

// Nodes as points of the domain, from the charts of their own tiles and from those of linked ones.
template <typename Charts>
std::array<typename Charts::Points, 2> TwiceCharted(Charts charts) {
  charts.Connect();
  const auto& tiles = charts.atlas().tiles;
  using Point = std::remove_cvref_t<decltype(*charts.ToCharts({}).front())>;
  std::array<std::vector<Point>, 2> charted;
  double mass = 0;
  for (uint32_t tile = 0; tile < tiles.size(); ++tile) {
    mass += tiles[tile].mass;
    for (const auto& link : tiles[tile].links) {
      const auto place = tiles[link.tile].nodes[0].place;
      if (Square(link.ToHere(place)) > 0.8 * tiles[tile].radius * tiles[tile].radius) continue;
      if (link.tile == tile) continue;
      charted[0].push_back({link.tile, place});
      charted[1].push_back({tile, link.ToHere(place)});
    }
  }
  EXPECT_NEAR(mass, 3000, 0.1);
  EXPECT_GT(charted[0].size(), 10);
  std::vector<uint32_t> rows(charted[0].size());
  std::iota(rows.begin(), rows.end(), 0);
  std::array points = {charts.Blank(rows.size()), charts.Blank(rows.size())};
  for (const size_t k : {0, 1}) charts.FromCharts(charted[k], rows, points[k]);
  return points;
}

template <int kWidth>
void ExpectChartsAgree(Domain domain, int dimension) {
  const Request request = {.domain = domain, .dimension = dimension};
  const auto target = MakeMeasure(request);
  const auto [first, second] =
      TwiceCharted(SpaceAtlas<kWidth>(*target, 3000, kResolution, Random(1)));
  for (size_t i = 0; i < first.size(); ++i) {
    ASSERT_LT(target->space().Distance(first[i], second[i]), 1e-5);
  }
}

TEST(SpaceAtlas, LinkedChartsAgreeOnWhereAPointIs) {
  for (const Domain domain : {Domain::kSphere, Domain::kProjective}) {
    ExpectChartsAgree<3>(domain, 2);
    ExpectChartsAgree<4>(domain, 3);
  }
  ExpectChartsAgree<2>(Domain::kHyperbolic, 2);
  ExpectChartsAgree<3>(Domain::kHyperbolic, 3);
}

TEST(SurfaceAtlas, LinkedChartsAgreeOnWhereAPointIs) {
  const Mesh mesh = WithMixedWinding(SphereMesh(4));
  const Density density;
  const SurfaceMeasure target(mesh, density);
  const SurfaceAtlas charts(target, 3000, kResolution, Random(1));
  const auto [first, second] = TwiceCharted(charts);
  for (size_t i = 0; i < first.size(); ++i) {
    ASSERT_LT(Norm(PositionOf(first[i], mesh) - PositionOf(second[i], mesh)), 0.1 * charts.unit());
  }
}

TEST(StratifiedStart, GivesEachPartItsShare) {
  const Mesh mesh = Combined(GridMesh(3), Transformed(GridMesh(5), 2, {0, 0, 0.001}));
  const Density density;
  const auto points = StratifiedStart(SurfaceMeasure(mesh, density), 500, {}, Random(1));
  EXPECT_EQ(std::ranges::count_if(points, [](const SurfacePoint& p) { return p.triangle < 18; }),
            100);
}

// Two tiles of 20 samples and one node each. The second's chart is moved, turned and mirrored.
TEST(PushesIn, MatchTheFormulaInDoubles) {
  constexpr Kernel kKernel = {
      .sigma = 0.8, .reach = 5, .core = 1.1, .hardness = 2, .cohesion = 0.5};
  constexpr std::array<Speck<2>, 1> kNode = {{{{{0.3, -0.2}}, 1.5}}};
  Atlas<2> atlas;
  atlas.tiles.assign(2, {.radius = 3, .nodes = Nodes<2>(kNode)});
  atlas.tiles[0].links = {{0}, {1, {{1, 0.5}}, -1, {0, 1}}};
  const auto laid = [](bool second, double x, double y) {
    return second ? Vec3{1 + y, 0.5 + x} : Vec3{x, y};
  };

  Random random(1);
  Swarm<2> swarm = {{0, 20, 40}};
  for (auto& field : swarm.fields) field.resize(40 + kLanes);
  std::vector<Vec3> places;
  for (size_t i = 0; i < 40; ++i) {
    for (const int axis : {0, 1}) swarm.fields[axis][i] = static_cast<float>(random.Normal());
    swarm.fields[2][i] = static_cast<float>(1 + random.Uniform());
    places.push_back(laid(i >= 20, swarm.fields[0][i], swarm.fields[1][i]));
  }

  const auto core = [](double square) { return std::pow(std::max(1 - square / 1.21, 0.0), 3); };
  const Pushes<2> pushes = PushesIn(atlas, swarm, 0, kKernel);
  ASSERT_EQ(pushes.size(), 20);
  for (size_t i = 0; i < 20; ++i) {
    const auto bell = [&](const Vec3& way) {
      return std::pow(1 - Dot(way, way) * swarm.fields[2][i] / (2 * 64 * 0.8 * 0.8), 64);
    };
    Vec3 force = {};
    for (size_t j = 0; j < 40; ++j) {
      const Vec3 way = places[i] - places[j];
      const double square = Dot(way, way) * std::max(swarm.fields[2][i], swarm.fields[2][j]);
      force = force + (bell(way) + 2 * core(square)) * way;
    }
    double cover = 0;
    for (const bool second : {false, true}) {
      const Vec3 way = places[i] - laid(second, 0.3, -0.2);
      force = force - 1.5 * (bell(way) + 0.5 * core(Dot(way, way) * swarm.fields[2][i])) * way;
      cover += 1.5 * bell(way) * bell(way);
    }
    constexpr double kTolerance = 1e-3;
    EXPECT_NEAR(pushes[i].force[0], force[0], kTolerance);
    EXPECT_NEAR(pushes[i].force[1], force[1], kTolerance);
    EXPECT_NEAR(pushes[i].cover, cover, kTolerance / 4);
  }
}

}  // namespace
}  // namespace nesots
