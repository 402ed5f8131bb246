// The contract of `Sample` on model spaces, under both methods.
#include "nesots/sample.h"

#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include "core/columns/columns.h"
#include "core/geometry/lat_long.h"
#include "core/measure/measure.h"
#include "core/request/table.h"
#include "core/request/validate.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using testing::HasSubstr;

PointSet Points(const Request& request) { return PointsOf(request, Sample(request).samples); }

size_t Distinct(const PointSet& points) {
  std::set<std::vector<double>> seen;
  for (size_t i = 0; i < points.size(); ++i) seen.emplace(points[i].begin(), points[i].end());
  return seen.size();
}

class EitherMethod : public testing::TestWithParam<Method> {
 protected:
  [[nodiscard]] static Request With(Request request, size_t count) {
    request.count = count;
    request.method = GetParam();
    return request;
  }

  // One request for each geometry, kernel width and kind of density.
  [[nodiscard]] static std::vector<Request> Assorted() {
    std::vector<Request> requests = {
        With({}, 700),
        With({.dimension = 9}, 300),
        With({.density = SunAndSky(64)}, 601),
        With({.domain = Domain::kProjective, .dimension = 4}, 300),
        With({.domain = Domain::kRotations}, 300),
        With({.domain = Domain::kHyperbolic,
              .density = ListOf(Cluster({Geometry::kHyperbolic, 2}, 9000, 0.6, 1))},
             333)};
    for (Request& request : requests) request.sliced.iterations = 20;
    return requests;
  }
};

INSTANTIATE_TEST_SUITE_P(Methods, EitherMethod, testing::Values(Method::kSliced, Method::kAuto));

TEST_P(EitherMethod, GivesExactlyNDistinctPointsOnTheManifold) {
  for (const Domain domain :
       {Domain::kSphere, Domain::kProjective, Domain::kRotations, Domain::kHyperbolic}) {
    for (const int dimension : {1, 2, 3, 64}) {
      for (const size_t count : {1, 2, 35}) {
        const Request request = With({.domain = domain, .dimension = dimension}, count);
        const Space space = SpaceOf(request);
        const PointSet points = Points(request);
        ASSERT_EQ(points.width(), space.width());
        ASSERT_EQ(Distinct(points), count);
        for (size_t i = 0; i < count; ++i) {
          ASSERT_NEAR(space.Dot(points[i], points[i]), space.curvature(), 1e-9);
          ASSERT_LE(points[i].back(), std::cosh(request.radius));
        }
      }
    }
  }
}

TEST_P(EitherMethod, TheSeedAndNotTheThreadCountChangesTheResult) {
  for (Request& request : Assorted()) {
    const Samples samples = Sample(request).samples;
    request.threads = 1;
    EXPECT_TRUE(Sample(request).samples == samples);
    request.seed = 2;
    EXPECT_FALSE(Sample(request).samples == samples);
  }
}

TEST_P(EitherMethod, Avx2GivesTheBytesOfAvx512) {
  if ((hwy::SupportedTargets() & HWY_AVX3) == 0) GTEST_SKIP() << "needs AVX-512";
  for (const Request& request : Assorted()) {
    const Samples wide = Sample(request).samples;
    hwy::SetSupportedTargetsForTest(HWY_AVX2);
    const Samples narrow = Sample(request).samples;
    hwy::SetSupportedTargetsForTest(0);
    EXPECT_TRUE(narrow == wide);
  }
}

TEST_P(EitherMethod, WorksWithoutVectorInstructions) {
  const Request request = With({.density = SunAndSky(64), .sliced = {.iterations = 60}}, 300);
  hwy::SetSupportedTargetsForTest(HWY_STATIC_TARGET);
  const PointSet points = Points(request);
  hwy::SetSupportedTargetsForTest(0);
  EXPECT_GT(FiguresOf(*MakeMeasure(request), points).spacing, 0.68);
}

TEST_P(EitherMethod, FollowsASunAndSky) {
  const Request request = With({.density = SunAndSky(512)}, 1000);
  const Figures figures = FiguresOf(*MakeMeasure(request), Points(request));
  EXPECT_LT(figures.discrepancy, 0.2);
  EXPECT_GT(figures.spacing, 0.7);
  EXPECT_GT(figures.spacing_p1, 0.3);
}

