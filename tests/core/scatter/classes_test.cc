#include "core/scatter/classes.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stop_token>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"
#include "core/scatter/near_lists.h"
#include "nesots/error.h"

namespace nesots {
namespace {

const Space kPlane = {Geometry::kFlat, 2};

std::vector<uint32_t> FirstIndices(size_t count) {
  std::vector<uint32_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

PointSet IndependentPoints(const Space& space, size_t count) {
  PointSet points(count, space.width());
  Random random(1);
  for (size_t i = 0; i < count; ++i) {
    for (double& x : points[i]) x = space.curvature() == 0 ? random.Uniform() : random.Normal();
    space.Normalize(points[i]);
  }
  return points;
}

// A hexagonal lattice of spacing one, shaken until its gaps are those of blue noise. Its rows
// follow a Z-order curve.
PointSet EvenPoints(size_t side) {
  PointSet points(side * side, 2);
  Random random(2);
  for (size_t i = 0; i < points.size(); ++i) {
    const size_t line = i / side;
    points[i][0] = static_cast<double>(i % side) + 0.5 * static_cast<double>(line % 2);
    points[i][1] = static_cast<double>(line) * std::numbers::sqrt3 / 2;
    for (double& x : points[i]) x += 0.26 * (random.Uniform() - 0.5);
  }
  return points.Only(ZOrder(points, 2));
}

std::vector<uint32_t> OfWhole(const Space& space, const PointSet& points,
                              const std::vector<double>& shares) {
  std::vector<uint32_t> classes(points.size(), kNoClass);
  AssignClasses(space, points, shares, Random(3), classes);
  return classes;
}

// Each cell sees the others' points within `margin`, about a hundredth of a spacing out of place.
std::vector<uint32_t> OfCells(const PointSet& points, const std::vector<double>& shares,
                              size_t cells, double margin) {
  std::vector<uint32_t> classes;
  Random random(4);
  for (size_t cell = 0; cell < cells; ++cell) {
    const size_t begin = points.size() * cell / cells;
    const size_t end = points.size() * (cell + 1) / cells;
    std::vector<uint64_t> rows(end - begin);
    std::iota(rows.begin(), rows.end(), begin);
    const PointSet own = points.Only(std::vector<uint32_t>(rows.begin(), rows.end()));
    const Neighbours tree(kPlane, own);
    PointSet seen = own;
    for (size_t i = points.size(); i-- > 0;) {
      if (i >= begin && i < end) continue;
      if (tree.NearestUpTo(points[i], margin).distance >= margin) continue;
      rows.push_back(i);
      seen.Append(points[i]);
      for (double& x : seen[seen.size() - 1]) x += 0.007 * random.Normal();
    }
    const auto found =
        ClassesInCell(kPlane, seen, rows, own.size(), points.size(), shares, Random(3));
    classes.insert(classes.end(), found.begin(), found.end());
  }
  return classes;
}

// From each point of one class to the nearest other.
std::vector<double> Gaps(const Space& space, const PointSet& points,
                         std::span<const uint32_t> classes, uint32_t kind) {
  std::vector<uint32_t> members = FirstIndices(points.size());
  std::erase_if(members, [&](uint32_t i) { return classes[i] != kind; });
  const PointSet own = points.Only(members);
  const Neighbours tree(space, own);
  std::vector<double> gaps(own.size());
  for (size_t i = 0; i < own.size(); ++i) gaps[i] = tree.Nearest(own[i], 2)[1].distance;
  return gaps;
}

double Mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// The same for `EvenPoints`, in the spacing of the class.
std::vector<double> EvenGaps(const PointSet& points, std::span<const uint32_t> classes,
                             uint32_t kind) {
  std::vector<double> gaps = Gaps(kPlane, points, classes, kind);
  const double share = static_cast<double>(gaps.size()) / static_cast<double>(points.size());
  for (double& gap : gaps) gap *= std::sqrt(share);
  return gaps;
}

TEST(NearLists, EqualBruteForce) {
  for (const int dimension : {1, 2, 3, 5}) {
    for (const size_t count : {1, 2, 9, 13, 64, 65, 700}) {
      const Space space = {Geometry::kFlat, dimension};
      const PointSet points = IndependentPoints(space, count);
      const FlatPoints flat(space, points, ZOrder(points, dimension));
      const std::vector<NearList> lists = NearLists(flat, FirstIndices(count));
      for (size_t i = 0; i < count; ++i) {
        std::vector<float> squares(kNear, INFINITY);
        for (size_t j = 0; j < count; ++j) {
          if (j != i) squares.push_back(flat.SquareDistance(i, j));
        }
        std::ranges::sort(squares);
        for (size_t k = 0; k < kNear; ++k) {
          const uint32_t j = lists[i].members[k];
          ASSERT_EQ(j == i, k + 1 >= count);
          ASSERT_EQ(j == i, std::isinf(lists[i].squares[k]));
          if (j == i) continue;
          ASSERT_NEAR(lists[i].squares[k], squares[k], 1e-3 * squares[k]);
          ASSERT_NEAR(flat.SquareDistance(i, j), squares[k], 1e-3 * squares[k]);
        }
      }
    }
  }
}

TEST(NearLists, HoldTheNearestAlongGeodesics) {
  for (const Space& space : {Space{Geometry::kSphere, 2}, Space{Geometry::kProjective, 2},
                             Space{Geometry::kProjective, 3}, Space{Geometry::kHyperbolic, 2},
                             Space{Geometry::kFlat, 3, {1, 0.5, 1}}}) {
    const PointSet points = IndependentPoints(space, 1000);
    const std::vector<uint32_t> all = FirstIndices(points.size());
    const std::vector<NearList> lists = NearLists(FlatPoints(space, points, all), all);
    const Neighbours tree(space, points);
    for (const uint32_t i : all) {
      ASSERT_EQ(std::ranges::count(lists[i].members, tree.Nearest(points[i], 2)[1].index), 1);
    }
  }
}

TEST(Classes, HaveExactTotalsAndWideGapsInAnyNumberOfCells) {
  const PointSet points = EvenPoints(120);
  for (const std::vector<double>& shares :
       {{1, 2, 3}, {50, 1, 30, 19}, std::vector<double>(24, 1)}) {
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (const auto& classes : {OfWhole(kPlane, points, shares), OfCells(points, shares, 3, 8)}) {
      for (uint32_t kind = 0; kind < shares.size(); ++kind) {
        const std::vector<double> gaps = EvenGaps(points, classes, kind);
        EXPECT_EQ(gaps.size(), 14400 * shares[kind] / total);
        // Half of a lattice cannot be spread as well as half of blue noise.
        EXPECT_GT(Mean(gaps), shares[kind] < total / 2 ? 0.7 : 0.67) << kind << " of " << total;
      }
    }
  }
}

TEST(Classes, AMarginRemovesMostClosePairsAtBorders) {
  const PointSet points = EvenPoints(120);
  for (const std::vector<double>& shares : {{3, 1}, std::vector<double>(12, 1)}) {
    const auto close = [&](const std::vector<uint32_t>& classes) {
      ptrdiff_t count = 0;
      for (uint32_t kind = 0; kind < shares.size(); ++kind) {
        count += std::ranges::count_if(EvenGaps(points, classes, kind),
                                       [](double gap) { return gap < 0.55; });
      }
      return count;
    };
    EXPECT_LT(3 * close(OfCells(points, shares, 7, 8)), close(OfCells(points, shares, 7, 0)));
  }
}

TEST(Classes, AClassWithGapsWiderThanTheMarginDoesNotCrowdAtBorders) {
  const PointSet points = EvenPoints(200);
  const std::vector<double> gaps = EvenGaps(points, OfCells(points, {1, 199}, 4, 8), 0);
  EXPECT_LE(std::ranges::count_if(gaps, [](double gap) { return gap < 0.55; }), 4);
}

TEST(Classes, ACellOfAHugeSetHasItsShares) {
  const PointSet points = EvenPoints(30);
  std::vector<uint64_t> rows(points.size());
  std::iota(rows.begin(), rows.end(), uint64_t{1} << 52);
  const std::vector<double> shares = {1, 2, 3};
  const auto classes = ClassesInCell(kPlane, points, rows, 900, rows[0] * 2 - 1, shares, Random(3));
  for (int kind = 0; kind < 3; ++kind) {
    EXPECT_NEAR(std::ranges::count(classes, kind), 150 * shares[kind], 2);
  }
}

TEST(Classes, AreWiderApartThanByChanceInEverySpace) {
  for (const Space& space : {Space{Geometry::kSphere, 2}, Space{Geometry::kProjective, 3},
                             Space{Geometry::kHyperbolic, 2}, Space{Geometry::kFlat, 1},
                             Space{Geometry::kFlat, 2, {1, 1}}, Space{Geometry::kFlat, 5}}) {
    const PointSet points = IndependentPoints(space, 2000);
    const std::vector<uint32_t> classes = OfWhole(space, points, {1, 4, 15});
    std::vector<uint32_t> chance(points.size(), 2);
    std::fill_n(chance.begin(), 500, 1);
    std::fill_n(chance.begin(), 100, 0);
    for (const uint32_t kind : {0, 1}) {
      EXPECT_GT(Mean(Gaps(space, points, classes, kind)),
                1.2 * Mean(Gaps(space, points, chance, kind)));
    }
  }
}

TEST(Classes, EightInALatticeOfCubesHardlyTouchTheirLike) {
  const Space space = {Geometry::kFlat, 3};
  PointSet points(4096, 3);
  Random random(6);
  for (size_t i = 0; i < points.size(); ++i) {
    for (size_t axis = 0; axis < 3; ++axis) {
      points[i][axis] = static_cast<double>(i >> (4 * axis) & 15) + 0.2 * random.Uniform();
    }
  }
  const std::vector<uint32_t> classes = OfWhole(space, points, {3, 3, 3, 3, 3, 3, 3, 2});
  const std::vector<double> gaps = Gaps(space, points, classes, 0);
  EXPECT_LT(std::ranges::count_if(gaps, [](double gap) { return gap < 1.1; }), 10);
}

TEST(Classes, PresetOnesStayAndCountTowardsTheShares) {
  const PointSet points = EvenPoints(60);
  const std::vector<double> shares = {1, 8, 11};
  const std::vector<uint32_t> before = OfWhole(kPlane, points, shares);
  std::vector<uint32_t> after = before;
  std::fill_n(after.begin(), 1000, kNoClass);
  AssignClasses(kPlane, points, shares, Random(5), after);
  EXPECT_TRUE(std::equal(after.begin() + 1000, after.end(), before.begin() + 1000));
  for (uint32_t kind = 0; kind < 3; ++kind) {
    EXPECT_EQ(std::ranges::count(after, kind), 180 * shares[kind]);
  }
}

TEST(Classes, TakeTinySetsCoincidentPointsAndExtremeShares) {
  for (const Space& space : {kPlane, Space{Geometry::kFlat, 40}}) {
    for (const size_t count : {0, 1, 2, 7, 300}) {
      for (const PointSet& points :
           {IndependentPoints(space, count), PointSet(count, space.width())}) {
        EXPECT_EQ(std::ranges::count(OfWhole(space, points, {1e-300, 1e300}), 1), count);
        EXPECT_EQ(std::ranges::count(OfWhole(space, points, {1, 4, 5}), 0), (count + 5) / 10);
      }
    }
  }
}

TEST(Classes, DependOnNeitherThreadsNorVectorWidth) {
  const PointSet points = EvenPoints(370);  // More than one thread's block.
  const std::vector<double> shares = {50, 1, 30, 19};
  const std::vector<uint32_t> classes = OfWhole(kPlane, points, shares);
  hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL);
  WithThreads(1, [&] { EXPECT_TRUE(OfWhole(kPlane, points, shares) == classes); });
  hwy::DisableTargets(0);
}

TEST(Classes, HearACancellation) {
  const std::stop_source source;
  source.request_stop();
  const PointSet points = EvenPoints(10);
  const auto work = [&] { OfWhole(kPlane, points, {1, 1}); };
  EXPECT_THROW(WithThreads(1, work, source.get_token()), Error);
}

}  // namespace
}  // namespace nesots
