#include "core/conformal/pipeline.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/relax/auto.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"

namespace nesots {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using Points = std::vector<SurfacePoint>;

Request On(Mesh mesh, size_t count = 400) {
  return {.domain = Domain::kMesh, .mesh = std::move(mesh), .count = count};
}

Points SamplesOf(const Request& request, const Points& start = {}, Progress progress = Progress()) {
  const SurfaceMeasure target(*request.mesh, request.density);
  return SampleConformally(target, request, request.count, start, progress);
}

std::string ErrorOf(const Request& request) {
  return nesots::ErrorOf([&] { SamplesOf(request); });
}

Figures FiguresOn(const Request& request, const Points& points) {
  return FiguresOf(SurfaceMeasure(*request.mesh, request.density), points);
}

// The stratified start alone has a spacing of about 0.75.
void ExpectBlueNoise(const Request& request, const Points& points, double spacing = 0.78) {
  ASSERT_EQ(points.size(), request.count);
  for (const auto& [triangle, weights] : points) {
    ASSERT_GE(std::ranges::min(weights), 0);
    ASSERT_NEAR(weights[0] + weights[1] + weights[2], 1, 1e-12);
  }
  const Figures figures = FiguresOn(request, points);
  EXPECT_LT(figures.discrepancy, 0.27);
  EXPECT_GT(figures.spacing, spacing);
  EXPECT_GT(figures.spacing_p1, spacing / 2);
}

void ExpectBlueNoise(const Request& request) { ExpectBlueNoise(request, SamplesOf(request)); }

// The sphere's faces on an egg, which the sphere itself then maps.
Request MappedEgg() {
  Request request = On(SphereMesh(3));
  request.sphere_map = request.mesh;
  for (Vec3& position : request.mesh->positions) position[2] *= position[2] > 0 ? 1.6 : 1;
  return request;
}

TEST(Conformal, GenusZero) { ExpectBlueNoise(On(GenusMesh(0, 3))); }
TEST(Conformal, GenusOne) { ExpectBlueNoise(On(TorusMesh())); }
TEST(Conformal, GenusThree) { ExpectBlueNoise(On(GenusMesh(3))); }
TEST(Conformal, HighGenus) { ExpectBlueNoise(On(GenusMesh(20, 1), 1500)); }
TEST(Conformal, Slivers) { ExpectBlueNoise(On(SliverMesh(), 800)); }
TEST(Conformal, FewTrianglesAndManySamples) { ExpectBlueNoise(On(SphereMesh(0), 2000)); }
TEST(Conformal, GivenSphereMap) { ExpectBlueNoise(MappedEgg()); }

TEST(Conformal, LimbsThatShrinkPastWhatDoublesResolve) {
  const Request request = On(LimbsMesh(30, 1), 2000);  // Their tips shrink by 1e-20 and more.
  const Points points = SamplesOf(request);
  ExpectBlueNoise(request, points, 0.72);

  const SurfaceMeasure target(*request.mesh, request.density);
  const Points start = StratifiedStart(target, request.count, {}, Random(1));
  EXPECT_GT(FiguresOf(target, points).spacing, FiguresOf(target, start).spacing + 0.01);
}

TEST(Conformal, MovingScalingAndFoldingLeaveTheQualityAlone) {
  for (const Mesh& mesh : {LimbsMesh(1), TorusMesh(), GenusMesh(2)}) {
    const Request request = On(mesh);
    const Figures plain = FiguresOn(request, SamplesOf(request));
    for (const Mesh& twin : {Transformed(mesh, 1e-4), Transformed(mesh, 1e4),
                             Transformed(mesh, 1, {1e6, -2e6, 3e6}), Folded(mesh)}) {
      const Figures figures = FiguresOn(request, SamplesOf(On(twin)));
      EXPECT_NEAR(figures.discrepancy, plain.discrepancy, 0.04) << mesh.name;
      EXPECT_NEAR(figures.spacing, plain.spacing, 0.025) << mesh.name;
    }
  }
}

TEST(Conformal, MixedWindingSeamsAndUnusedVerticesAreOrdinary) {
  Mesh mesh = Unwelded(WithMixedWinding(GenusMesh(2)), 1e-7);
  mesh.positions.push_back({9, 9, 9});
  ExpectBlueNoise(On(mesh));
}

TEST(Conformal, FacesWithoutAreaAreOrdinaryAndGetNoSample) {
  for (Mesh mesh : {SphereMesh(2), TorusMesh(), GenusMesh(2)}) {
    for (size_t t = 0, size = mesh.triangles.size(); t < size; t += 7) {
      // A new vertex inside the triangle, which lies on one of its edges or corners.
      const auto [a, b, c] = mesh.triangles[t];
      const uint32_t inner = mesh.positions.size();
      mesh.positions.push_back(0.5 * (mesh.positions[a] + mesh.positions[t % 2 == 0 ? a : b]));
      mesh.triangles[t] = {a, b, inner};
      mesh.triangles.insert(mesh.triangles.end(), {{b, c, inner}, {c, a, inner}, {a, a, b}});
    }
    const Request request = On(mesh);
    const Points points = SamplesOf(request);
    ExpectBlueNoise(request, points);
    for (const SurfacePoint& point : points)
      ASSERT_GT(Norm(AreaNormal(mesh, point.triangle)), 1e-9);
  }
}

TEST(Conformal, EachPartGetsItsShareByMass) {
  Mesh mesh;
  std::vector<size_t> ends;
  for (const Mesh& part :
       {SphereMesh(2), Transformed(TorusMesh(), 1, {4, 0, 0}),
        Transformed(GenusMesh(2), 0.6, {0, 4, 0}), Transformed(SphereMesh(0), 1e-3, {0, 0, 4})}) {
    mesh = Combined(std::move(mesh), part);
    ends.push_back(mesh.triangles.size());
  }
  const Request request = On(mesh, 901);
  const Points points = SamplesOf(request);
  ExpectBlueNoise(request, points);

  const SurfaceMeasure target(mesh, request.density);
  const auto part_of = [&](size_t t) { return std::ranges::upper_bound(ends, t) - ends.begin(); };
  std::vector<double> excess(ends.size());
  for (const SurfacePoint& point : points) ++excess[part_of(point.triangle)];
  for (size_t t = 0; t < mesh.triangles.size(); ++t) excess[part_of(t)] -= 901 * target.masses()[t];
  EXPECT_THAT(excess, testing::Each(testing::DoubleNear(0, 1)));
}

TEST(Conformal, FollowsWeightsAtVertices) {
  for (const Mesh& mesh : {SphereMesh(3), GenusMesh(2)}) {
    Request request = On(mesh, 600);
    Weights weights;
    for (const Vec3& position : mesh.positions) weights.values.push_back(std::exp(position[1]));
    request.density = weights;
    ExpectBlueNoise(request);
  }
}

TEST(Conformal, PutsNoSampleOnFacesWithoutWeight) {
  for (const Mesh& mesh : {SphereMesh(3), TorusMesh(), GenusMesh(2)}) {
    Request request = On(mesh);
    Weights weights = {.site = Weights::Site::kFace};
    for (const Triangle& face : mesh.triangles) {
      weights.values.push_back(mesh.positions[face[0]][0] > 0.5 ? 1 : 0);
    }
    request.density = weights;
    const Points points = SamplesOf(request);
    ExpectBlueNoise(request, points);
    for (const SurfacePoint& point : points) ASSERT_EQ(weights.values[point.triangle], 1);
  }
}

TEST(Conformal, FollowsTheMeanCurvature) {
  Request request = On(TorusMesh(24), 600);
  request.density = MeanCurvature{};
  ExpectBlueNoise(request);
}

TEST(Conformal, GivesExactlyAsManyDistinctSamplesAsAskedFor) {
  for (const Mesh& mesh : {SphereMesh(0), TorusMesh(3), GenusMesh(2, 0)}) {
    for (const size_t count : {1, 2, 3, 17}) {
      std::set<Vec3> positions;
      for (const SurfacePoint& point : SamplesOf(On(mesh, count))) {
        positions.insert(PositionOf(point, mesh));
      }
      EXPECT_EQ(positions.size(), count);
    }
  }
}

TEST(Conformal, SpreadsAStartThatIsOneClump) {
  for (const Mesh& mesh : {SphereMesh(3), GenusMesh(2)}) {
    const Request request = On(mesh);
    ExpectBlueNoise(request, SamplesOf(request, Points(request.count)), 0.76);
  }
}

TEST(Conformal, KeepsTheOrderOfAGoodStart) {
  const Request request = On(GenusMesh(2));
  Points start = SamplesOf(request);
  std::ranges::reverse(start);
  const Points points = SamplesOf(request, start);
  double moved = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    moved += Norm(PositionOf(points[i], *request.mesh) - PositionOf(start[i], *request.mesh));
  }
  EXPECT_LT(moved / points.size(), 0.2);  // The spacing is 0.35.
}

