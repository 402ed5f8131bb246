// Sets of several cells: their parts, their windows and their seams.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/geometry/neighbours.h"
#include "nesots/sample.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using ::testing::HasSubstr;

constexpr size_t kFourCells = 140'000;

Samples RowsOf(Samples samples, const std::vector<size_t>& rows) {
  for (Column& column : samples.columns) {
    std::visit(
        [&](auto& values) {
          for (size_t k = 0; k < rows.size(); ++k) values[k] = values[rows[k]];
          values.resize(rows.size());
        },
        column.values);
  }
  return samples;
}

std::vector<size_t> IdsOf(const Samples& samples) {
  const std::vector<double>& ids = *samples.FindReals("id");
  return {ids.begin(), ids.end()};
}

// Each point's nearest other one.
std::vector<Neighbour> NearestOthers(const PointSet& points) {
  const Neighbours tree({Geometry::kFlat, static_cast<int>(points.width())}, points);
  std::vector<Neighbour> nearest(points.size());
  for (size_t i = 0; i < points.size(); ++i) nearest[i] = tree.Nearest(points[i], 2).back();
  return nearest;
}

std::vector<double> SortedGaps(const Samples& samples) {
  std::vector<double> gaps;
  for (const Neighbour& other : NearestOthers(PointsOf(samples, samples.coordinate_columns))) {
    gaps.push_back(other.distance);
  }
  std::ranges::sort(gaps);
  return gaps;
}

struct Set {
  const char* name;
  Request (*make)();
  Window window;
};

class AnySet : public testing::TestWithParam<Set> {};

TEST_P(AnySet, PartsAndWindowsAreRowsOfTheWhole) {
  Request request = GetParam().make();
  request.quality = Quality::kFast;
  request.id = true;
  const Samples whole = Sample(request).samples;
  request.threads = 1;
  size_t next = 0;
  for (size_t index = 0; index < 3; ++index) {
    request.part = Part{index, 3};
    const Samples part = Sample(request).samples;
    EXPECT_NEAR(part.size(), whole.size() / 3.0, 1);
    std::vector<size_t> rows(part.size());
    std::iota(rows.begin(), rows.end(), std::exchange(next, next + part.size()));
    EXPECT_EQ(IdsOf(part), rows);
    EXPECT_TRUE(part == RowsOf(whole, rows));
  }
  EXPECT_EQ(next, whole.size());

  const Window& window = request.within.emplace(GetParam().window);
  const PointSet points = PointsOf(whole, window.low.size());
  std::vector<size_t> inside;
  for (size_t i = 0; i < points.size(); ++i) {
    if (std::ranges::equal(window.low, points[i], std::less_equal()) &&
        std::ranges::equal(points[i], window.high, std::less_equal())) {
      inside.push_back(i);
    }
  }
  ASSERT_GT(inside.size(), 20);
  request.part.reset();
  request.threads = 0;
  EXPECT_TRUE(Sample(request).samples == RowsOf(whole, inside));
}

Request Dressed() {
  return {.domain = Domain::kMesh,
          .mesh = TerrainMesh(20),
          .count = 70'000,
          .min_distance = 0.002,
          .slope = Interval{0, 30},
          .classes = {1, 4},
          .spin = true,
          .scale = Interval{1, 2}};
}

