// What lies behind the options spacing, start and progressive.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/domains/spacing.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/locate.h"
#include "core/order/bisect.h"
#include "core/order/progressive.h"
#include "core/relax/auto.h"
#include "nesots/sample.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;

double MeanGap(const Space& space, const PointSet& points) {
  const Neighbours tree(space, points);
  double sum = 0;
  for (size_t i = 0; i < points.size(); ++i) sum += tree.Nearest(points[i], 2).back().distance;
  return sum / static_cast<double>(points.size());
}

bool IsPermutation(std::vector<uint32_t> order, size_t count) {
  std::vector<uint32_t> all(count);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::sort(order);
  return order == all;
}

TEST(CountForSpacing, GivesThatMeanGapInModelSpaces) {
  const std::vector<Request> requests = {
      {.dimension = 1, .spacing = 0.02},
      {.spacing = 0.1},
      {.density = GreyMap(64, 32, [](size_t, size_t y) { return 1 + y; }), .spacing = 0.1},
      {.domain = Domain::kRotations, .spacing = 0.22},
      {.domain = Domain::kHyperbolic, .spacing = 0.07},
      {.dimension = 4, .spacing = 0.45},
      {.dimension = 8, .spacing = 0.85}};
  for (Request request : requests) {
    for (const Pattern pattern : {Pattern::kNatural, Pattern::kPacked}) {
      request.pattern = pattern;
      const auto target = MakeMeasure(request);
      Progress progress;
      const auto count = static_cast<size_t>(CountForSpacing(*target, request.spacing, pattern));
      const PointSet points = SampleAuto(*target, request, count, {}, progress);
      EXPECT_NEAR(MeanGap(target->space(), points) / request.spacing, 1, 0.05)
          << request.spacing << " " << count;
    }
  }
}

double MeanGapOn(Mesh mesh, double spacing, Pattern pattern = Pattern::kNatural) {
  const Request request = {.domain = Domain::kMesh, .mesh = std::move(mesh), .pattern = pattern};
  const SurfaceMeasure target(*request.mesh, request.density);
  Progress progress;
  const auto count = static_cast<size_t>(CountForSpacing(target, spacing, pattern));
  const auto points = SampleAuto(target, request, count, {}, progress);
  return MeanGap({Geometry::kFlat, 3}, PositionsOf(points, *request.mesh));
}

TEST(CountForSpacing, GivesThatMeanGapOnAMesh) {
  const Mesh mesh = Transformed(TorusMesh(), 100);
  EXPECT_NEAR(MeanGapOn(mesh, 12), 12, 0.3);
  EXPECT_NEAR(MeanGapOn(mesh, 12, Pattern::kPacked), 12, 0.3);
  const Density density;
  const SurfaceMeasure target(mesh, density);
  EXPECT_EQ(CountForSpacing(target, 1e9, Pattern::kNatural), 1);
  EXPECT_GT(CountForSpacing(target, 1e-300, Pattern::kNatural), 1e100);
}

TEST(CountForSpacing, GivesThatMeanGapOnStripsAndCables) {
  for (const double width : {0.001, 0.3, 1.0, 3.0}) {
    Mesh strip = GridMesh(2);
    for (Vec3& p : strip.positions) p = {300 * p[0], width * p[1], 0};
    // At a width of one gap, a single file is about to become two.
    EXPECT_NEAR(MeanGapOn(strip, 1), 1, width == 1 ? 0.2 : 0.08) << width;
  }
  Mesh cable = PipeMesh(8);
  for (Vec3& p : cable.positions) p = {0.02 * p[0], 0.02 * p[1], 50 * p[2]};
  EXPECT_NEAR(MeanGapOn(cable, 1), 1, 0.1);
}

TEST(CountForSpacing, GivesThatMeanGapInAThinBox) {
  const std::vector<std::vector<double>> sizes = {{200, 0.05}, {200, 0.05, 0.1}, {20, 20, 0.05}};
  for (const std::vector<double>& size : sizes) {
    const Request request = {.domain = Domain::kBox,
                             .dimension = static_cast<int>(size.size()),
                             .spacing = 1,
                             .size = size};
    const Space space = {Geometry::kFlat, request.dimension};
    EXPECT_NEAR(MeanGap(space, PointsOf(Sample(request).samples, size.size())), 1,
                size[0] > 100 && size.size() == 3 ? 0.3 : 0.12);  // On a wire they crowd.
  }
}

TEST(CountForSpacing, GivesThatMeanGapOnADrawnLine) {
  const auto line = [](size_t x, size_t y) { return std::abs(y - 20.0 - 0.6 * x) < 1; };
  const Request request = {
      .domain = Domain::kBox, .density = Texture{GreyMap(600, 400, line).image}, .spacing = 0.01};
  EXPECT_NEAR(MeanGap({Geometry::kFlat, 2}, PointsOf(Sample(request).samples, 2)), 0.01, 0.0015);
}