TEST(Conformal, OnlyTheSeedChangesTheBytesNotThreadsOrVectorWidth) {
  for (const Mesh& mesh : {LimbsMesh(2), TorusMesh(), GenusMesh(4)}) {
    Request request = On(mesh, 1000);
    Points alone;
    WithThreads(1, [&] { alone = SamplesOf(request); });
    EXPECT_EQ(SamplesOf(request), alone);
    hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL);
    EXPECT_EQ(SamplesOf(request), alone);
    hwy::DisableTargets(0);
    ++request.seed;
    EXPECT_NE(SamplesOf(request), alone);
  }
}

TEST(Conformal, ThePapersSettingsWork) {
  Request request = On(GenusMesh(2));
  request.patch = {.patches = 500, .height = 1.5};
  request.sliced = {.iterations = 10, .slices = 32, .pooling = Pooling::kMedian};
  const Points points = SamplesOf(request);
  ExpectBlueNoise(request, points);

  const SurfaceMeasure target(*request.mesh, request.density);
  const Figures start = FiguresOf(target, StratifiedStart(target, request.count, {}, Random(1)));
  EXPECT_GT(FiguresOf(target, points).spacing, start.spacing + 0.06);
  EXPECT_GT(FiguresOf(target, points).spacing_p1, start.spacing_p1 + 0.1);
}