INSTANTIATE_TEST_SUITE_P(
    Cells, AnySet,
    testing::Values(Set{"DressedTerrain", Dressed, {{0.4, 0.4, -INFINITY}, {0.6, 0.6, INFINITY}}},
                    Set{"SunAndSky",
                        [] { return Request{.density = SunAndSky(64), .count = 70'000}; },
                        {{0, 0, 0}, {1, 0.3, 1}}},
                    Set{"Lines",
                        [] { return Request{.domain = Domain::kProjective, .count = kFourCells}; },
                        {{-1, -0.1, 0}, {0, 0.1, 0.1}}},
                    Set{"Disc",
                        [] { return Request{.domain = Domain::kHyperbolic, .count = kFourCells}; },
                        {{0.2, -0.1, 1}, {0.9, 0.1, 1.2}}},
                    Set{"Tile",
                        [] {
                          return Request{
                              .domain = Domain::kBox, .count = kFourCells, .periodic = true};
                        },
                        {{-1, 0.9}, {0.1, 1}}},
                    Set{"Progressive",
                        [] { return Request{.count = 2000, .progressive = true}; },
                        {{0, 0, 0}, {1, 1, 1}}}),
    [](const auto& set) { return set.param.name; });

// Rows that are far apart lie on the two sides of one of the first cuts.
TEST(Cells, GapsAcrossTheirBordersAreLikeAllOthers) {
  for (const Pattern pattern : {Pattern::kNatural, Pattern::kPacked}) {
    const Request request = {
        .domain = Domain::kMesh, .mesh = TorusMesh(), .count = kFourCells, .pattern = pattern};
    const std::vector<Neighbour> nearest = NearestOthers(PointsOf(Sample(request).samples, 3));
    double mean = 0;
    std::vector<double> across;
    for (size_t i = 0; i < nearest.size(); ++i) {
      mean += nearest[i].distance / kFourCells;
      if (std::abs(nearest[i].index - static_cast<double>(i)) > 20'000)
        across.push_back(nearest[i].distance);
    }
    ASSERT_GT(across.size(), 200);
    EXPECT_NEAR(std::reduce(across.begin(), across.end()) / across.size() / mean, 1, 0.035);
    EXPECT_GT(std::ranges::min(across), 0.7 * mean);
  }
}

// The masks leave islands and slivers, in which a sample must still find a place.
TEST(Cells, NoSampleLandsWhereMasksMeet) {
  const Mesh terrain = TerrainMesh(60);
  const PointSet trees =
      PointsOf(Sample({.domain = Domain::kMesh, .mesh = terrain, .count = 3000}).samples, 3);
  const Request request = {.domain = Domain::kMesh,
                           .mesh = terrain,
                           .count = 70'000,
                           .slope = Interval{0, 25},
                           .avoid = {{ListOf(trees), 0.009}}};
  const Samples samples = Sample(request).samples;
  const std::vector<double> gaps = SortedGaps(samples);
  EXPECT_GT(gaps[0], 0.2 * gaps[gaps.size() / 2]);
  const PointSet points = PointsOf(samples, 3);
  ASSERT_EQ(points.size(), request.count);
  const Neighbours tree({Geometry::kFlat, 3}, trees);
  for (size_t i = 0; i < points.size(); ++i) ASSERT_GE(tree.Nearest(points[i]).distance, 0.009);
}

TEST(Cells, AMinimumDistanceHoldsAcrossTheirBorders) {
  Request request = Dressed();
  request.min_distance = 0;
  request.classes.clear();
  const std::vector<double> gaps = SortedGaps(Sample(request).samples);
  request.min_distance = gaps[gaps.size() / 500];
  const Samples apart = Sample(request).samples;
  EXPECT_EQ(apart.size(), request.count);
  EXPECT_GE(SortedGaps(apart)[0], request.min_distance);
}

TEST(Cells, NoCountIsACliff) {
  const auto first_percentile = [](size_t count) {
    const Request request = {.domain = Domain::kMesh, .mesh = SliverMesh(), .count = count};
    return SortedGaps(Sample(request).samples)[count / 100] * std::sqrt(count);
  };
  for (const size_t count : {1 << 15, 1 << 16}) {
    EXPECT_NEAR(first_percentile(count + 1) / first_percentile(count), 1, 0.03) << count;
  }
}

TEST(Cells, AWindowOfAHundredBillionIsEvenAndWellSpread) {
  constexpr double kSide = 2e-4;
  const Request request = {.domain = Domain::kMesh,
                           .mesh = GridMesh(),
                           .count = 100'000'000'000,
                           .within = Window{{0.7, 0.3, 0}, {0.7 + kSide, 0.3 + kSide, 0}},
                           .id = true};
  const Samples samples = Sample(request).samples;
  EXPECT_NEAR(samples.size(), 1e11 * kSide * kSide, 25);
  EXPECT_GT(SortedGaps(samples)[0] * std::sqrt(1e11), 0.75);
  EXPECT_GT(IdsOf(samples)[0], UINT32_MAX);
}

TEST(Cells, AnEmptyChoiceIsATableWithoutRows) {
  for (const Request& request :
       {Request{.count = 1'000'000'000, .within = Window{{2, 2, 2}, {3, 3, 3}}},
        {.count = 2, .part = Part{0, 5}}}) {
    const Samples samples = Sample(request).samples;
    EXPECT_EQ(samples.size(), 0);
    EXPECT_NE(samples.FindReals("z"), nullptr);
  }
}

TEST(Cells, TheLimitBoundsTheRowsAndNotTheSet) {
  Request request = {.count = 1'000'000'000, .max_count = 1000, .part = Part{5, 1'000'000}};
  EXPECT_EQ(Sample(request).samples.size(), 1000);
  request.part.reset();
  request.within = Window{{0, 0, 0}, {0.01, 0.01, 1}};
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request); }), HasSubstr("the limit is 1000"));
  const Request all = {.domain = Domain::kBox,
                       .count = 1'000'000'000'000,
                       .max_count = 1000,
                       .within = Window{{0, 0}, {1, 1}}};
  EXPECT_THAT(ErrorOf([&] { (void)Sample(all); }), HasSubstr("the window holds at least"));
  request.progressive = true;
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request); }),
              HasSubstr("a progressive order needs the whole set"));
}