TEST(LocateOnMesh, FindsTheFootOfEachPoint) {
  const Mesh mesh = Transformed(TorusMesh(), 1, {1e6, 0, 0});
  const Density density;
  const std::vector<SurfacePoint> feet = SurfaceMeasure(mesh, density).Draw(500, Random(1));
  PointSet lifted(0, 3);
  for (const SurfacePoint& foot : feet) {
    lifted.Append(PositionOf(foot, mesh) + 1e-5 * Normalized(AreaNormal(mesh, foot.triangle)));
  }
  const std::vector<SurfacePoint> found = LocateOnMesh(ListOf(lifted), mesh, Progress());
  for (size_t i = 0; i < feet.size(); ++i) {
    EXPECT_LT(Norm(PositionOf(found[i], mesh) - PositionOf(feet[i], mesh)), 1e-6);
  }
}

TEST(LocateOnMesh, RefusesFarPointsWithTheirLineAndDistance) {
  const Mesh mesh = GridMesh(2);
  PointList list = {"in.pts", 3, {1.01, 0.5, 0, 0.5, 0.5, 0.25, 9, 9, 9}, {}, {2, 7, 8}};
  const auto refusal = [&] { return ErrorOf([&] { (void)LocateOnMesh(list, mesh, Progress()); }); };
  EXPECT_THAT(refusal(), AllOf(HasSubstr("in.pts:7: the point is 0.25 from"),
                               HasSubstr("limit of 0.01414"), HasSubstr("2 of the 3 points")));
  list.coordinates[0] = NAN;
  EXPECT_THAT(refusal(), HasSubstr("in.pts:2: a coordinate is NaN"));
}

struct Grain {
  float key;
  float mass;
};

TEST(Bisect, RoundingNeverAddsUpWhateverTheKeys) {
  for (const uint32_t distinct_keys : {1, 3, 1 << 20}) {
    Random random(distinct_keys);
    std::vector<Grain> grains(5000);
    for (Grain& grain : grains) {
      grain = {static_cast<float>(random.Below(distinct_keys)),
               static_cast<float>(random.Uniform())};
    }
    const auto add = [](double sum, const Grain& grain) { return sum + grain.mass; };
    const double share = std::accumulate(grains.begin(), grains.end(), 0.0, add) / 333;
    std::vector<std::span<Grain>> strata(333);
    Bisect(std::span(grains), std::span(strata), [](auto /*run*/) {}, Progress());

    double mass = 0;
    float highest = 0;
    for (size_t k = 0; k < strata.size(); ++k) {
      mass = std::accumulate(strata[k].begin(), strata[k].end(), mass, add);
      EXPECT_NEAR(mass, share * static_cast<double>(k + 1), 0.5);
      EXPECT_GE(std::ranges::min(strata[k], {}, &Grain::key).key, highest);
      highest = std::ranges::max(strata[k], {}, &Grain::key).key;
    }
  }
}

TEST(ProgressiveOrder, PrefixesAreWellSpreadInModelSpaces) {
  const std::vector<Request> requests = {{},
                                         {.density = SunAndSky(128)},
                                         {.domain = Domain::kProjective},
                                         {.domain = Domain::kHyperbolic}};
  for (const Request& request : requests) {
    const auto target = MakeMeasure(request);
    Progress progress;
    const PointSet points = SampleAuto(*target, request, 2000, {}, progress);
    const std::vector<uint32_t> order =
        ProgressiveOrder(target->space(), points, Random(1), progress);
    ASSERT_TRUE(IsPermutation(order, points.size()));
    PointSet prefix(0, points.width());
    for (const size_t size : {100, 256, 700}) {
      while (prefix.size() < size) prefix.Append(points[order[prefix.size()]]);
      const Figures figures = FiguresOf(*target, prefix);
      EXPECT_LT(figures.discrepancy, 0.55) << size;
      EXPECT_GT(figures.spacing, 0.63) << size;
    }
  }
}

TEST(ProgressiveOrder, PrefixesAreWellSpreadAlongAFoldedMesh) {
  const Mesh open = TorusMesh();
  const Request request = {.domain = Domain::kMesh, .mesh = Folded(open)};
  Progress progress;
  const auto points =
      SampleAuto(SurfaceMeasure(*request.mesh, request.density), request, 2000, {}, progress);
  const std::vector<uint32_t> order = ProgressiveOrder(*request.mesh, points, Random(1), progress);
  ASSERT_TRUE(IsPermutation(order, points.size()));
  std::vector<SurfacePoint> prefix;
  for (const size_t size : {100, 256, 700}) {
    while (prefix.size() < size) prefix.push_back(points[order[prefix.size()]]);
    const Figures figures = FiguresOf(SurfaceMeasure(open, request.density), prefix);
    EXPECT_LT(figures.discrepancy, 0.5) << size;
    EXPECT_GT(figures.spacing, 0.58) << size;
  }
}

TEST(ProgressiveOrder, IsAPermutationOfAnyFewPoints) {
  const Mesh mesh = GridMesh(4);
  for (const size_t count : {1, 2, 3, 17}) {
    const std::vector<SurfacePoint> same(count);
    EXPECT_TRUE(IsPermutation(ProgressiveOrder(mesh, same, Random(1), Progress()), count));
    const Space space = {Geometry::kSphere, 64};
    EXPECT_TRUE(IsPermutation(
        ProgressiveOrder(space, Cluster(space, count, 1, 1), Random(1), Progress()), count));
  }
}

}  // namespace
}  // namespace nesots
