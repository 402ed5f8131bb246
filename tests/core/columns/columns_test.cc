#include "core/columns/columns.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <set>

#include "core/base/random.h"
#include "core/columns/coordinates.h"
#include "core/columns/hull.h"
#include "core/geometry/vec3.h"
#include "core/measure/measure.h"
#include "core/request/table.h"
#include "nesots/io.h"
#include "nesots/sample.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

using std::numbers::pi;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using Numbers = std::vector<double>;

auto Near(const Numbers& wanted) { return testing::Pointwise(DoubleNear(1e-7), wanted); }

Numbers Row(const Samples& samples, size_t row, std::initializer_list<const char*> names) {
  Numbers values;
  for (const char* name : names) values.push_back(samples.FindReals(name)->at(row));
  return values;
}

PointSet PointsAt(const std::vector<Numbers>& rows) {
  PointSet points(0, rows.front().size());
  for (const Numbers& row : rows) points.Append(row);
  return points;
}

// By the sandwich product, which shares nothing with `MatrixOf`.
Vec3 Rotated(const Numbers& q, const Vec3& v) {
  const Vec3 axis = {q[0], q[1], q[2]};
  return v + 2 * Cross(axis, Cross(axis, v) + q[3] * v);
}

TEST(SpaceColumns, CoordinatesFollowTheirDefinitions) {
  const auto columns = [](Domain domain, Coordinates coordinates, const Numbers& point) {
    return SpaceColumns({.domain = domain, .coordinates = coordinates}, PointsAt({point}), {1});
  };
  EXPECT_THAT(
      Row(columns(Domain::kHyperbolic, Coordinates::kPoincare, {0, std::sinh(2), std::cosh(2)}), 0,
          {"px", "py"}),
      Near({0, std::tanh(1)}));
  EXPECT_THAT(Row(columns(Domain::kProjective, Coordinates::kAffine, {0.36, 0.48, -0.8}), 0,
                  {"a0", "a1", "c"}),
              Near({0.6, 0.8, -4.0 / 3}));
  const Numbers q = {0.1, -0.7, 0.5, 0.5};
  EXPECT_EQ(columns(Domain::kRotations, Coordinates::kWxyz, q).columns[0],
            (Column{"qw", Numbers{0.5}}));
  const Vec3 y = Rotated(q, {0, 1, 0});
  EXPECT_THAT(Row(columns(Domain::kRotations, Coordinates::kMatrix, q), 0, {"m01", "m11", "m21"}),
              Near({y[0], y[1], y[2]}));
  EXPECT_THAT(ErrorOf([&] { columns(Domain::kSphere, Coordinates::kMatrix, {1, 0, 0}); }),
              HasSubstr("another domain"));
}

TEST(SpaceColumns, PointsOfUndoesThem) {
  for (const Domain domain : {Domain::kProjective, Domain::kRotations, Domain::kHyperbolic}) {
    for (const Coordinates coordinates : CoordinatesOf(domain)) {
      const Request request = {.domain = domain, .coordinates = coordinates};
      const PointSet points = MakeMeasure(request)->Draw(200, Random(2));
      const PointSet back = PointsOf(request, SpaceColumns(request, points, Numbers(200, 1)));
      for (size_t i = 0; i < points.size(); ++i) {
        ASSERT_LT(SpaceOf(request).Distance(points[i], back[i]), 1e-7);
      }
    }
  }
}

TEST(SpaceColumns, BallOfTheRadiusHoldsOneShareOfTheMass) {
  const Numbers pdf = {0.5, 3, 70, 1e6, 0};
  for (const Domain domain : {Domain::kSphere, Domain::kProjective, Domain::kHyperbolic}) {
    for (const int dimension : {1, 2, 3, 8}) {
      const Request request = {.domain = domain, .dimension = dimension};
      const Samples samples = SpaceColumns(request, PointSet(5, dimension + 1), pdf);
      const Numbers& radii = *samples.FindReals("radius");
      for (size_t i = 0; i < 4; ++i) {
        EXPECT_NEAR(SpaceOf(request).BallVolume(radii[i]) * pdf[i], 0.2, 1e-4) << dimension;
      }
      EXPECT_EQ(radii[4], 0);
    }
  }
}

