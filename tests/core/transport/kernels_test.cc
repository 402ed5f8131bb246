// The tuned kernels against the paper's formulas in doubles.
#include "core/transport/kernels.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/transport/matching.h"
#include "core/transport/ranking.h"
#include "core/transport/slice_bank.h"
#include "tests/core/support/paper.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

constexpr float kTurn = 2 * std::numbers::pi_v<float>;

class Kernels : public testing::TestWithParam<std::tuple<Geometry, int>> {
 protected:
  static constexpr size_t kCount = 37;
  static constexpr size_t kSlices = 24;

  [[nodiscard]] paper::Slice PaperSlice(size_t l) const {
    const auto [origin, tangent] = bank.slice(l);
    return {{origin, origin + space.width()}, {tangent, tangent + space.width()}};
  }

  // Advects by random shifts, and returns the worst error of a move over the longest move.
  [[nodiscard]] double AdvectionError(bool median) const {
    Random random(3);
    std::vector<Slice> slices;
    Axes shifts(kCount, kSlices);
    std::vector<std::vector<paper::Vector>> moves(kCount);
    for (size_t l = 0; l < kSlices; ++l) {
      slices.push_back(bank.slice(l));
      for (size_t i = 0; i < kCount; ++i) {
        shifts[l][i] = static_cast<float>(l == 0 ? 0.0025 : 0.0005 * random.Normal());
        paper::Vector& move =
            moves[i].emplace_back(paper::Act(space, PaperSlice(l), shifts[l][i], points[i]));
        space.Log(points[i], move, move);
      }
    }
    Axes moved = frame.Enter(points);
    Axes velocities(kCount, space.width());
    Advect({space.geometry, slices, shifts, median, 0, 1}, 0, Padded(kCount), velocities, moved);

    double error = 0;
    double longest = 0;
    paper::Vector got(space.width());
    for (size_t i = 0; i < kCount; ++i) {
      paper::Vector wanted =
          median ? paper::GeometricMedian(space, moves[i]) : paper::Mean(moves[i]);
      paper::Exp(space, points[i], wanted, wanted);
      frame.Leave(moved, i, got);
      error = std::max(error, space.Distance(got, wanted));
      longest = std::max(longest, space.Distance(points[i], wanted));
    }
    return error / longest;
  }

  const Space space = {std::get<0>(GetParam()), std::get<1>(GetParam())};
  const PointSet points = Cluster(space, kCount, 1 / std::sqrt(space.dimension), 1);
  const Frame frame = Frame(space);
  const SliceBank bank = SliceBank(space, kSlices, Random(2));
};

INSTANTIATE_TEST_SUITE_P(Spaces, Kernels,
                         testing::Combine(testing::Values(Geometry::kSphere, Geometry::kProjective,
                                                          Geometry::kHyperbolic),
                                          testing::Values(2, 3, 4, 64)));

TEST_P(Kernels, ProjectionIsThePapers) {
  std::vector<float> coordinates(Padded(kCount));
  for (size_t l = 0; l < kSlices; ++l) {
    Project(space.geometry, bank.slice(l), frame.Enter(points), coordinates.data());
    for (size_t i = 0; i < kCount; ++i) {
      const double error = coordinates[i] - paper::Coordinate(space, PaperSlice(l), points[i]);
      EXPECT_NEAR(std::remainder(error, 2 * space.Diameter()), 0, 2e-5);
    }
  }
}

TEST_P(Kernels, MeanAdvectionIsThePapers) { EXPECT_LT(AdvectionError(false), 0.01); }

TEST_P(Kernels, MedianAdvectionIsNearThePapers) { EXPECT_LT(AdvectionError(true), 0.2); }

TEST(Ranker, SortsToTheResolutionAskedFor) {
  Random random(1);
  Ranker ranker;
  for (const size_t count : {1, 2, 17, 1000, 70'000}) {
    std::vector<float> values(Padded(count), 3);
    for (size_t i = 0; i < count; ++i) values[i] = static_cast<float>(2 + 2 * random.Uniform());
    for (const int bits : {1, 9, 15, 24}) {
      const auto ranked = ranker.Order(values.data(), count, bits);
      std::vector<uint32_t> order(ranked.begin(), ranked.end());
      for (size_t r = 1; r < count; ++r) {
        ASSERT_LE(values[order[r - 1]] - values[order[r]], std::ldexp(2.01, -bits));
      }
      std::ranges::sort(order);
      for (size_t r = 0; r < count; ++r) ASSERT_EQ(order[r], r);
    }
  }
}

std::vector<float> Angles(size_t count, double spread, Random& random) {
  const double centre = kTurn * random.Uniform();
  std::vector<float> angles(count);
  for (float& angle : angles)
    angle = static_cast<float>(std::remainder(centre + spread * random.Normal(), kTurn));
  return angles;
}

double MatchedCost(std::vector<float> sources, const SliceTarget& target) {
  const size_t count = sources.size();
  sources.resize(Padded(count), sources[0]);
  return Matcher().Match(target, count, sources.data());
}

TEST(Matcher, CircleMatchingEqualsBruteForce) {
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const size_t count = 1 + trial % 6;
    const std::vector<float> sources = Angles(count, 2, random);
    std::vector<float> targets = Angles(count, trial % 2 == 0 ? 0.2 : 2, random);
    std::ranges::sort(targets);
    const double cost = MatchedCost(sources, {targets, kTurn});

    double best = INFINITY;
    for (bool more = true; more; more = std::ranges::next_permutation(targets).found) {
      double sum = 0;
      for (size_t i = 0; i < count; ++i)
        sum += std::pow(std::remainder(targets[i] - sources[i], kTurn), 2);
      best = std::min(best, sum / static_cast<double>(count));
    }
    EXPECT_NEAR(cost, best, 1e-3);
  }
}

