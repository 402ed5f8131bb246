#include "core/transport/sliced.h"

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <vector>

#include "core/request/table.h"
#include "tests/core/support/paper.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

constexpr size_t kCount = 200;

// Starts from white noise, so that all the quality is the solver's.
PointSet Solve(const Measure& target, Progress& progress, const SlicedOptions& options = {}) {
  const PointSet fine = target.Draw(50 * kCount, Random(1));
  PointSet points(0, fine.width());
  for (Random random(2); points.size() < kCount;) points.Append(fine[random.Below(fine.size())]);
  SolveSliced(target, TunedSettings(target.space(), target.IsHomogeneous(), kCount, options),
              Random(3), progress, points);
  return points;
}

class SlicedOnEveryDomain : public testing::TestWithParam<Domain> {};

INSTANTIATE_TEST_SUITE_P(Domains, SlicedOnEveryDomain,
                         testing::Values(Domain::kSphere, Domain::kProjective, Domain::kRotations,
                                         Domain::kHyperbolic));

TEST_P(SlicedOnEveryDomain, BeatsThePapersAlgorithmOnAsManySlices) {
  const auto target = MakeMeasure({.domain = GetParam()});
  const Figures plain = FiguresOf(
      *target,
      paper::Sample(target->space(), target->Draw(20'000, Random(1)), kCount,
                    {.iterations = 100, .slices = 32, .step = 2, .median = false}, Random(2)));
  Progress progress;
  const Figures tuned =
      FiguresOf(*target, Solve(*target, progress, {.iterations = 100, .slices = 32}));
  EXPECT_LT(plain.discrepancy, 0.55);
  EXPECT_LT(tuned.discrepancy, plain.discrepancy);
  EXPECT_GT(tuned.spacing, plain.spacing + 0.02);
  EXPECT_GT(tuned.spacing_p1, 0.5);
}

TEST_P(SlicedOnEveryDomain, LowersTheEnergyInEveryDimension) {
  for (const int dimension : {1, 2, 5, 64}) {
    Request request = {.domain = GetParam(), .dimension = dimension};
    const Space space = SpaceOf(request);
    request.density = ListOf(Cluster(space, 5000, 0.7 / std::sqrt(space.dimension), 1));
    Progress progress;
    progress.Begin("sliced", 1);
    Solve(*MakeMeasure(request), progress);
    Result result;
    progress.Finish(result);
    const std::vector<double>& energies = result.stages.at(0).energies;
    EXPECT_LT(energies.back(), 0.7 * energies.front()) << dimension;
  }
}

TEST(Sliced, MakesARegularPolygonOnTheCircle) {
  const auto circle = MakeMeasure({.dimension = 1});
  Progress progress;
  const Figures figures = FiguresOf(*circle, Solve(*circle, progress));
  EXPECT_NEAR(figures.spacing_p1 / figures.spacing, 1, 0.01);
}

TEST(Sliced, WorksFarFromTheOrigin) {
  for (const Geometry geometry : {Geometry::kHyperbolic, Geometry::kFlat}) {
    const Space space = {geometry, 2};
    const auto energy_at = [&](double offset) {
      const auto moved = [&](PointSet points) {
        for (size_t i = 0; i < points.size(); ++i) {
          const Space::Out x = points[i];
          x[0] = geometry == Geometry::kFlat ? x[0] + 1e6 * offset
                                             : std::cosh(offset) * x[0] + std::sinh(offset) * x[2];
          space.Normalize(x);
        }
        return points;
      };
      PointSet points = moved(Cluster(space, kCount, 0.4, 1));
      Progress progress;
      progress.Begin("sliced", 1);
      SolveSliced(space, {moved(Cluster(space, 5000, 0.4, 2)), std::vector(5000, 1 / 5000.0)}, {},
                  Random(3), progress, points);
      Result result;
      progress.Finish(result);
      return result.stages.at(0).energies.back();
    };
    EXPECT_NEAR(energy_at(9) / energy_at(0), 1, 0.2);
  }
}

TEST(Sliced, MomentumDoesNotThrowASampleOutOfAWideHyperbolicTarget) {
  const auto segment = MakeMeasure({.domain = Domain::kHyperbolic, .dimension = 1, .radius = 8});
  for (const double start : {-7.5, -3.0, 2.0, 6.0}) {
    PointSet points(0, 2);
    points.Append(std::array{std::sinh(start), std::cosh(start)});
    Progress progress;
    SolveSliced(*segment, TunedSettings(segment->space(), false, 1, {}), Random(1), progress,
                points);
    EXPECT_NEAR(std::asinh(points[0][0]), 0, 0.01) << start;
  }
}

TEST(Sliced, IgnoresMovesThatAreNotAccepted) {
  const auto sphere = MakeMeasure({});
  PointSet points = Cluster(sphere->space(), kCount, 0.1, 1);
  Progress progress;
  SolveSliced(*sphere, {.accepts = [](size_t, Space::In place) { return place[2] > 0.5; }},
              Random(1), progress, points);
  double lowest = 1;
  for (size_t i = 0; i < kCount; ++i) lowest = std::min(lowest, points[i][2]);
  EXPECT_THAT(lowest, testing::AllOf(testing::Gt(0.5), testing::Lt(0.55)));
}

}  // namespace
}  // namespace nesots