TEST(Conformal, OnePatchMovesTheSamplesBelowItsHeight) {
  Request request = On(GenusMesh(2), 1000);
  const auto after_one_patch = [&](double height) {
    request.patch = {.patches = 1, .height = height};
    return SamplesOf(request);
  };
  const Points unmoved = after_one_patch(1 + 1e-9);
  for (const double height : {1.1, 1.3}) {
    const Points points = after_one_patch(height);
    int moved = 0;
    for (size_t i = 0; i < points.size(); ++i) {
      moved +=
          Norm(PositionOf(points[i], *request.mesh) - PositionOf(unmoved[i], *request.mesh)) > 1e-9;
    }
    // The disk has the area 2 pi (height - 1) out of 4 pi, and the map is not very uneven.
    const double share = 1000 * (height - 1) / 2;
    EXPECT_THAT(moved, AllOf(testing::Gt(share / 3), testing::Lt(3 * share)));
  }
}

TEST(Conformal, NamesItsStagesAndStopsInAnyOfThem) {
  const Request request = On(LimbsMesh(1, 1), 100);
  std::vector<std::string> stages;
  const auto record = [&](const ProgressUpdate& update) {
    if (stages.empty() || stages.back() != update.stage) stages.emplace_back(update.stage);
  };
  SamplesOf(request, {}, Progress({.on_progress = record}));
  EXPECT_THAT(stages, ElementsAre("start", "flow", "cover", "sphere", "patches"));

  for (const std::string& last : std::vector(stages)) {
    std::stop_source source;
    const auto stop = [&](const ProgressUpdate& update) {
      record(update);
      if (update.stage == last) source.request_stop();
    };
    EXPECT_EQ(
        nesots::ErrorOf([&] { SamplesOf(request, {}, Progress({stop, source.get_token()})); }),
        "cancelled");
    EXPECT_EQ(stages.back(), last);
  }
}

TEST(ConformalInput, CountsTheEdgesAtFault) {
  EXPECT_EQ(
      ErrorOf(On(GridMesh(4))),
      "--method sliced needs a closed surface, and grid has 16 border edges; use --method auto");
  Mesh finned = SphereMesh(0);
  finned.positions.push_back({3, 3, 3});
  finned.triangles.push_back({finned.triangles[0][0], finned.triangles[0][1], 12});
  EXPECT_THAT(ErrorOf(On(finned)), HasSubstr("has 2 border edges and 1 non-manifold edge;"));
}

TEST(ConformalInput, ALimbTooLongForDoublesFailsTheJob) {
  Mesh hair = SphereMesh(2);
  for (Vec3& position : hair.positions) position[2] *= 1e4;
  EXPECT_EQ(ErrorOf(On(hair)),
            "sphere: a limb is so long and thin that the conformal map shrinks it past what a "
            "double holds; --method auto samples without a map");
}

TEST(ConformalInput, WarnsOfLimbsTooThinToMapAndStillFollowsTheirMass) {
  Request request = On(LimbsMesh(40, 0), 200);
  for (Vec3& position : request.mesh->positions) position[0] *= 6;
  const SurfaceMeasure target(*request.mesh, request.density);
  Progress progress;
  const Points points = SampleConformally(target, request, request.count, {}, progress);
  Result result;
  progress.Finish(result);
  EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("of the 200 samples lie on limbs too thin")));
  EXPECT_LT(FiguresOf(target, points).discrepancy, 0.35);
}

