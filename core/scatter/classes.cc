// The classes are first dealt along the rows, which fixes their totals. Then neighbours swap their
// classes wherever that moves like away from like.
#include "core/scatter/classes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/geometry/z_order.h"
#include "core/order/subset.h"
#include "core/scatter/class_swaps.h"

namespace nesots {
namespace {

// The depth of the band on each side of a border, in links. Its swaps depend on points that are
// about four links deeper, so a wider band would need a wider margin.
constexpr int kBand = 3;
// Cells see their margins a little out of place, so they could disagree about a slighter gain.
constexpr float kLeastGainInBand = 10;

std::vector<double> Normalized(std::span<const double> shares) {
  std::vector<double> parts(shares.begin(), shares.end());
  for (double& part : parts) part /= std::ranges::max(shares);  // So that the sum is finite.
  const double total = std::accumulate(parts.begin(), parts.end(), 0.0);
  for (double& part : parts) part /= total;
  return parts;
}

// Whole numbers in proportion to `weights` that sum to `count`.
std::vector<uint64_t> Quotas(std::vector<double> weights, uint64_t count) {
  std::partial_sum(weights.begin(), weights.end(), weights.begin());
  std::vector<uint64_t> quotas;
  uint64_t given = 0;
  for (const double so_far : weights) {
    quotas.push_back(std::llround(so_far / weights.back() * static_cast<double>(count)) - given);
    given += quotas.back();
  }
  return quotas;
}

// Gives each row a class that depends on no other row. The rarest class takes its quota at even
// steps, and each further class does the same with the rows that are left.
class Dealer {
 public:
  Dealer(std::span<const uint64_t> quotas, Random random) {
    uint64_t rows = std::accumulate(quotas.begin(), quotas.end(), uint64_t{0});
    for (uint32_t kind = 0; kind < quotas.size(); ++kind) {
      if (quotas[kind] > 0) takers_.push_back({.kind = kind, .quota = quotas[kind]});
    }
    std::ranges::stable_sort(takers_, {}, &Taker::quota);
    for (Taker& taker : takers_) {
      taker.rows = rows;
      taker.due = taker.phase = random.Bits() % rows;
      rows -= taker.quota;
    }
  }

  // Quickest for the row after the last.
  uint32_t ClassOf(uint64_t row) {
    if (row != next_) Seek(row);
    next_ = row + 1;
    for (Taker& taker : takers_) {
      taker.due += taker.quota;
      if (taker.due < taker.rows) continue;
      taker.due -= taker.rows;
      return taker.kind;
    }
    return kNoClass;  // Never, since the last class takes every row that is left.
  }

 private:
  struct Taker {
    uint32_t kind;
    uint64_t quota;
    uint64_t rows;   // How many the rarer classes leave.
    uint64_t phase;  // The value of `due` at the first row.
    uint64_t due;    // It grows by `quota` at each row, and `rows` of it earn one.
  };

  void Seek(uint64_t row) {
    for (Taker& taker : takers_) {
      const __uint128_t due = static_cast<__uint128_t>(row) * taker.quota + taker.phase;
      taker.due = static_cast<uint64_t>(due % taker.rows);
      row -= static_cast<uint64_t>(due / taker.rows);
    }
  }

  std::vector<Taker> takers_;
  uint64_t next_ = 0;
};

// How many links each point is from the other side of a border, up to 255.
std::vector<uint8_t> Depths(const ClassSwaps& swaps, std::span<const Zone> sides) {
  std::vector<uint8_t> depths(sides.size(), 255);
  const auto lower = [&](size_t i) {
    int depth = depths[i];
    for (const uint32_t j : swaps.Partners(i)) {
      depth = std::min(depth, sides[j] == sides[i] ? depths[j] + 1 : 1);
    }
    depths[i] = depth;
  };
  for (size_t i = 0; i < sides.size(); ++i) lower(i);
  for (size_t i = sides.size(); i-- > 0;) lower(i);
  return depths;
}

// Two cells cannot see each other's swaps. So each first makes the swaps in a band on both sides of
// their border, and they come to nearly the same classes there. Then each spreads its own points,
// and holds those that touch the border.
void SpreadInCell(std::span<const Zone> sides, ClassSwaps& swaps) {
  const std::vector<uint8_t> depths = Depths(swaps, sides);
  std::vector<Zone> zones(sides.size());
  for (size_t i = 0; i < zones.size(); ++i) zones[i] = depths[i] <= kBand ? sides[i] : Zone::kHeld;
  swaps.Spread({.zones = zones, .least_gain = kLeastGainInBand});
  for (size_t i = 0; i < zones.size(); ++i) {
    zones[i] = depths[i] > 1 && sides[i] == Zone::kOwn ? Zone::kOwn : Zone::kHeld;
  }
  swaps.Spread({.zones = zones, .depths = depths});
}

}  // namespace

void AssignClasses(const Space& space, const PointSet& points, std::span<const double> shares,
                   Random random, std::span<uint32_t> classes) {
  const size_t open = std::ranges::count(classes, kNoClass);
  if (open == 0) return;
  const std::vector<double> parts = Normalized(shares);
  std::vector<double> lacking = parts;
  for (double& each : lacking) each *= static_cast<double>(classes.size());
  for (const uint32_t kind : classes) {
    if (kind != kNoClass) lacking[kind] = std::max(lacking[kind] - 1, 0.0);
  }
  Dealer dealer(Quotas(lacking, open), random);
  const std::vector<uint32_t> order = ZOrder(points, points.width());
  std::vector<uint32_t> sorted;
  std::vector<Zone> zones;
  for (uint64_t row = 0; const uint32_t i : order) {
    sorted.push_back(classes[i] == kNoClass ? dealer.ClassOf(row++) : classes[i]);
    zones.push_back(classes[i] == kNoClass ? Zone::kOwn : Zone::kHeld);
  }
  if (parts.size() > 1 && space.dimension <= kMostSearchedDimension) {
    ClassSwaps(FlatPoints(space, points, order), parts, sorted).Spread({.zones = zones});
  }
  for (size_t k = 0; k < order.size(); ++k) classes[order[k]] = sorted[k];
}

std::vector<uint32_t> ClassesInCell(const Space& space, const PointSet& points,
                                    std::span<const uint64_t> rows, size_t own, uint64_t count,
                                    std::span<const double> shares, Random random) {
  if (own == 0 || shares.size() == 1) return std::vector<uint32_t>(own);
  // In the order of the rows, every cell meets the points that they share in the same order.
  std::vector<uint32_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  const auto row_of = [&](uint32_t i) { return rows[i]; };
  std::ranges::sort(order.begin() + own, order.end(), {}, row_of);
  std::ranges::inplace_merge(order, order.begin() + own, {}, row_of);

  const std::vector<double> parts = Normalized(shares);
  Dealer dealer(Quotas(parts, count), random);
  std::vector<uint32_t> sorted;
  std::vector<Zone> sides;
  for (const uint32_t i : order) {
    sorted.push_back(dealer.ClassOf(rows[i]));
    sides.push_back(i < own ? Zone::kOwn : Zone::kMargin);
  }
  ClassSwaps swaps(FlatPoints(space, points, order), parts, sorted);
  SpreadInCell(sides, swaps);
  const auto first = sorted.begin() + (std::ranges::find(order, 0) - order.begin());
  return {first, first + own};
}

}  // namespace nesots