TEST_P(EitherMethod, FillsAHyperbolicBall) {
  for (const double radius : {0.01, 3.0}) {
    const Request request = With({.domain = Domain::kHyperbolic, .radius = radius}, 500);
    const PointSet points = Points(request);
    const Figures figures = FiguresOf(*MakeMeasure(request), points);
    EXPECT_LT(figures.discrepancy, 0.3) << radius;
    EXPECT_GT(figures.spacing, 0.75) << radius;
    size_t inner = 0;  // Within the ball of half the area.
    for (size_t i = 0; i < 500; ++i) inner += 2 * points[i].back() < std::cosh(radius) + 1 ? 1 : 0;
    EXPECT_NEAR(inner, 250, 25) << radius;
  }
}

TEST_P(EitherMethod, SpreadsOverOneLitPixel) {
  for (const size_t lit_row : {0, 200}) {
    const Request request =
        With({.density = GreyMap(1024, 512,
                                 [&](size_t x, size_t y) { return x == 1023 && y == lit_row; })},
             300);
    const PointSet points = Points(request);
    EXPECT_EQ(Distinct(points), 300);
    for (size_t i = 0; i < 300; ++i) {
      ASSERT_EQ(PixelOf({points[i][0], points[i][1], points[i][2]},
                        std::get<EnvironmentMap>(request.density)),
                lit_row * 1024 + 1023);
    }
    EXPECT_GT(FiguresOf(*MakeMeasure(request), points).spacing, lit_row == 0 ? 0.5 : 0.7);
  }
}

TEST_P(EitherMethod, NoSampleLandsInTheDark) {
  const Request request =
      With({.density = GreyMap(16, 8, [](size_t x, size_t y) { return (x + y) % 3 == 0; })}, 800);
  const Samples samples = Sample(request).samples;
  EXPECT_THAT(*samples.FindReals("pdf"), testing::Each(testing::Gt(0)));
  EXPECT_GT(FiguresOf(*MakeMeasure(request), PointsOf(request, samples)).spacing, 0.7);
}

TEST_P(EitherMethod, SharesSamplesAmongFewerPoints) {
  const PointSet points =
      Points(With({.density = PointList{"two", 3, {1, 0, 0, 0, 1, 0}, {3, 1}}}, 100));
  EXPECT_EQ(Distinct(points), 100);
  std::array<int, 2> near = {};
  for (size_t i = 0; i < 100; ++i) {
    for (const int k : {0, 1}) near[k] += points[i][k] > 0.99999 ? 1 : 0;
  }
  EXPECT_EQ(near[0] + near[1], 100);
  EXPECT_NEAR(near[0], 75, 1);
}

TEST_P(EitherMethod, RefinesAStart) {
  const Request request = With({.start = ListOf(Cluster({}, 300, 1, 1))}, 0);
  const Figures figures = FiguresOf(*MakeMeasure(request), Points(request));
  EXPECT_LT(figures.discrepancy, 0.25);
  EXPECT_GT(figures.spacing, 0.8);
}

TEST_P(EitherMethod, ReportsProgressAndStopsWhenAsked) {
  const std::stop_source source;
  std::vector<double> fractions;
  const auto watch = [&](const ProgressUpdate& update) {
    fractions.push_back(update.fraction);
    if (update.energy && update.fraction > 0.5) source.request_stop();
  };
  EXPECT_EQ(ErrorOf([&] { (void)Sample(With({}, 500), {watch, source.get_token()}); }),
            "cancelled");
  EXPECT_TRUE(std::ranges::is_sorted(fractions));
  EXPECT_LT(fractions.back(), 0.7);
}

TEST(Sample, TheHullOfNSamplesHasEulersNumberOfTriangles) {
  EXPECT_EQ(Sample({.count = 100, .hull = true}).hull.size(), 196);
  EXPECT_EQ(Sample({.domain = Domain::kMesh, .mesh = LimbsMesh(2), .count = 100, .hull = true})
                .hull.size(),
            196);
}