TEST(ConformalInput, ARingWhoseFlatAreaWouldOverflowStillFollowsItsMass) {
  Request request = On(TorusMesh(8), 200);
  for (Vec3& position : request.mesh->positions) position[0] *= 1000;
  const Points points = SamplesOf(request);
  for (const auto& [triangle, weights] : points) {
    ASSERT_NEAR(weights[0] + weights[1] + weights[2], 1, 1e-12);
  }
  EXPECT_LT(FiguresOn(request, points).discrepancy, 0.35);
}

TEST(ConformalInput, ASphereMapMayBeMirroredAndOfAnyRadius) {
  Request request = MappedEgg();
  request.sphere_map = Transformed(*request.sphere_map, -7);
  ExpectBlueNoise(request);
}

TEST(ConformalInput, NamesWhatIsWrongWithASphereMap) {
  const auto error_after = [](const auto& damage) {
    Request request = MappedEgg();
    request.count = 1;
    damage(*request.sphere_map);
    return ErrorOf(request);
  };
  EXPECT_THAT(error_after([](Mesh& map) { map.triangles.pop_back(); }),
              HasSubstr("has 1279 triangles, but sphere has 1280"));
  EXPECT_THAT(error_after([](Mesh& map) { std::swap(map.triangles[5], map.triangles[6]); }),
              HasSubstr("the faces differ: face 5 has the vertices"));
  EXPECT_THAT(error_after([](Mesh& map) { map.positions[9] = 2 * map.positions[9]; }),
              HasSubstr("and vertex 9 at 2"));
  EXPECT_THAT(error_after([](Mesh& map) { map.positions[9][0] = NAN; }),
              HasSubstr("vertex 9 is not finite"));
  EXPECT_THAT(error_after([](Mesh& map) { std::swap(map.positions[0], map.positions[1]); }),
              HasSubstr("is not a bijection: 10 of its 1280 triangles are folded over"));
  const auto wrap_twice = [](Mesh& map) {
    for (auto& [x, y, z] : map.positions) {
      const double radius = std::hypot(x, y);
      const double angle = 2 * std::atan2(y, x);
      x = radius * std::cos(angle);
      y = radius * std::sin(angle);
    }
  };
  EXPECT_THAT(error_after(wrap_twice), HasSubstr("it wraps the sphere 2 times"));

  Request torus = On(TorusMesh());
  torus.sphere_map = torus.mesh;
  EXPECT_EQ(ErrorOf(torus),
            "a sphere map needs one closed surface of genus 0, and torus has genus 1");
}

TEST(DirectionsOnSphere, FollowAGivenMap) {
  const Request request = MappedEgg();
  const Points points = {{3, {0.2, 0.3, 0.5}}, {700, {0, 1, 0}}};
  Progress progress;
  const PointSet directions = DirectionsOnSphere(request, points, progress);
  for (size_t i = 0; i < points.size(); ++i) {
    EXPECT_THAT(Normalized(PositionOf(points[i], *request.sphere_map)),
                testing::Pointwise(testing::DoubleNear(1e-12),
                                   std::vector(directions[i].begin(), directions[i].end())));
  }
}

TEST(DirectionsOnSphere, KeepTheOutwardWindingOfTheMesh) {
  const Request request = On(GenusMesh(0));
  const Points corner = {{9, {0.4, 0.3, 0.3}}, {9, {0.3, 0.4, 0.3}}, {9, {0.3, 0.3, 0.4}}};
  Progress progress;
  const PointSet directions = DirectionsOnSphere(request, corner, progress);
  const auto at = [&](int i) { return Vec3{directions[i][0], directions[i][1], directions[i][2]}; };
  EXPECT_GT(Dot(at(0), Cross(at(1), at(2))), 0);
}

TEST(DirectionsOnSphere, NeedOneClosedPartOfGenusZero) {
  const auto error_on = [](const Mesh& mesh) {
    Progress progress;
    return nesots::ErrorOf([&] { (void)DirectionsOnSphere(On(mesh), {}, progress); });
  };
  EXPECT_EQ(error_on(GenusMesh(2, 0)),
            "a hull needs one closed surface of genus 0, and genus2 has genus 2");
  EXPECT_THAT(error_on(Combined(SphereMesh(0), SphereMesh(0))), HasSubstr("sphere has 2 parts"));
  EXPECT_EQ(error_on(GridMesh(1)), "a hull needs a closed surface, and grid has 4 border edges");
}

}  // namespace
}  // namespace nesots
