// Masks, classes and instances on a mesh.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/columns/columns.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/mask.h"
#include "core/measure/surface_measure.h"
#include "nesots/sample.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

Request On(Mesh mesh, Request request) {
  request.domain = Domain::kMesh;
  request.mesh = std::move(mesh);
  return request;
}

PointSet Points(const Request& request) { return PointsOf(request, Sample(request).samples); }

std::string Refusal(const Request& request) {
  return ErrorOf([&] { (void)Sample(request); });
}

// The integral of the density with all of its factors. Its draws must all have some.
double TotalOf(Request request) {
  request.count = 1000;
  const SurfaceMeasure measure(*request.mesh, [&] { return FieldOf(request); });
  const std::vector<SurfacePoint> drawn = measure.Draw(5000, Random(1));
  EXPECT_LE(std::ranges::count_if(drawn, [&](auto& p) { return measure.DensityAt(p) == 0; }),
            request.exposed ? 10 : 0);
  return measure.Total();
}

Image Flat(size_t side, double grey) {
  return GreyMap(side, side, [&](size_t, size_t) { return grey; }).image;
}

Vec3 Turned(const Samples& samples, size_t row, const Vec3& v) {
  const auto at = [&](const char* name) { return samples.FindReals(name)->at(row); };
  const Vec3 axis = {at("qx"), at("qy"), at("qz")};
  return v + 2 * Cross(axis, Cross(axis, v) + at("qw") * v);
}

// By Archimedes, a zone of the unit sphere has the area 2 pi h.
TEST(Masks, LeaveTheAreasThatGeometryGives) {
  const Mesh ball = SphereMesh(4);
  EXPECT_NEAR(TotalOf(On(ball, {.height = Interval{0.2, 0.5}})), 0.6 * pi, 0.01);
  EXPECT_NEAR(TotalOf(On(ball, {.up = UpAxis::kY, .slope = Interval{0, 60}})), pi, 0.04);
  EXPECT_NEAR(TotalOf(On(ball, {.slope = Interval{0, 60}, .height = Interval{-1, 0.75}})), pi / 2,
              0.04);
  EXPECT_NEAR(TotalOf(On(ball, {.height = Interval{0.5, 0.5001}})), 2e-4 * pi, 3e-5);
  EXPECT_NEAR(TotalOf(On(Combined(SphereMesh(3), Transformed(SphereMesh(3), 1, {1, 0, 0})),
                         {.exposed = true})),
              6 * pi, 0.2);
}

TEST(Masks, MultiplyAnyDensity) {
  const std::vector<Avoidance> disc = {
      {{"tree", 3, {0.5, 0.5, 0.3}}, 0.5}};  // Of radius 0.4 below.
  const double rest = 1 - 0.16 * pi;
  EXPECT_NEAR(TotalOf(On(GridMesh(1), {.avoid = disc})), rest, 1e-3);
  EXPECT_NEAR(
      TotalOf(On(GridMesh(3), {.density = Texture{Flat(5, 0.25)}, .invert = true, .avoid = disc})),
      0.75 * rest, 1e-3);
  Weights ramp;
  for (const Vec3& p : GridMesh(2).positions) ramp.values.push_back(6 * p[0]);
  EXPECT_NEAR(TotalOf(On(GridMesh(2), {.density = ramp, .avoid = disc})), 3 * rest, 3e-3);
}

TEST(Masks, SamplesKeepClearAndComeUpToTheEdge) {
  const PointSet points =
      Points(On(GridMesh(1), {.per_area = 2000, .avoid = {{{"tree", 3, {0.5, 0.5, 0}}, 0.3}}}));
  EXPECT_NEAR(points.size(), 2000 * (1 - 0.09 * pi), 2);
  const Neighbours tree({Geometry::kFlat, 3}, points);
  EXPECT_GE(tree.Nearest(Vec3{0.5, 0.5, 0}).distance, 0.3);
  for (int k = 0; k < 100; ++k) {
    const Vec3 edge = {0.5 + 0.3 * std::cos(k), 0.5 + 0.3 * std::sin(k), 0};
    ASSERT_LT(tree.Nearest(edge).distance, 1.1 / std::sqrt(2000));
  }
}

