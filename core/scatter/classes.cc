// Each class takes a stratified subset of what is left, the rarest first. Then neighbours swap
// their classes wherever that moves like away from like.
#include "core/scatter/classes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"
#include "core/order/subset.h"

namespace nesots {
namespace {

// A point's links must reach the first ring of its own class.
constexpr double kLinksToItsClass = 3.5;
// That would take too many for a rarer class than this. It is spread by itself, and then left
// alone.
constexpr double kRare = 0.06;
constexpr size_t kPartners = 6;  // The nearest links, with which a point may swap.
constexpr int kSweeps = 48;
// The energy that a swap may cost at first, where a pair at its class's spacing has about 1.
constexpr double kFirstTemperature = 0.5;
constexpr int kPower = 3;  // Of the inverse square distance.
constexpr size_t kBlock = 1 << 14;

// How many more points each class gets, of `open` in all.
std::vector<size_t> Quotas(std::span<const double> shares, std::span<const uint32_t> classes,
                           size_t open) {
  std::vector<double> lacking(shares.begin(), shares.end());
  for (double& share : lacking) share *= static_cast<double>(classes.size());
  for (const uint32_t kind : classes) {
    if (kind != kNoClass) --lacking[kind];
  }
  for (double& each : lacking) each = std::max(each, 0.0);
  std::partial_sum(lacking.begin(), lacking.end(), lacking.begin());
  std::vector<size_t> quotas;
  size_t given = 0;
  for (const double so_far : lacking) {
    quotas.push_back(std::llround(so_far / lacking.back() * static_cast<double>(open)) - given);
    given += quotas.back();
  }
  return quotas;
}

class Swaps {
 public:
  Swaps(const Space& space, const PointSet& points, std::span<const double> shares, double rarest)
      : width_(std::min(std::max(static_cast<size_t>(kLinksToItsClass / rarest), 2 * kPartners),
                        points.size() - 1)),
        links_(points.size() * width_) {
    for (const double share : shares) weights_.push_back(std::pow(share, -kPower));
    const Neighbours tree(space, points);
    ParallelFor(points.size(), 256, [&](size_t i) {
      const std::vector<Neighbour> nearest = tree.Nearest(points[i], width_ + 1);
      // The square of the local spacing, as if on a surface.
      const double unit = 3.6 * std::pow(nearest.back().distance, 2) / static_cast<double>(width_);
      for (size_t k = 1; k < nearest.size(); ++k) {
        const double nearness = std::min(unit / std::pow(nearest[k].distance, 2), 100.0);
        links_[i * width_ + k - 1] = {nearest[k].index,
                                      static_cast<float>(std::pow(nearness, kPower))};
      }
    });
  }

  // Blocks swap among their own points, and see the others as they were before the sweep.
  void Sweep(const std::vector<bool>& free, double temperature, Random random,
             std::vector<uint32_t>& classes) const {
    const std::vector<uint32_t> before = classes;
    ParallelBlocks(classes.size(), kBlock, [&](size_t begin, size_t end) {
      Random own = random.Fork(begin);
      // What it costs that point `i` turns from one class to another, as its partner turns back.
      const auto cost = [&](size_t i, size_t partner, uint32_t from, uint32_t to) {
        float gained = 0;
        float lost = 0;
        for (const auto [j, energy] : std::span(links_).subspan(i * width_, width_)) {
          const uint32_t kind = j >= begin && j < end ? classes[j] : before[j];
          gained += kind == to && j != partner ? energy : 0;
          lost += kind == from ? energy : 0;
        }
        return weights_[to] * gained - weights_[from] * lost;
      };
      for (size_t i = begin; i < end; ++i) {
        const size_t j = links_[i * width_ + own.Below(std::min(kPartners, width_))].point;
        if (j < begin || j >= end || !free[i] || !free[j] || classes[i] == classes[j]) continue;
        if (cost(i, j, classes[i], classes[j]) + cost(j, i, classes[j], classes[i]) <
            -temperature * std::log(1 - own.Uniform())) {
          std::swap(classes[i], classes[j]);
        }
      }
    });
  }

 private:
  struct Link {
    uint32_t point;
    float energy;
  };

  size_t width_;
  std::vector<Link> links_;
  std::vector<double> weights_;  // They measure each class in its own spacing.
};

void SwapApart(const Space& space, const PointSet& points, std::span<const double> shares,
               const std::vector<bool>& free, Random random, std::span<uint32_t> classes) {
  double rarest = 1;
  for (const double share : shares) rarest = share < kRare ? rarest : std::min(rarest, share);
  if (rarest == 1 || points.size() < 3 || space.dimension > kMostSearchedDimension) return;
  // In this order the blocks are compact.
  const std::vector<uint32_t> order = ZOrder(points, points.width());
  const Swaps swaps(space, points.Only(order), shares, rarest);
  std::vector<uint32_t> sorted(order.size());
  std::vector<bool> sorted_free(order.size());
  for (size_t k = 0; k < order.size(); ++k) {
    sorted[k] = classes[order[k]];
    sorted_free[k] = free[order[k]];
  }
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    const double temperature = kFirstTemperature * std::max(1 - 1.25 * sweep / kSweeps, 0.0);
    swaps.Sweep(sorted_free, temperature, random.Fork(sweep), sorted);
  }
  for (size_t k = 0; k < order.size(); ++k) classes[order[k]] = sorted[k];
}

}  // namespace

void AssignClasses(const Space& space, const PointSet& points, std::span<const double> shares,
                   Random random, std::span<uint32_t> classes) {
  std::vector<uint32_t> open;
  for (uint32_t i = 0; i < classes.size(); ++i) {
    if (classes[i] == kNoClass) open.push_back(i);
  }
  if (open.empty()) return;
  std::vector<double> parts(shares.begin(), shares.end());
  for (double& part : parts) part /= std::ranges::max(shares);  // So that the sum is finite.
  const double total = std::accumulate(parts.begin(), parts.end(), 0.0);
  for (double& part : parts) part /= total;
  const std::vector<size_t> quotas = Quotas(parts, classes, open.size());

  std::vector<uint32_t> kinds(parts.size());
  std::iota(kinds.begin(), kinds.end(), 0);
  std::ranges::stable_sort(kinds, {}, [&](uint32_t kind) { return parts[kind]; });
  std::vector<bool> free(classes.size());
  for (const uint32_t kind : kinds) {
    const bool rare = parts[kind] < kRare;
    const PointSet left = points.Only(open);
    for (const uint32_t k : rare ? SpreadSubset(space, left, {}, quotas[kind], random.Fork(kind))
                                 : StratifiedSubset(left, {}, quotas[kind], random.Fork(kind))) {
      classes[open[k]] = kind;
      free[open[k]] = !rare;
    }
    std::erase_if(open, [&](uint32_t i) { return classes[i] != kNoClass; });
  }
  SwapApart(space, points, parts, free, random.Fork(parts.size()), classes);
}

}  // namespace nesots
