#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "core/geometry/vec3.h"
#include "core/mesh/apportion.h"
#include "core/mesh/check.h"
#include "core/mesh/closed_part.h"
#include "core/mesh/connectivity.h"
#include "core/mesh/curvature.h"
#include "nesots/analysis.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::IsEmpty;

TEST(Inspect, FindsTheGenusOfEachPart) {
  const Mesh closed = Combined(Combined(SphereMesh(1), TorusMesh(6)), GenusMesh(5, 0));
  const MeshFacts facts = Inspect(Combined(Combined(closed, SliverMesh()), LimbsMesh(2, 0)));
  EXPECT_THAT(facts.genera, ElementsAre(0, 1, 5, 2, 0));
  EXPECT_THAT(facts.methods, ElementsAre(Method::kAuto, Method::kSliced));
}

TEST(Inspect, MeasuresAnOpenMesh) {
  const MeshFacts facts = Inspect(Transformed(GridMesh(4), 3));
  EXPECT_EQ(facts.vertices, 25);
  EXPECT_EQ(facts.triangles, 32);
  EXPECT_DOUBLE_EQ(facts.area, 9);
  EXPECT_EQ(facts.border_edges, 16);
  EXPECT_EQ(facts.non_manifold_edges, 0);
  EXPECT_THAT(facts.genera, ElementsAre(std::nullopt));
  EXPECT_THAT(facts.methods, ElementsAre(Method::kAuto));
}

TEST(Inspect, CountsTheEdgesOfAFin) {
  Mesh mesh = SphereMesh(1);
  mesh.positions.push_back({5, 5, 5});
  mesh.triangles.push_back({mesh.triangles[0][0], mesh.triangles[0][1], 42});
  const MeshFacts facts = Inspect(mesh);
  EXPECT_EQ(facts.border_edges, 2);
  EXPECT_EQ(facts.non_manifold_edges, 1);
  EXPECT_THAT(facts.genera, ElementsAre(std::nullopt));
}

TEST(Inspect, GivesNoGenusToTheProjectivePlane) {
  Mesh mesh = {.positions = SphereMesh(0).positions};
  for (uint32_t i = 0; i < 5; ++i) {
    mesh.triangles.push_back({5, i, (i + 1) % 5});
    mesh.triangles.push_back({i, (i + 1) % 5, (i + 3) % 5});
  }
  const MeshFacts facts = Inspect(mesh);
  EXPECT_EQ(facts.border_edges + facts.non_manifold_edges, 0);
  EXPECT_THAT(facts.genera, ElementsAre(std::nullopt));
}

TEST(Inspect, OffersNoMethodForAMeshWithoutArea) {
  EXPECT_THAT(Inspect(Transformed(SphereMesh(0), 0)).methods, IsEmpty());
}

TEST(Connectivity, ClosesSeamsAtAnyScaleAndPlace) {
  for (const double noise : {0.0, 1e-6}) {
    const Mesh soup = Unwelded(WithMixedWinding(GenusMesh(2, 1)), noise);
    for (const double scale : {1e-4, 1.0, 1e4}) {
      EXPECT_THAT(Inspect(Transformed(soup, scale, {1e3, 0, 0})).genera, ElementsAre(2));
    }
  }
}

TEST(Connectivity, KeepsRealGapsAndTouchingSolidsApart) {
  EXPECT_EQ(
      Inspect(Combined(GridMesh(4), Transformed(GridMesh(4), 1, {1.001, 0, 0}))).genera.size(), 2);
  EXPECT_EQ(Inspect(Combined(GridMesh(4), Transformed(GridMesh(4), 1, {1, 0, 0}))).genera.size(),
            1);
  EXPECT_THAT(Inspect(Combined(SphereMesh(1), SphereMesh(1))).genera, ElementsAre(0, 0));
}

TEST(Connectivity, PassesOverTrianglesWithoutArea) {
  Mesh mesh = SphereMesh(1);
  const auto [a, b, c] = mesh.triangles[0];
  mesh.positions.push_back(0.5 * (mesh.positions[a] + mesh.positions[b]));
  mesh.positions.push_back(mesh.positions[c]);
  mesh.triangles.insert(mesh.triangles.end(), {{a, a, a}, {a, b, a}, {a, b, 42}, {b, c, 43}});
  EXPECT_THAT(Inspect(mesh).genera, ElementsAre(0));
  EXPECT_EQ(Connectivity(mesh).Parts()[0].size(), 80);
}