TEST(Masks, NameWhatIsWrong) {
  Mesh mesh = GridMesh(2);
  mesh.selections = {{"lawn", {{0, 2}}}, {"path", {{2, 8}}}};
  EXPECT_NEAR(TotalOf(On(mesh, {.select = {"lawn"}})), 0.25, 1e-12);
  EXPECT_THAT(Refusal(On(mesh, {.count = 9, .select = {"lwan"}})),
              HasSubstr(R"(it has "lawn", "path")"));
  EXPECT_THAT(
      Refusal(
          On(mesh,
             {.count = 9, .select = {"lawn"}, .slope = Interval{0, 9}, .height = Interval{1, 2}})),
      HasSubstr("the height 1:2 removed the last of it"));
  EXPECT_THAT(Refusal(On(mesh, {.count = 9, .slope = Interval{9, 90}, .height = Interval{1, 2}})),
              HasSubstr("the slope 9:90 removed"));
  EXPECT_THAT(Refusal(On(mesh, {.count = 9, .slope = Interval{30, 0}})),
              HasSubstr("30:0 is reversed"));
  EXPECT_THAT(Refusal(On(mesh, {.count = 9, .invert = true})), HasSubstr("can be inverted"));
}

TEST(Tiles, MayDifferInSizeAndLieAcrossOneTriangle) {
  Mesh mesh = GridMesh(1);
  for (auto& [u, v] : mesh.uvs) std::tie(u, v) = std::pair(3 * u, 2 * v);
  const Texture tiles = {.tiles = {{1001, Flat(2, 0.6)}, {1013, Flat(8, 0.3)}, {1005, Flat(1, 1)}}};
  EXPECT_NEAR(TotalOf(On(mesh, {.density = tiles})), 0.9 / 6, 1e-3);
  EXPECT_NEAR(TotalOf(On(mesh, {.density = tiles, .invert = true})), 5.1 / 6, 1e-3);
  const Samples samples =
      Sample(On(mesh, {.density = tiles, .count = 300, .color = tiles})).samples;
  EXPECT_NEAR(std::ranges::count(*samples.FindReals("g"), 0.6F), 200, 2);
  EXPECT_NEAR(std::ranges::count(*samples.FindReals("g"), 0.3F), 100, 2);
}

// A crease has the integral curvature of half its length times its bend.
TEST(Curvature, StaysAtACrease) {
  Mesh roof = GridMesh(2);
  for (Vec3& p : roof.positions) p[2] = std::abs(p[0] - 0.5);
  EXPECT_NEAR(TotalOf(On(roof, {.density = MeanCurvature{}})), std::sin(pi / 4), 1e-9);
  const Samples samples = Sample(On(roof, {.density = MeanCurvature{}, .count = 300})).samples;
  EXPECT_THAT(*samples.FindReals("x"), testing::Each(testing::DoubleNear(0.5, 0.011)));
}

TEST(MinDistance, HoldsAcrossAWallAndFillsAStrip) {
  const Mesh wall = Combined(GridMesh(2), Transformed(GridMesh(2), 1, {0, 0, 0.001}));
  Mesh strip = GridMesh(1);
  for (Vec3& p : strip.positions) p = {10 * p[0], 0.001 * p[1], 0};
  for (const auto& [mesh, least] : {std::pair(wall, 270), {strip, 135}}) {
    const PointSet points = Points(On(mesh, {.min_distance = 0.05}));
    EXPECT_GT(points.size(), least);  // Darts thrown to the end give about 300 and 150.
    const Neighbours tree({Geometry::kFlat, 3}, points);
    for (size_t i = 0; i < points.size(); ++i)
      ASSERT_GE(tree.Nearest(points[i], 2)[1].distance, 0.05);
  }
}

