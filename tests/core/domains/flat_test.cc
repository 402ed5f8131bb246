// What is particular to boxes, volumes and clouds.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "core/columns/columns.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/uniform.h"
#include "core/mesh/triangle_tree.h"
#include "nesots/sample.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

PointSet Points(const Request& request) { return PointsOf(request, Sample(request).samples); }

std::string Refusal(const Request& request) {
  return ErrorOf([&] { (void)Sample(request); });
}

template <typename Condition>
double ShareOf(const PointSet& points, const Condition& condition) {
  double count = 0;
  for (size_t i = 0; i < points.size(); ++i) count += condition(points[i]) ? 1 : 0;
  return count / static_cast<double>(points.size());
}

double Length(Space::In point) { return Norm({point[0], point[1], point[2]}); }

Mesh InsideOut(Mesh mesh) {
  for (Triangle& triangle : mesh.triangles) std::swap(triangle[1], triangle[2]);
  return mesh;
}

TEST(PeriodicSpace, NeighboursAreThoseOfASearchThroughAllCopies) {
  for (const std::vector<double>& sides :
       {std::vector{1.0, 3.0}, {2, 1, 0.1}, std::vector(9, 1.0)}) {
    const Space space = {Geometry::kFlat, static_cast<int>(sides.size()), sides};
    const PointSet points = DrawInBox(sides, 150, Random(1));
    const Neighbours tree(space, points);
    for (size_t i = 0; i < points.size(); ++i) {
      std::vector<double> squares(points.size());
      for (size_t j = 0; j < points.size(); ++j) {
        for (size_t k = 0; k < sides.size(); ++k) {
          const double way = std::abs(points[i][k] - points[j][k]);
          squares[j] += std::pow(std::min(way, sides[k] - way), 2);
        }
      }
      std::ranges::sort(squares);
      ASSERT_NEAR(tree.Nearest(points[i], 7).back().distance, std::sqrt(squares[6]), 1e-12);
    }
  }
}

TEST(Box, HoldsItsSamplesInAnyDimensionAndAtAnyScale) {
  for (const Method method : {Method::kAuto, Method::kSliced}) {
    for (const bool periodic : {false, true}) {
      for (const auto& [dimension, side] : {std::pair(1, 1e-6), {2, 1e7}, {3, 1e-5}, {64, 2.0}}) {
        std::vector<double> sides(dimension, side);
        sides[0] *= 3;
        const PointSet points = Points({.domain = Domain::kBox,
                                        .dimension = dimension,
                                        .count = 90,
                                        .method = method,
                                        .size = sides,
                                        .periodic = periodic});
        EXPECT_EQ(ShareOf(points,
                          [&](Space::In point) {
                            return std::ranges::min(point) >= 0 &&
                                   std::ranges::equal(point, sides, std::less_equal());
                          }),
                  1);
        EXPECT_NEAR(ShareOf(points, [&](Space::In point) { return 3 * point[0] < sides[0]; }),
                    1.0 / 3, 0.06)
            << dimension;
      }
    }
  }
}

// White noise has a power of 1 at every frequency, and a seam would show along the axes.
TEST(Box, ATileHasLittlePowerAtLowFrequencies) {
  for (const auto& [method, most] : {std::pair(Method::kAuto, 0.002), {Method::kSliced, 0.05}}) {
    const PointSet points =
        Points({.domain = Domain::kBox, .count = 1000, .method = method, .periodic = true});
    double power = 0;
    for (int wave = 1; wave <= 8; ++wave) {
      for (const auto& [across, up] : {std::pair(wave, 0), {0, wave}, {wave, wave}}) {
        std::complex<double> sum = 0;
        for (size_t i = 0; i < points.size(); ++i) {
          sum += std::polar(1.0, 2 * pi * (across * points[i][0] + up * points[i][1]));
        }
        power += std::norm(sum) / 1000 / 24;
      }
    }
    EXPECT_LT(power, most);
  }
}

TEST(Box, FollowsAPictureWithYUpAndTakesItsShape) {
  const Image image =
      GreyMap(8, 4, [](size_t x, size_t y) { return y >= 2 ? 1 : (x < 4 ? 0.25 : 0.75); }).image;
  const PointSet points =
      Points({.domain = Domain::kBox, .density = Texture{image}, .count = 800, .invert = true});
  EXPECT_EQ(ShareOf(points, [](Space::In p) { return p[1] >= 0.25 && p[1] <= 0.5; }), 1);
  EXPECT_NEAR(ShareOf(points, [](Space::In p) { return p[0] < 0.5; }), 0.75, 0.015);
}

TEST(Box, FollowsAPointList) {
  PointList list = ListOf(DrawInBox(std::vector{50.0, 10.0}, 8000, Random(1)));
  for (size_t i = 0; i < 8000; ++i) list.weights.push_back(list.coordinates[2 * i] < 25 ? 3 : 1);
  const PointSet points =
      Points({.domain = Domain::kBox, .density = list, .count = 300, .size = {100, 10}});
  EXPECT_NEAR(ShareOf(points, [](Space::In p) { return p[0] < 25; }), 0.75, 0.02);
  EXPECT_EQ(ShareOf(points, [](Space::In p) { return p[0] < 51; }), 1);
}

