// The default method in model spaces, from end to end.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <numbers>
#include <set>

#include "core/base/parallel.h"
#include "core/relax/auto.h"
#include "core/request/table.h"
#include "nesots/sample.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using ::testing::ElementsAre;

// Also checks that there are so many distinct samples, all on the manifold.
PointSet Sampled(const Request& request, const PointSet& start = {}) {
  const auto target = MakeMeasure(request);
  const Space& space = target->space();
  Progress progress;
  PointSet points = SampleAuto(*target, request, request.count, start, progress);
  std::set<std::vector<double>> places;
  for (size_t i = 0; i < points.size(); ++i) {
    const double error = space.Dot(points[i], points[i]) - space.curvature();
    if (std::abs(error) < 1e-9 * (1 + points[i].back() * points[i].back())) {
      places.emplace(points[i].begin(), points[i].end());
    }
  }
  EXPECT_EQ(places.size(), request.count);
  return points;
}

Figures FiguresFor(const Request& request, const PointSet& start = {}) {
  return FiguresOf(*MakeMeasure(request), Sampled(request, start));
}

std::vector<std::string> StagesOf(const Request& request) {
  std::vector<std::string> names;
  for (const Stage& stage : Sample(request).stages) names.push_back(stage.name);
  std::erase_if(names,
                [](const std::string& name) { return name == "measure" || name == "columns"; });
  return names;
}

struct Case {
  const char* name;
  Request (*make)();
  Figures worst;  // Of the packed pattern.
};

class AnyTarget : public testing::TestWithParam<Case> {};

TEST_P(AnyTarget, GetsBlueNoise) {
  Request request = GetParam().make();
  request.count = 1000;
  for (const Pattern pattern : {Pattern::kPacked, Pattern::kNatural}) {
    SCOPED_TRACE(pattern == Pattern::kPacked ? "packed" : "natural");
    request.pattern = pattern;
    const Figures figures = FiguresFor(request);
    const Figures& worst = GetParam().worst;
    const bool natural = pattern == Pattern::kNatural;  // It gives up spacing to have no rows.
    EXPECT_LT(figures.discrepancy, worst.discrepancy);
    EXPECT_GT(figures.spacing, worst.spacing - (natural ? 0.04 : 0));
    EXPECT_GT(figures.spacing_p1, worst.spacing_p1 - (natural ? 0.08 : 0));
  }
}

TEST_P(AnyTarget, TakesAFewSamplesAtAnyQuality) {
  Request request = GetParam().make();
  for (const size_t count : {1, 2, 12, 40, 71}) {
    request.count = count;
    request.quality = static_cast<Quality>(count % 3);
    Sampled(request);
  }
}

Request Hyperbolic(int dimension, double radius) {
  return {.domain = Domain::kHyperbolic, .dimension = dimension, .radius = radius};
}