// The shifts of the product and of the paper, for the same random points.
std::array<paper::Vector, 2> ShiftsOfBoth(size_t count, float period, Random& random) {
  std::vector<float> shifts = Angles(count, 1, random);
  std::vector<float> targets = Angles(count, 0.5, random);
  const paper::Vector papers =
      paper::Solve1D({shifts.begin(), shifts.end()}, {targets.begin(), targets.end()}, period);
  std::ranges::sort(targets);
  shifts.resize(Padded(count), shifts[0]);
  Matcher().Match({targets, period}, count, shifts.data());
  shifts.resize(count);
  return {paper::Vector(shifts.begin(), shifts.end()), papers};
}

TEST(Matcher, ShiftsOnALineAreThePapers) {
  Random random(2);
  for (const size_t count : {5, 100, 333}) {
    const auto [ours, papers] = ShiftsOfBoth(count, 0, random);
    size_t equal = 0;  // All but the few that tie within the ranking's resolution.
    for (size_t i = 0; i < count; ++i) equal += std::abs(ours[i] - papers[i]) < 1e-5 ? 1 : 0;
    EXPECT_GE(equal, count - count / 50);
  }
}

TEST(Matcher, CutsACircleForSquaresWhereThePaperDoesForDistances) {
  const auto cost = [](const paper::Vector& shifts, int power) {
    double sum = 0;
    for (const double shift : shifts) sum += std::pow(std::abs(shift), power);
    return sum;
  };
  Random random(2);
  int cheaper = 0;
  for (int trial = 0; trial < 40; ++trial) {
    const auto [ours, papers] = ShiftsOfBoth(5 + 8 * trial, kTurn, random);
    EXPECT_LE(cost(ours, 2), 1.0001 * cost(papers, 2));
    EXPECT_LE(cost(papers, 1), 1.0001 * cost(ours, 1));
    cheaper += cost(ours, 2) < 0.999 * cost(papers, 2) ? 1 : 0;
  }
  EXPECT_GT(cheaper, 10);
}

TEST(Matcher, AnyRegularPolygonMatchesTheUniformCircle) {
  std::vector<float> polygon(50);
  for (size_t i = 0; i < 50; ++i)
    polygon[i] = std::remainder(0.77F + kTurn * static_cast<float>(7 * i) / 50, kTurn);
  EXPECT_LT(MatchedCost(polygon, {{}, kTurn}), 1e-10);
  EXPECT_NEAR(MatchedCost(std::vector<float>(50, 1), {{}, kTurn}), kTurn * kTurn / 12, 0.01);
}

TEST(Matcher, InterpolatesACoarseTable) {
  std::vector<float> sources(64);
  for (size_t i = 0; i < 64; ++i) sources[i] = (static_cast<float>(i) + 0.5F) / 64;
  const std::vector<float> quantiles = {0.125, 0.375, 0.625, 0.875};
  EXPECT_LT(MatchedCost(sources, {quantiles, 0}), 1e-12);
}

TEST(SliceBank, QuantilesFollowTheMasses) {
  const Space line = {Geometry::kFlat, 1};
  PointSet points(0, 1);
  for (const double x : {7, 2, 5}) points.Append(std::array{x});
  const std::vector<double> masses = {0.2, 0.2, 0.6};
  const SliceBank bank(line, 1, Random(1), Frame(line).Enter(points), masses, 5, Progress());
  EXPECT_THAT(bank.target(0).quantiles, testing::ElementsAre(2, 5, 5, 5, 7));
  const SliceBank equal(line, 1, Random(1), Frame(line).Enter(points), std::vector(3, 1 / 3.0), 5,
                        Progress());
  EXPECT_THAT(equal.target(0).quantiles, testing::ElementsAre(2, 2, 5, 7, 7));
}

}  // namespace
}  // namespace nesots