TEST(Box, NamesWhatIsWrong) {
  const PointList outside = {"in.pts", 2, {0.5, 0.5, 0.5, 1.5}, {}, {3, 4}};
  constexpr Domain kBox = Domain::kBox;
  EXPECT_THAT(Refusal({.domain = kBox, .count = 1, .size = {1, 0}}),
              HasSubstr("a side of the box is 0"));
  EXPECT_THAT(Refusal({.domain = kBox, .count = 1, .size = {1, 1, 1}}),
              HasSubstr("3 numbers, but the dimension is 2"));
  EXPECT_THAT(Refusal({.domain = kBox, .start = outside}),
              HasSubstr("in.pts:4: the point is outside"));
  EXPECT_THAT(Refusal({.domain = kBox, .density = outside, .count = 1}), HasSubstr("in.pts:4"));
  EXPECT_THAT(Refusal({.domain = kBox, .dimension = 3, .density = Texture{}, .count = 1}),
              HasSubstr("in dimension 2"));
  EXPECT_THAT(Refusal({.count = 1, .periodic = true}), HasSubstr("only the box domain"));
}

TEST(TriangleTree, WindsOnceInsideAndCountsCrossings) {
  const Mesh mesh = Transformed(TorusMesh(), 1, {1e6, 0, 0});
  const TriangleTree tree(mesh);
  EXPECT_NEAR(tree.Winding({1e6 + 1, 0.1, 0.1}), 1, 0.06);
  EXPECT_NEAR(tree.Winding({1e6, 0.1, 0.1}), 0, 0.06);
  EXPECT_EQ(tree.Crossings({1e6, 0.01, 0.02}, {1e6 + 1, 0.03, 0.1}), 1);
  EXPECT_EQ(tree.Crossings({1e6 + 1, 0.03, 0.1}, {1e6 + 9, 0.01, 0.02}), -1);
  EXPECT_TRUE(tree.Blocks({1e6, 0, 0}, {1e6 + 9, 0, 0}));  // Through two vertices.
  EXPECT_FALSE(tree.Blocks({1e6, 0, -9}, {1e6, 0, 9}));
}

// Two unit balls whose centres are 1 apart share 5 / 12 pi.
TEST(Volume, CountsOverlapsOnceAndLeavesCavitiesEmpty) {
  const Mesh ball = SphereMesh(3);
  const Mesh mesh = Combined(Combined(ball, Transformed(ball, 1, {1, 0, 0})),
                             InsideOut(Transformed(ball, 0.3, {-0.5, 0, 0})));
  const PointSet points = Points({.domain = Domain::kVolume, .mesh = mesh, .count = 2000});
  const auto from = [](Space::In p, double x) { return Norm({p[0] - x, p[1], p[2]}); };
  EXPECT_EQ(ShareOf(points,
                    [&](Space::In p) {
                      return std::min(from(p, 0), from(p, 1)) < 1 && from(p, -0.5) > 0.297;
                    }),
            1);
  EXPECT_NEAR(ShareOf(points, [&](Space::In p) { return std::max(from(p, 0), from(p, 1)) < 1; }),
              (5.0 / 12) / (8.0 / 3 - 5.0 / 12 - 4 * 0.027 / 3), 0.012);
}

TEST(Volume, ShrugsOffSmallHolesAndAWindingInsideOut) {
  Mesh mesh = InsideOut(SphereMesh(3));
  for (size_t t = 0; t < mesh.triangles.size(); t += 97)
    mesh.triangles.erase(mesh.triangles.begin() + static_cast<int>(t));
  const PointSet points = Points({.domain = Domain::kVolume, .mesh = mesh, .count = 1000});
  EXPECT_EQ(ShareOf(points, [](Space::In p) { return Length(p) < 1.01; }), 1);
  EXPECT_NEAR(ShareOf(points, [](Space::In p) { return p[0] + p[1] > 0; }), 0.5, 0.015);
}

TEST(Volume, NamesAMeshThatEnclosesNothing) {
  Mesh hills = GridMesh(12);
  for (Vec3& p : hills.positions) p[2] = 0.1 * std::sin(9 * p[0]) * std::cos(7 * p[1]);
  for (const Mesh& mesh : {GridMesh(2), hills, Combined(SphereMesh(1), InsideOut(SphereMesh(1)))}) {
    EXPECT_THAT(Refusal({.domain = Domain::kVolume, .mesh = mesh, .count = 9}),
                HasSubstr("encloses nothing"));
  }
}

TEST(Cloud, EvensOutAScanAndCarriesItsColumns) {
  PointList scan = {.name = "scan", .width = 3};
  std::vector<double> rows;
  Random random(1);
  while (rows.size() < 40'000) {
    const double x = random.Uniform();
    if (x > 0.5 && random.Uniform() > 0.125) continue;
    scan.coordinates.insert(scan.coordinates.end(), {x, random.Uniform(), 5});
    rows.push_back(static_cast<double>(rows.size()));
  }
  scan.columns = {{"pdf", rows}, {"class", rows}};
  const Request request = {.domain = Domain::kCloud, .count = 500, .cloud = scan, .classes = {1}};
  const Samples samples = Sample(request).samples;
  EXPECT_NEAR(ShareOf(PointsOf(request, samples), [](Space::In p) { return p[0] < 0.5; }), 0.5,
              0.025);
  for (size_t i = 0; i < samples.size(); ++i) {
    const size_t row = samples.FindIndices("index")->at(i);
    ASSERT_EQ(samples.FindReals("y")->at(i), scan.coordinates[3 * row + 1]);
    ASSERT_EQ(samples.FindReals("source_pdf")->at(i), row);
    ASSERT_EQ(samples.FindReals("source_class")->at(i), row);
  }
}

TEST(Cloud, GivesEveryDistinctRowAndNoMore) {
  Request request = {.domain = Domain::kCloud,
                     .count = 3,
                     .cloud = PointList{"few.pts", 3, {0, 0, 0, 1, 0, 0, 0, 0, 0, 9, 9, 9}}};
  EXPECT_THAT(*Sample(request).samples.FindIndices("index"), testing::ElementsAre(0, 1, 3));
  request.count = 4;
  EXPECT_THAT(Refusal(request), HasSubstr("few.pts has only 3 distinct points"));
}

}  // namespace
}  // namespace nesots