Request Clustered() { return {.density = ListOf(Cluster({Geometry::kSphere, 2}, 60'000, 0.3, 1))}; }

Request OneLitPixel() {
  return {.density = GreyMap(512, 256, [](size_t x, size_t y) { return x == 9 && y == 99; })};
}

INSTANTIATE_TEST_SUITE_P(
    Auto, AnyTarget,
    testing::Values(
        Case{"Circle", [] { return Request{.dimension = 1}; }, {0.05, 0.99, 0.95}},
        Case{"HyperbolicLine", [] { return Hyperbolic(1, 2); }, {0.05, 0.99, 0.95}},
        Case{"Sphere", [] { return Request{}; }, {0.16, 0.91, 0.85}},
        Case{"Lines", [] { return Request{.domain = Domain::kProjective}; }, {0.18, 0.91, 0.85}},
        Case{"Rotations", [] { return Request{.domain = Domain::kRotations}; }, {0.29, 0.83, 0.78}},
        Case{"Disc", [] { return Hyperbolic(2, 2); }, {0.16, 0.9, 0.8}},
        Case{"WideDisc", [] { return Hyperbolic(2, 4.5); }, {0.3, 0.8, 0.6}},
        Case{"Ball", [] { return Hyperbolic(3, 1); }, {0.3, 0.78, 0.7}},
        Case{"SunAndSky", [] { return Request{.density = SunAndSky(512)}; }, {0.19, 0.86, 0.6}},
        Case{"OneLitPixel", OneLitPixel, {0.16, 0.88, 0.75}},
        Case{"Cluster", Clustered, {0.18, 0.82, 0.6}},
        Case{"Dimension6", [] { return Request{.dimension = 6}; }, {0.5, 0.55, 0.4}}),
    [](const auto& target) { return target.param.name; });

TEST(AutoInSpaces, TakesListsThatFillNoVolume) {
  PointSet circle(0, 3);
  for (int k = 0; k < 5000; ++k) circle.Append(Vec3{std::cos(k), std::sin(k), 0});
  const PointSet points = Sampled({.density = ListOf(circle), .count = 300});
  for (size_t i = 0; i < points.size(); ++i) EXPECT_LT(std::abs(points[i][2]), 0.02);

  for (const size_t size : {1, 2, 7}) {
    Sampled({.density = ListOf(Cluster({Geometry::kSphere, 2}, size, 1, 1)), .count = 300});
    Sampled({.domain = Domain::kRotations,
             .density = ListOf(Cluster({Geometry::kSphere, 3}, size, 1, 1)),
             .count = 300});
  }
}

TEST(AutoInSpaces, RunsOnlyTheStagesThatHelp) {
  EXPECT_THAT(StagesOf({.count = 200}), ElementsAre("start", "refine"));
  EXPECT_THAT(StagesOf({.density = SunAndSky(64), .count = 200}),
              ElementsAre("start", "refine", "sliced"));
  EXPECT_THAT(StagesOf({.dimension = 4, .count = 200}), ElementsAre("start", "sliced"));
  const Request few = {.domain = Domain::kHyperbolic, .radius = 3, .count = 6};
  EXPECT_THAT(StagesOf(few), ElementsAre("start", "sliced"));
}

TEST(AutoInSpaces, SlicedOptionsSetTheSlicedStage) {
  for (const int dimension : {2, 5}) {
    const Result result =
        Sample({.dimension = dimension, .count = 200, .sliced = {.iterations = 7}});
    EXPECT_EQ(std::ranges::find(result.stages, "sliced", &Stage::name)->energies.size(), 7);
  }
}

TEST(AutoInSpaces, RefinementLowersItsEnergy) {
  const Result result = Sample({.count = 1000});
  const std::vector<double>& energies =
      std::ranges::find(result.stages, "refine", &Stage::name)->energies;
  EXPECT_LT(energies.back(), 0.01 * energies.front());
}

TEST(AutoInSpaces, RefinesAStartThatIgnoresTheDensity) {
  const Figures figures = FiguresFor({.count = 1000, .pattern = Pattern::kPacked},
                                     Cluster({Geometry::kSphere, 2}, 1000, 0.4, 1));
  EXPECT_LT(figures.discrepancy, 0.18);
  EXPECT_GT(figures.spacing, 0.9);
}

TEST(AutoInSpaces, KeepsAGoodStartNearWhereItIs) {
  const Request request = {.domain = Domain::kProjective, .count = 1000, .seed = 2};
  const PointSet start = Sampled({.domain = Domain::kProjective, .count = 1000});
  const PointSet points = Sampled(request, start);
  for (size_t i = 0; i < points.size(); ++i) {  // The spacing is 0.085.
    ASSERT_LT(SpaceOf(request).Distance(points[i], start[i]), 0.06);
  }
}

// A sign flips where the last coordinate is zero, which is no border. The coordinate's density is
// constant for lines, and for rotations that of a half circle's height.
TEST(AutoInSpaces, HalfTurnsAndLevelLinesAreAsCommonAsOthers) {
  constexpr double kBand = 0.04;
  const double of_rotations =
      (std::asin(kBand) + kBand * std::sqrt(1 - kBand * kBand)) * 2 / std::numbers::pi;
  for (const Domain domain : {Domain::kRotations, Domain::kProjective}) {
    double share = 0;
    for (const uint64_t seed : {1, 2, 3, 4}) {
      const PointSet points = Sampled({.domain = domain, .count = 4000, .seed = seed});
      for (size_t i = 0; i < points.size(); ++i) {
        if (std::abs(points[i].back()) < kBand) share += 1 / 16'000.0;
      }
    }
    EXPECT_NEAR(share / (domain == Domain::kRotations ? of_rotations : kBand), 1, 0.06);
  }
}

// The widest possible angles, from the solutions of the problem of Tammes.
TEST(AutoInSpaces, PacksAFewSamplesNearlyAsWellAsPossible) {
  for (const auto& [count, degrees] :
       {std::pair{2U, 180.0}, {4, 109.47}, {6, 90}, {12, 63.43}, {20, 47.43}, {32, 37.48}}) {
    for (const uint64_t seed : {1, 2, 3}) {
      const Request request = {.count = count, .seed = seed, .pattern = Pattern::kPacked};
      const PointSet points = Sampled(request);
      double closest = INFINITY;
      for (size_t i = 0; i < count; ++i) {
        for (size_t j = 0; j < i; ++j) {
          closest = std::min(closest, SpaceOf(request).Distance(points[i], points[j]));
        }
      }
      EXPECT_GT(closest * 180 / std::numbers::pi, 0.95 * degrees) << count << " " << seed;
    }
  }
}

TEST(AutoInSpaces, GivesTheSameBytesOnOneThreadAndOnAvx2) {
  for (const Request& request : {Request{.density = SunAndSky(128), .count = 1500},
                                 Request{.domain = Domain::kRotations, .count = 700}}) {
    const PointSet points = Sampled(request);
    WithThreads(1, [&] { EXPECT_TRUE(Sampled(request) == points); });
    if ((hwy::SupportedTargets() & HWY_AVX3) == 0) continue;
    hwy::SetSupportedTargetsForTest(HWY_AVX2);
    EXPECT_TRUE(Sampled(request) == points);
    hwy::SetSupportedTargetsForTest(0);
  }
}

}  // namespace
}  // namespace nesots