// A random subset has a mean gap of 0.5 to 0.65 of its own hexagonal spacing.
TEST(Classes, HaveTheirSharesAndAreEachWellSpread) {
  const std::vector<double> shares = {50, 1, 30, 19};
  const Request request = On(GridMesh(2), {.count = 5000, .classes = shares});
  const Samples samples = Sample(request).samples;
  EXPECT_TRUE(PointsOf(request, samples) == Points(On(GridMesh(2), {.count = 5000})));
  for (uint32_t kind = 0; kind < shares.size(); ++kind) {
    std::vector<uint32_t> rows;
    for (uint32_t i = 0; i < 5000; ++i) {
      if (samples.FindIndices("class")->at(i) == kind) rows.push_back(i);
    }
    ASSERT_EQ(rows.size(), 50 * shares[kind]);
    const PointSet own = PointsOf(request, samples).Only(rows);
    const Neighbours tree({Geometry::kFlat, 3}, own);
    double sum = 0;
    for (size_t i = 0; i < own.size(); ++i) sum += tree.Nearest(own[i], 2)[1].distance;
    EXPECT_GT(sum / std::sqrt(2 / std::numbers::sqrt3 * static_cast<double>(own.size())), 0.68)
        << kind;
  }
}

TEST(Instances, LeanByTheirAlignmentAndFollowAPose) {
  Mesh ground = GridMesh(2);
  Mesh ramp = ground;
  for (Vec3& p : ground.positions) p = {p[0], 0, -p[1]};
  for (Vec3& p : ramp.positions) p = {p[0] / 2, p[0] * std::sqrt(0.75), -p[1]};  // Of 60 degrees.
  const Request request =
      On(ground,
         {.count = 500, .up = UpAxis::kY, .align = 0.5, .spin = true, .scale = Interval{2, 3}});
  const Samples rest = Sample(request).samples;
  const Samples posed = Pose(request, ramp).Carry(rest);
  EXPECT_EQ(*posed.FindReals("scale"), *rest.FindReals("scale"));
  EXPECT_THAT(*rest.FindReals("scale"), testing::Each(testing::DoubleNear(2.5, 0.5)));
  Vec3 headings = {};
  for (size_t i = 0; i < rest.size(); ++i) {
    ASSERT_LT(Norm(Turned(rest, i, {0, 1, 0}) - Vec3{0, 1, 0}), 1e-9);
    ASSERT_LT(Norm(Turned(posed, i, {0, 1, 0}) - Vec3{-0.5, std::sqrt(0.75), 0}), 1e-9);
    ASSERT_NEAR(Turned(posed, i, {1, 0, 0})[2], Turned(rest, i, {1, 0, 0})[2], 1e-9);
    headings = headings + Turned(rest, i, {1, 0, 0});
  }
  EXPECT_LT(Norm(headings) / 500, 0.12);
}

TEST(Instances, CarryColoursAndProperties) {
  Mesh mesh = GridMesh(3);
  for (const Vec3& p : mesh.positions) {
    mesh.vertex_properties["wet ness"].push_back(2 * p[1]);
    mesh.vertex_colors.push_back({static_cast<float>(p[0]), 0, 1});
  }
  std::vector<double>& faces = mesh.face_properties["face"];
  faces.resize(mesh.triangles.size());
  std::iota(faces.begin(), faces.end(), 0);
  const Samples samples =
      Sample(On(mesh, {.count = 50, .carry = {"color", "wet ness", "face"}})).samples;
  for (size_t i = 0; i < samples.size(); ++i) {
    ASSERT_NEAR(samples.FindReals("r")->at(i), samples.FindReals("x")->at(i), 1e-6);
    ASSERT_NEAR(samples.FindReals("wet_ness")->at(i), 2 * samples.FindReals("y")->at(i), 1e-12);
    ASSERT_EQ(samples.FindReals("source_face")->at(i), samples.FindIndices("face")->at(i));
  }
  EXPECT_THAT(Refusal(On(mesh, {.count = 9, .carry = {"wet"}})),
              HasSubstr("it has wet ness, face"));
}

}  // namespace
}  // namespace nesots