TEST(Cells, AWindowKeepsTheTrianglesOfTheHullThatLieInIt) {
  Request request = {.count = 500, .hull = true, .id = true};
  std::vector<Triangle> wanted = Sample(request).hull;
  request.within = Window{{-1, -1, 0}, {1, 1, 1}};
  Result half = Sample(request);
  const std::vector<size_t> ids = IdsOf(half.samples);
  std::erase_if(wanted, [&](const Triangle& triangle) {
    return std::ranges::any_of(
        triangle, [&](uint32_t corner) { return std::ranges::count(ids, corner) == 0; });
  });
  for (Triangle& triangle : half.hull) {
    for (uint32_t& corner : triangle) corner = ids.at(corner);
  }
  EXPECT_GT(wanted.size(), 400);
  EXPECT_EQ(half.hull, wanted);
}

size_t MostInABin(const std::vector<double>& values, size_t bins) {
  std::vector<size_t> counts(bins);
  for (const double value : values) ++counts[std::min<size_t>(value * bins, bins - 1)];
  return std::ranges::max(counts);
}

TEST(ThinTargets, ABandIsFilledAllAlongAndAcross) {
  Mesh wall = GridMesh(1);
  for (Vec3& p : wall.positions) std::swap(p[1], p[2]);
  Request request = {
      .domain = Domain::kMesh, .mesh = wall, .count = 100, .height = Interval{0, 1e-4}};
  const Samples samples = Sample(request).samples;
  EXPECT_LE(MostInABin(*samples.FindReals("x"), 10), 11);

  request.count = 2000;
  request.height = Interval{0, 1e-5};
  std::vector<double> heights = *Sample(request).samples.FindReals("z");
  for (double& height : heights) height /= 1e-5;
  EXPECT_LE(MostInABin(heights, 5), 1.15 * 400);
}

TEST(ThinTargets, ASlabIsFilledAllAcross) {
  for (const auto& [size, count] : {std::pair{10.0, 40U}, {100.0, 2000U}}) {
    const Request request = {
        .domain = Domain::kBox, .dimension = 3, .count = count, .size = {1, size, size * size}};
    const Samples samples = Sample(request).samples;
    EXPECT_LE(MostInABin(*samples.FindReals("x"), 5), 1.3 * count / 5);
  }
}

}  // namespace
}  // namespace nesots
