// The default method on meshes, from end to end.
#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/relax/auto.h"
#include "nesots/sample.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using Points = std::vector<SurfacePoint>;

Request On(Mesh mesh, size_t count = 1000, Density density = Uniform{}) {
  return {.domain = Domain::kMesh,
          .mesh = std::move(mesh),
          .density = std::move(density),
          .count = count};
}

// Also checks what must hold for any request: so many distinct samples, all within the support.
Points Sampled(const Request& request, const Points& start = {}, size_t pinned = 0) {
  const SurfaceMeasure target(*request.mesh, request.density);
  Progress progress;
  Points points = SampleAuto(target, request, request.count, start, progress, pinned);
  std::set<Vec3> places;
  for (const SurfacePoint& point : points) {
    const auto& [a, b, c] = point.weights;
    const bool sound =
        std::min({a, b, c}) >= 0 && std::abs(a + b + c - 1) < 1e-12 && target.DensityAt(point) > 0;
    if (sound) places.insert(PositionOf(point, *request.mesh));
  }
  EXPECT_EQ(places.size(), request.count);
  EXPECT_EQ(points.size(), request.count);
  return points;
}

Figures FiguresOn(const Request& request, const Points& points) {
  return FiguresOf(SurfaceMeasure(*request.mesh, request.density), points);
}

// Both patterns, on `request` itself or on an isometric `twin`. The least spacing and its first
// percentile are those of the packed one. The natural one gives some of them up to have no rows.
void ExpectBlueNoise(Request request, double spacing = 0.88, double spacing_p1 = 0.76,
                     const Points& start = {}, const Request* twin = nullptr) {
  for (const Pattern pattern : {Pattern::kPacked, Pattern::kNatural}) {
    SCOPED_TRACE(pattern == Pattern::kPacked ? "packed" : "natural");
    request.pattern = pattern;
    const Figures figures = FiguresOn(twin != nullptr ? *twin : request, Sampled(request, start));
    EXPECT_LT(figures.discrepancy, 0.22);
    EXPECT_GT(figures.spacing, spacing - (pattern == Pattern::kNatural ? 0.03 : 0));
    EXPECT_GT(figures.spacing_p1, spacing_p1 - (pattern == Pattern::kNatural ? 0.04 : 0));
  }
}

size_t CountWhere(const Points& points, const Mesh& mesh,
                  const std::function<bool(const Vec3&)>& holds) {
  return std::ranges::count_if(points,
                               [&](const SurfacePoint& p) { return holds(PositionOf(p, mesh)); });
}

// Three squares that share one edge.
Mesh Book() {
  Mesh book;
  for (int page = 0; page < 3; ++page) {
    const double angle = 2 * std::numbers::pi * page / 3;
    Mesh sheet = GridMesh(6);
    for (Vec3& p : sheet.positions) p = {p[0] * std::cos(angle), p[1], p[0] * std::sin(angle)};
    book = Combined(book, sheet);
  }
  return book;
}

// A grid in which a row of vertices lies on the next, so that a row of triangles has no area.
Mesh Pinched() {
  Mesh mesh = GridMesh(8);
  for (Vec3& p : mesh.positions) p[1] = p[1] == 0.5 ? 0.625 : p[1];
  mesh.positions.push_back({NAN, NAN, NAN});  // Unused.
  mesh.triangles.push_back({3, 3, 4});
  mesh.uvs.clear();
  return mesh;
}

struct Surface {
  const char* name;
  Mesh (*make)();
  double spacing = 0.88;
  double spacing_p1 = 0.76;
};

class AnySurface : public testing::TestWithParam<Surface> {};

TEST_P(AnySurface, GetsBlueNoise) {
  ExpectBlueNoise(On(GetParam().make()), GetParam().spacing, GetParam().spacing_p1);
}