TEST(ClosedPart, TwinsRunOppositeWaysDespiteMixedWinding) {
  const Mesh mesh = WithMixedWinding(TorusMesh(5));
  const ClosedPart part = *ClosedParts(Connectivity(mesh))[0];
  const auto vertex = [&](uint32_t side) {
    return mesh.triangles[part.triangles[side / 3]][part.MeshCorner(side)];
  };
  for (uint32_t side = 0; side < part.topology.sides(); ++side) {
    const uint32_t twin = part.topology.twins[side];
    EXPECT_EQ(part.topology.twins[twin], side);
    EXPECT_EQ(part.topology.tails[twin], part.topology.Head(side));
    EXPECT_EQ(vertex(twin), vertex(NextSide(side)));
  }
}

TEST(ClosedPart, APinchedSphereIsStillASphere) {
  Mesh mesh = SphereMesh(1);
  for (Triangle& triangle : mesh.triangles) std::ranges::replace(triangle, 1U, 0U);
  EXPECT_THAT(Inspect(mesh).genera, ElementsAre(0));
}

TEST(CheckMesh, NamesTheFault) {
  const auto error_after = [](const auto& damage) {
    Mesh mesh = GridMesh(1);
    damage(mesh);
    return ErrorOf([&] { CheckMesh(mesh); });
  };
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.triangles.clear(); }), "grid has no faces");
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.triangles[1][2] = 4; }),
            "grid: triangle 1 uses vertex 4, but there are 4 vertices");
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.positions[3][1] = NAN; }),
            "grid: vertex 3 is not finite: it has the coordinate nan");
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.positions[2][0] = 1e200; }),
            "grid: vertex 2 has the coordinate 1e+200, past the limit of 1e+60");
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.uvs.pop_back(); }),
            "grid has 5 UVs, but its 2 triangles need 6 or none");
  EXPECT_EQ(error_after([](Mesh& mesh) { mesh.positions.push_back({NAN, 0, 0}); }), "no error");
}

TEST(MeanCurvatures, AreTheInverseRadiusOfASphereHoweverItIsStored) {
  const Mesh sphere = Transformed(SphereMesh(3), 4);
  EXPECT_THAT(MeanCurvatures(sphere).corners, Each(DoubleNear(0.25, 0.003)));
  EXPECT_THAT(MeanCurvatures(Unwelded(WithMixedWinding(sphere))).corners,
              Each(DoubleNear(0.25, 0.003)));
}

TEST(MeanCurvatures, MatchTheFormulaOnATorus) {
  const Mesh torus = TorusMesh(48);
  const std::vector<double> curvatures = MeanCurvatures(torus).corners;
  for (size_t corner = 0; corner < curvatures.size(); ++corner) {
    const uint32_t vertex = torus.triangles[corner / 3][corner % 3];
    const double radius = std::hypot(torus.positions[vertex][0], torus.positions[vertex][1]);
    EXPECT_NEAR(curvatures[corner], (2 * radius - 1) / (0.8 * radius), 0.02);
  }
}

TEST(MeanCurvatures, VanishOnAPlaneUpToItsBorder) {
  EXPECT_THAT(MeanCurvatures(GridMesh(7)).corners, Each(0));
}

TEST(Apportion, RoundsEachShareAndKeepsTheTotal) {
  const std::vector<double> masses = {0, 3, 0.01, 7.5, 0, 1, 0};
  for (uint64_t seed = 0; seed < 50; ++seed) {
    const size_t count = 1 + 7 * seed;
    const std::vector<size_t> shares = Apportion(masses, count, Random(seed));
    EXPECT_EQ(std::reduce(shares.begin(), shares.end()), count);
    for (size_t i = 0; i < masses.size(); ++i) {
      EXPECT_LT(std::abs(shares[i] - count * masses[i] / 11.51), 1);
    }
  }
}

TEST(Apportion, GivesACrowdOfSmallPartsItsDue) {
  std::vector<double> masses(1001, 0.001);
  masses[0] = 1;
  EXPECT_EQ(Apportion(masses, 20, Random(1))[0], 10);
}

}  // namespace
}  // namespace nesots