TEST(SpaceColumns, LightsSumToTheMapsIntegral) {
  // The left half is red and the right half green; the blue of the last pixel gets no sample.
  const Image image = {"sky", 4, 1, {{3, 0, 0}, {3, 0, 0}, {0, 1, 0}, {0, 1, 0.5}}};
  const Samples samples =
      SpaceColumns({.density = EnvironmentMap{image}},
                   PointsAt({{1, 0, 0}, {0.6, 0.8, 0}, {-0.6, 0, 0.8}}), {1, 1, 1});
  EXPECT_THAT(Row(samples, 0, {"u", "v"}), Near({0.25, 0.5}));
  EXPECT_THAT(*samples.FindReals("r"), Near({3 * pi, 3 * pi, 0}));
  EXPECT_THAT(*samples.FindReals("g"), Near({0, 0, 2 * pi}));
  EXPECT_THAT(*samples.FindReals("b"), Near({pi / 6, pi / 6, pi / 6}));
}

TEST(SurfaceColumns, NameThePolygonAndInterpolateItsCorners) {
  const Mesh mesh =
      ReadMesh({"a.obj",
                "v 9 9 9\nv 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
                "vt 0 0\nvn 0 0 1\nvn 0 1 0\nf 1/1 2/1 3/1\nf 2/1/1 3/2/1 4/3/1 5/4/2\n"});
  const std::vector<SurfacePoint> points = {{2, {0.25, 0.25, 0.5}}, {1, {0.5, 0.5, 0}}};
  const Samples samples = SurfaceColumns(mesh, points, {0.25, 0.25});
  EXPECT_THAT(*samples.FindIndices("face"), ElementsAre(1, 1));
  EXPECT_THAT(*samples.FindIndices("v2"), ElementsAre(4, 3));
  EXPECT_THAT(
      Row(samples, 0, {"x", "y", "z", "u", "v", "nx", "ny", "nz", "radius"}),
      Near({0.5, 1.5, 0, 0.25, 0.25, 0, std::sqrt(0.5), std::sqrt(0.5), std::sqrt(2 / pi)}));
  // u grows along -y.
  EXPECT_THAT(Rotated(Row(samples, 1, {"qx", "qy", "qz", "qw"}), {1, 0, 0}), Near({0, -1, 0}));
  EXPECT_EQ(SurfacePointsOf(mesh, samples), points);
  EXPECT_THAT(ErrorOf([&] { std::ignore = SurfacePointsOf(GridMesh(), samples); }),
              HasSubstr("the samples are not of"));
}

TEST(Pose, TurnsAndStretchesWhatDependsOnTheEmbedding) {
  const Mesh rest = SphereMesh(1);
  const Numbers turn = {0.1, -0.7, 0.5, 0.5};
  Mesh pose = rest;
  for (Vec3& position : pose.positions) position = 2 * Rotated(turn, position);
  std::vector<SurfacePoint> points(rest.triangles.size());
  for (uint32_t k = 0; k < points.size(); ++k) points[k] = {k, {0.2, 0.3, 0.5}};
  const Samples before = SurfaceColumns(rest, points, Numbers(points.size(), 0.08));
  const Samples after = ApplyPose(before, rest, pose);
  EXPECT_EQ(ApplyPose(before, rest, rest), before);
  EXPECT_EQ(SurfacePointsOf(rest, after), points);
  for (size_t i = 0; i < points.size(); ++i) {
    const auto axis = [&](const Samples& samples, const Vec3& v) {
      return Rotated(Row(samples, i, {"qx", "qy", "qz", "qw"}), v);
    };
    const Vec3 p = 2 * Rotated(turn, PositionOf(points[i], rest));
    const Vec3 n = Normalized(AreaNormal(pose, i));
    const Vec3 x = Rotated(turn, axis(before, {1, 0, 0}));
    ASSERT_THAT(
        Row(after, i, {"x", "y", "z", "nx", "ny", "nz", "pdf", "radius"}),
        Near({p[0], p[1], p[2], n[0], n[1], n[2], 0.02, 2 * Row(before, i, {"radius"})[0]}));
    ASSERT_THAT(axis(after, {0, 0, 1}), Near({n[0], n[1], n[2]}));
    ASSERT_THAT(axis(after, {1, 0, 0}), Near({x[0], x[1], x[2]}));
  }
}