TEST_P(AnySurface, TakesAFewSamplesAtAnyQuality) {
  Request request = On(GetParam().make());
  for (const size_t count : {1, 2, 3, 10, 37}) {
    request.count = count;
    request.quality = static_cast<Quality>(count % 3);
    Sampled(request);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Auto, AnySurface,
    testing::Values(
        Surface{"Sphere", [] { return SphereMesh(); }},
        Surface{"Handles", [] { return GenusMesh(3); }},
        Surface{"Limbs", [] { return LimbsMesh(); }, 0.86, 0.7},
        Surface{"Open", [] { return GridMesh(); }},
        Surface{"TwoTriangles", [] { return GridMesh(1); }},
        Surface{"NonManifold", Book, 0.87, 0.6},
        Surface{"Unwelded", [] { return Unwelded(TorusMesh()); }},
        Surface{"MixedWinding", [] { return WithMixedWinding(TorusMesh()); }},
        Surface{"ThinPlateOfSlivers", [] { return SliverMesh(); }, 0.8, 0.55},
        Surface{"ManyNeedles", [] { return PipeMesh(1500); }}, Surface{"FacesWithoutArea", Pinched},
        Surface{"Tiny", [] { return Transformed(TorusMesh(), 1e-30); }},
        Surface{"HugeAndFar", [] { return Transformed(TorusMesh(), 1e20, {1e28, 0, 0}); }},
        Surface{"PartsFarApart",
                [] { return Combined(TorusMesh(), Transformed(SphereMesh(), 1, {1e8, 0, 0})); }},
        Surface{"PartsThatCross",
                [] { return Combined(SphereMesh(), Transformed(SphereMesh(), 1, {1.2, 0, 0})); },
                0.86, 0.45}),
    [](const auto& surface) { return surface.param.name; });

// The two halves lie exactly on each other, so their samples also give way to each other in space.
TEST(AutoOnMeshes, SpacesSamplesAlongAFoldedSurface) {
  const Request open = On(GenusMesh(2));
  ExpectBlueNoise(On(Folded(*open.mesh)), 0.86, 0.66, {}, &open);
}

// A pipe of 1,000 unit squares. Gaps are measured on it unrolled, and across its seam.
TEST(AutoOnMeshes, SpacesSamplesAllRoundAThinPipe) {
  for (const double girth : {3, 4, 6, 10, 16}) {
    const double radius = girth / (2 * std::numbers::pi);
    Mesh pipe = PipeMesh(24);
    for (Vec3& p : pipe.positions) p = {radius * p[0], radius * p[1], 250 / girth * p[2]};
    PointSet unrolled(0, 2);
    for (const SurfacePoint& point : Sampled(On(pipe))) {
      const auto [x, y, z] = PositionOf(point, pipe);
      for (const double turn : {0.0, -girth, girth}) {
        unrolled.Append(std::array{radius * std::atan2(y, x) + turn, z});
      }
    }
    const Neighbours tree({Geometry::kFlat, 2}, unrolled);
    std::vector<double> gaps;
    for (size_t i = 0; i < unrolled.size(); i += 3) {
      gaps.push_back(tree.Nearest(unrolled[i], 2).back().distance);
    }
    std::ranges::sort(gaps);
    EXPECT_GT(gaps[10], 0.75) << girth;
    EXPECT_GT(gaps[500], 0.88) << girth;
  }
}

TEST(AutoOnMeshes, FillsTwoTrianglesWithManySamples) {
  const Request request = On(GridMesh(1), 100'000);
  const PointSet positions = PositionsOf(Sampled(request), *request.mesh);
  const Neighbours tree({Geometry::kFlat, 3}, positions);
  const double hexagonal = std::sqrt(2 / std::numbers::sqrt3 / 100'000);
  size_t close = 0;
  for (size_t i = 0; i < positions.size(); ++i) {
    const double gap = tree.Nearest(positions[i], 2).back().distance / hexagonal;
    ASSERT_GT(gap, 0.6);
    close += gap < 0.7 ? 1 : 0;
  }
  EXPECT_LT(close, 30);
}

TEST(AutoOnMeshes, SpreadsTenSamplesOverManyFaces) {
  const Request request = On(SphereMesh(6), 10);
  EXPECT_GT(FiguresOn(request, Sampled(request)).spacing, 0.8);
}

TEST(AutoOnMeshes, ThinsPartsSmallerThanASampleEvenly) {
  Mesh mesh = Transformed(GridMesh(4), 5, {-10, 0, 0});  // A fifth of the area.
  for (int k = 0; k < 1600; ++k) {
    const int place = k * 77 % 1600;
    mesh = Combined(std::move(mesh), Transformed(GridMesh(1), 0.25,
                                                 {place % 40 * 1.0, std::floor(place / 40.0), 0}));
  }
  const Points points = Sampled(On(mesh, 500));
  EXPECT_NEAR(CountWhere(points, mesh, [](const Vec3& p) { return p[0] < 0; }), 100, 1);
  EXPECT_NEAR(CountWhere(points, mesh, [](const Vec3& p) { return p[0] >= 20 && p[1] < 10; }), 50,
              4);
}

TEST(AutoOnMeshes, PilesNoRowOnABorder) {
  Request request = On(GridMesh(), 2500);
  Points points;
  const auto within = [&](double margin) {
    return CountWhere(points, *request.mesh, [&](const Vec3& p) {
      return std::min({p[0], p[1], 1 - p[0], 1 - p[1]}) < margin;
    });
  };
  for (const Pattern pattern : {Pattern::kNatural, Pattern::kPacked}) {
    request.pattern = pattern;
    points = Sampled(request);
    EXPECT_EQ(within(0.004), 0);  // A fifth of a spacing.
    EXPECT_NEAR(within(0.1), 2500 * 0.36, 45);
  }
  request.pattern = Pattern::kNatural;
  request.quality =
      Quality::kBest;  // A long run gives samples from further in the time to get there.
  points = Sampled(request);
  EXPECT_EQ(within(0.004), 0);
}

TEST(AutoOnMeshes, FollowsWeights) {
  const Mesh mesh = TorusMesh();
  Weights weights;
  for (const Vec3& p : mesh.positions) weights.values.push_back(std::pow(3, p[0]));
  Request request = On(mesh, 1000, weights);
  for (const Quality quality : {Quality::kStandard, Quality::kBest}) {
    request.quality = quality;
    ExpectBlueNoise(request, 0.87, 0.72);
  }
}

TEST(AutoOnMeshes, FollowsAMaskWithinATriangle) {
  const auto ring = [](size_t x, size_t y) {
    return std::abs(std::hypot(x - 127.5, y - 127.5) - 90) < 25;
  };
  const Request request = On(GridMesh(1), 1000, Texture{GreyMap(256, 256, ring).image});
  ExpectBlueNoise(request);
}

TEST(AutoOnMeshes, SpreadsOverAMaskFinerThanTheSpacing) {
  const auto dots = [](size_t x, size_t y) { return x % 4 == 0 && y % 4 == 0; };
  const Request request = On(GridMesh(3), 500, Texture{GreyMap(512, 512, dots).image});
  const Figures figures = FiguresOn(On(GridMesh(3)), Sampled(request));
  EXPECT_LT(figures.discrepancy, 0.3);
  EXPECT_GT(figures.spacing, 0.75);
}

TEST(AutoOnMeshes, FitsInOneLitTexel) {
  const auto spot = [](size_t x, size_t y) { return x == 700 && y == 100; };
  const Request request = On(GridMesh(1), 300, Texture{GreyMap(1024, 1024, spot).image});
  EXPECT_GT(FiguresOn(request, Sampled(request)).spacing, 0.85);
}

TEST(AutoOnMeshes, HigherQualityPacksBetter) {
  Request request = On(TorusMesh());
  request.pattern = Pattern::kPacked;
  double last = 0.83;
  for (const Quality quality : {Quality::kFast, Quality::kStandard, Quality::kBest}) {
    request.quality = quality;
    const double spacing = FiguresOn(request, Sampled(request)).spacing;
    EXPECT_GT(spacing, last + 0.01);
    last = spacing;
  }
}

TEST(AutoOnMeshes, KeepsAGoodStartNearWhereItIs) {
  Request request = On(TorusMesh());
  request.quality = Quality::kFast;
  Points start = Sampled(request);
  std::ranges::reverse(start);
  request.quality = Quality::kStandard;
  request.seed = 2;
  const Points points = Sampled(request, start);
  ExpectBlueNoise(request, 0.88, 0.76, start);
  for (size_t i = 0; i < points.size(); ++i) {  // The spacing is 0.135.
    ASSERT_LT(Norm(PositionOf(points[i], *request.mesh) - PositionOf(start[i], *request.mesh)),
              0.135);
  }
}

TEST(AutoOnMeshes, RefinesAnyStart) {
  const Request request = On(Combined(TorusMesh(), Transformed(SphereMesh(), 1, {4, 0, 0})));
  Random random(1);
  Points noise(request.count);
  for (SurfacePoint& point : noise) {
    const double weight = random.Uniform();
    point = {random.Below(request.mesh->triangles.size()), {weight / 2, weight / 2, 1 - weight}};
  }
  ExpectBlueNoise(request, 0.88, 0.74, noise);
  ExpectBlueNoise(request, 0.88, 0.76, Points(request.count));
}

TEST(AutoOnMeshes, FillsAHoleAmongPinnedSamples) {
  const Request request = On(GridMesh(4));
  Points kept = Sampled(request);
  const auto from_middle = [&](const SurfacePoint& point) {
    return Norm(PositionOf(point, *request.mesh) - Vec3{0.5, 0.5, 0});
  };
  std::erase_if(kept, [&](const SurfacePoint& point) { return from_middle(point) < 0.2; });
  const Points points = Sampled(request, kept, kept.size());
  EXPECT_TRUE(std::ranges::equal(kept, std::span(points).first(kept.size())));
  for (const SurfacePoint& point : std::span(points).subspan(kept.size())) {
    EXPECT_LT(from_middle(point), 0.22);
  }
  EXPECT_GT(FiguresOn(request, points).spacing_p1, 0.72);
}

// The same square again: wound either way, and on the same vertices or its own.
TEST(AutoOnMeshes, CountsCoincidentFacesOnceAndWarns) {
  const Request single = On(Combined(GridMesh(8), {}));
  Mesh shared = *single.mesh;
  for (const auto& [a, b, c] : single.mesh->triangles) shared.triangles.push_back({c, b, a});
  for (const Mesh& mesh : {shared, Unwelded(shared), Combined(*single.mesh, *single.mesh)}) {
    const Request request = On(mesh);
    ExpectBlueNoise(request);
    EXPECT_THAT(Sample(request).warnings,
                testing::Contains(testing::HasSubstr("128 triangles lie exactly on others")));
  }
}

TEST(AutoOnMeshes, OnlyTheSeedChangesTheBytes) {
  Request request = On(Folded(GenusMesh(2)), 3000);
  const Points points = Sampled(request);
  WithThreads(1, [&] { EXPECT_TRUE(Sampled(request) == points); });
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) {
    hwy::SetSupportedTargetsForTest(HWY_AVX2);
    EXPECT_TRUE(Sampled(request) == points);
    hwy::SetSupportedTargetsForTest(0);
  }
  request.seed = 2;
  const Points others = Sampled(request);
  for (size_t i = 0; i < points.size(); i += 100)
    EXPECT_EQ(std::ranges::count(others, points[i]), 0);
}

TEST(AutoOnMeshes, EveryStageIsReportedAndCanBeCancelled) {
  const Request request = On(SphereMesh());
  const SurfaceMeasure target(*request.mesh, request.density);
  for (const std::string_view stage : {"start", "refine"}) {
    std::stop_source source;
    Progress progress({[&](const ProgressUpdate& update) {
                         EXPECT_FALSE(source.stop_requested());
                         if (update.stage == stage) source.request_stop();
                       },
                       source.get_token()});
    EXPECT_EQ(ErrorOf([&] { (void)SampleAuto(target, request, 500, {}, progress); }), "cancelled")
        << stage;
  }
}

}  // namespace
}  // namespace nesots