TEST(Sample, WarnsOfAHyperbolicBallThatIsTooSparse) {
  EXPECT_THAT(Sample({.domain = Domain::kHyperbolic, .radius = 8, .count = 50}).warnings,
              testing::ElementsAre(HasSubstr("at least 2743 samples")));
  EXPECT_THAT(Sample({.domain = Domain::kHyperbolic, .radius = 2, .count = 50}).warnings,
              testing::IsEmpty());
}

TEST(Sample, WarnsOfAHyperbolicListThatIsTooWide) {
  const auto warnings_for = [](double deviation) {
    const PointList list = ListOf(Cluster({Geometry::kHyperbolic, 2}, 5000, deviation, 1));
    return Sample({.domain = Domain::kHyperbolic, .density = list, .count = 20}).warnings;
  };
  EXPECT_THAT(warnings_for(3), testing::ElementsAre(HasSubstr("shun the rim")));
  EXPECT_THAT(warnings_for(0.5), testing::IsEmpty());
}

TEST(Sample, CountOfForetellsTheCount) {
  for (const Request& request : {Request{.count = 5},
                                 {.spacing = 0.5},
                                 {.start = ListOf(Cluster({}, 7, 1, 1))},
                                 {.domain = Domain::kMesh, .mesh = GridMesh(2), .spacing = 0.2}}) {
    EXPECT_EQ(CountOf(request), Sample(request).samples.size());
  }
}

TEST(Sample, TakesThePapersSettings) {
  Request request = {.count = 64, .method = Method::kSliced, .sliced = {.iterations = 7}};
  const Result result = Sample(request);
  EXPECT_EQ(std::ranges::find(result.stages, "sliced", &Stage::name)->energies.size(), 7);
  for (const SlicedOptions& options :
       {SlicedOptions{7, 5}, {7, 0, 0.5}, {7, 0, 0, Pooling::kMedian}}) {
    request.sliced = options;
    EXPECT_FALSE(Sample(request).samples == result.samples);
  }
}

TEST(Sample, NamesWhatIsWrongWithARequest) {
  const PointList two = {"two.pts", 3, {1, 0, 0, 0, 1, 0}};
  const std::vector<std::pair<Request, std::string>> cases = {
      {{}, "the count is 0"},
      {{.count = kMaxCount + 1, .progressive = true},
       "the limit is 100000000, as a progressive order needs the whole"},
      {{.count = kMaxSetCount + 1}, "the limit is 100000000000000"},
      {{.count = 11, .max_count = 10}, "the limit is 10"},
      {{.spacing = 1e-3, .max_count = 10}, "a spacing of 0.001 takes"},
      {{.max_count = 1, .start = two}, "two.pts has 2 points, but the limit is 1"},
      {{.count = 3, .start = two}, "the count is 3, but two.pts has 2 points"},
      {{.count = 3, .spacing = 1}, "a spacing sets the count"},
      {{.spacing = NAN}, "the spacing is nan"},
      {{.dimension = 0, .count = 1}, "the dimension is 0"},
      {{.dimension = 65, .count = 1}, "from 1 to 64"},
      {{.domain = Domain::kMesh, .count = 1}, "needs a mesh"},
      {{.mesh = GridMesh(1), .count = 1}, "only the mesh domain"},
      {{.count = 1, .sliced = {.step = NAN}}, "the step is nan"},
      {{.count = 1, .sliced = {.slices = -1}}, "the number of slices is -1"},
      {{.count = 1, .patch = {.height = 1}}, "must be above 1"},
      {{.dimension = 3, .count = 9, .hull = true}, "a hull needs"},
      {{.count = 1, .coordinates = Coordinates::kMatrix}, "for the rotations domain"}};
  for (const auto& each : cases)
    EXPECT_THAT(ErrorOf([&] { (void)Sample(each.first); }), HasSubstr(each.second));
}

TEST(SampleOutput, ACoordinateThatIsNotFiniteFailsTheJob) {
  Samples samples = Sample({.count = 5}).samples;
  auto& y = std::get<std::vector<double>>(samples.columns[1].values);
  y[1] = NAN;
  y[4] = -INFINITY;
  EXPECT_THAT(ErrorOf([&] { ValidateSamples(samples, 5); }),
              HasSubstr("2 of the 5 samples have no finite y"));
}

}  // namespace
}  // namespace nesots