TEST(Pose, MayCutAPolygonOtherwiseButNotChangeIt) {
  const auto quad = [](const char* name, const std::string& second, const std::string& face) {
    return ReadMesh({name, "v 0 0 0\nv " + second +
                               "\nv 2 2 0\nv 0 2 0\nv 5 5 5\nvn 0 1 0\n"
                               "vn 1 0 0\nf " +
                               face});
  };
  const Mesh rest = quad("rest.obj", "2 0 0", "1 2 3 4");
  const Mesh dented = quad("pose.obj", "0.5 1 0", "1//1 2//2 3//1 4//1");
  ASSERT_NE(dented.triangles, rest.triangles);
  const std::vector<SurfacePoint> points = {{0, {0, 1, 0}}};
  const Samples samples = SurfaceColumns(rest, points, {1});
  EXPECT_THAT(Row(ApplyPose(samples, rest, dented), 0, {"x", "y", "nx"}), Near({0.5, 1, 1}));

  const auto fault = [&](const std::string& face) {
    return ErrorOf(
        [&] { std::ignore = ApplyPose(samples, rest, quad("pose.obj", "2 0 0", face)); });
  };
  EXPECT_THAT(fault("1 2 3 5"), HasSubstr("face 0 of rest.obj has other vertices in pose.obj"));
  EXPECT_THAT(fault("1 2 3"), HasSubstr("pose.obj has 1 triangles and rest.obj has 2"));
}

void ExpectOutwardHull(const PointSet& points) {
  Mesh mesh = {.triangles = SphereHull(points)};
  for (size_t i = 0; i < points.size(); ++i) {
    mesh.positions.push_back({points[i][0], points[i][1], points[i][2]});
  }
  ASSERT_EQ(mesh.triangles.size(), 2 * points.size() - 4);
  std::set<std::pair<uint32_t, uint32_t>> edges;
  for (size_t k = 0; k < mesh.triangles.size(); ++k) {
    const Triangle& corners = mesh.triangles[k];
    for (size_t side = 0; side < 3; ++side) edges.emplace(corners[side], corners[(side + 1) % 3]);
    for (const Vec3& point : mesh.positions) {
      ASSERT_LT(Dot(AreaNormal(mesh, k), point - mesh.positions[corners[0]]), 1e-12);
    }
  }
  EXPECT_EQ(edges.size(), 3 * mesh.triangles.size());
}

TEST(Hull, IsClosedConvexAndWindsOutwards) {
  ExpectOutwardHull(MakeMeasure({})->Draw(300, Random(1)));
  // Rings put many points on one circle, and these all lie in one hemisphere.
  PointSet rings(0, 3);
  for (int k = 0; k < 36; ++k) {
    const double z = 0.2 + 0.3 * (k % 3);
    const double angle = (k - k % 3) * pi / 18;
    const double r = std::sqrt(1 - z * z);
    rings.Append(Vec3{r * std::cos(angle), r * std::sin(angle), z});
  }
  ExpectOutwardHull(rings);
}

TEST(Hull, NamesTooFewAndFlatPointsAndStops) {
  const auto fault = [](const PointSet& points, const std::stop_token& stop = {}) {
    return ErrorOf([&] { std::ignore = SphereHull(points, stop); });
  };
  EXPECT_THAT(fault(PointsAt({{1, 0, 0}, {0, 1, 0}, {0, 0, 1}})), HasSubstr("at least 4 samples"));
  EXPECT_THAT(fault(PointsAt({{1, 0, 0}, {0, 1, 0}, {-1, 0, 0}, {0, -1, 0}})),
              HasSubstr("one plane"));
  EXPECT_THAT(fault(PointsAt(std::vector<Numbers>(5, {1, 0, 0}))), HasSubstr("one plane"));
  std::stop_source stop;
  stop.request_stop();
  EXPECT_EQ(fault(MakeMeasure({})->Draw(20'000, Random(1)), stop.get_token()), "cancelled");
}

}  // namespace
}  // namespace nesots
