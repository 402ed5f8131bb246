#include "core/order/subset.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"

namespace nesots {
namespace {

// A step goes to one of so many points, and away from so many of the subset: about two rings each.
constexpr size_t kSteps = 16;
constexpr size_t kRivals = 12;
// Further rounds gain under a hundredth of a spacing.
constexpr int kRounds = 3;
constexpr int kSweepsARound = 2;
// With more of the points chosen than this, there is hardly one to step to.
constexpr double kCrowded = 0.8;

template <size_t kSize>
std::vector<std::array<uint32_t, kSize>> NearestTo(const PointSet& queries,
                                                   const Neighbours& tree) {
  std::vector<std::array<uint32_t, kSize>> lists(queries.size());
  ParallelFor(lists.size(), 256, [&](size_t i) {
    const std::vector<Neighbour> nearest = tree.Nearest(queries[i], kSize);
    for (size_t k = 0; k < kSize; ++k) lists[i][k] = nearest[k < nearest.size() ? k : 0].index;
  });
  return lists;
}

// Lowers the sum of the inverse sixth powers of the gaps, one member at a time.
void StepApart(const Space& space, const PointSet& points, const Neighbours& tree,
               std::span<uint32_t> subset, std::vector<bool>& taken) {
  const PointSet members = points.Only(subset);
  const auto steps = NearestTo<kSteps>(members, tree);
  const auto rivals = NearestTo<kRivals + 1>(members, Neighbours(space, members));
  const auto step = [&](size_t i) {
    const double unit = space.Distance(members[i], members[rivals[i][1]]);
    double least = INFINITY;
    taken[subset[i]] = false;
    for (const uint32_t place : steps[i]) {
      if (taken[place]) continue;
      double energy = 0;
      for (size_t k = 0; k <= kRivals && energy < least; ++k) {
        if (rivals[i][k] == i) continue;
        const double nearness = unit / space.Distance(points[place], points[subset[rivals[i][k]]]);
        energy += std::pow(nearness * nearness * nearness, 2);
      }
      if (!(energy < least)) continue;
      least = energy;
      subset[i] = place;
    }
    taken[subset[i]] = true;
  };
  for (int sweep = 0; sweep < kSweepsARound; ++sweep) {
    // One block after the other, so that a cancellation is heard between them.
    for (size_t first = 0; first < subset.size(); first += 4096) {
      const size_t size = std::min<size_t>(subset.size() - first, 4096);
      ParallelFor(size, size, [&](size_t k) { step(first + k); });
    }
  }
}

}  // namespace

double WeightAPlace(std::vector<double> weights, size_t count) {
  std::ranges::sort(weights);
  std::vector<double> sums(weights.size());
  std::partial_sum(weights.begin(), weights.end(), sums.begin());
  size_t last = weights.size() - 1;
  for (; count > 1 && weights[last] * static_cast<double>(count) > sums[last]; --count) --last;
  return sums[last] / static_cast<double>(count);
}

// Systematic sampling along the Z-order curve.
std::vector<uint32_t> StratifiedSubset(const PointSet& points, std::span<const double> weights,
                                       size_t count, Random random) {
  std::vector<uint32_t> subset;
  if (count == 0) return subset;
  const double place = weights.empty()
                           ? static_cast<double>(points.size()) / static_cast<double>(count)
                           : WeightAPlace({weights.begin(), weights.end()}, count);
  double due = random.Uniform();
  size_t left = points.size();
  for (const uint32_t i : ZOrder(points, points.width())) {
    due += std::min((weights.empty() ? 1 : weights[i]) / place, 1.0);
    const size_t missing = count - subset.size();
    if ((due >= 1 && missing > 0) || missing == left) {
      subset.push_back(i);
      due -= 1;
    }
    --left;
  }
  return subset;
}

std::vector<uint32_t> SpreadSubset(const Space& space, const PointSet& points,
                                   std::span<const double> weights, size_t count, Random random) {
  std::vector<uint32_t> subset = StratifiedSubset(points, weights, count, random);
  if (count > 1 && space.dimension <= kMostSearchedDimension &&
      static_cast<double>(count) < kCrowded * static_cast<double>(points.size())) {
    const Neighbours tree(space, points);
    std::vector<bool> taken(points.size());
    for (const uint32_t i : subset) taken[i] = true;
    for (int round = 0; round < kRounds; ++round) StepApart(space, points, tree, subset, taken);
  }
  std::ranges::sort(subset);
  return subset;
}

}  // namespace nesots
