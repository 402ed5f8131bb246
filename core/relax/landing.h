// The way from an atlas back to its domain. `Charts` is as in start.h.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/groups.h"
#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/relax/strata.h"

namespace nesots {

// A sample's cube holds the mass of one, at the density where it lies. With less than this, it lies
// on the dark side of an edge.
inline constexpr float kDimmest = 0.8;

// From a point to the nearest node of the tiles around it.
template <int kWidth>
[[nodiscard]] Place<kWidth> WayToNode(const Atlas<kWidth>& atlas, const ChartPoint<kWidth>& point) {
  Place<kWidth> best = {};
  float nearest = INFINITY;
  for (const Link<kWidth>& link : atlas.tiles[point.tile].links) {
    const Tile<kWidth>& tile = atlas.tiles[link.tile];
    const Place<kWidth> place = link.ToThere(point.place);
    if (std::sqrt(Square(place)) > tile.radius + std::sqrt(nearest)) continue;
    for (size_t node = 0; node < tile.nodes.size(); ++node) {
      const Place<kWidth> way = tile.nodes[node].place - place;
      if (Square(way) >= nearest) continue;
      nearest = Square(way);
      best = link.Turned(way);
    }
  }
  return best;
}

// The distance from `point` to the nearest sample but that of `row`, in its spacings and up to two.
template <int kWidth>
[[nodiscard]] float GapAround(const Atlas<kWidth>& atlas,
                              std::span<const ChartPoint<kWidth>> samples, const Groups& by_tile,
                              uint32_t row, const ChartPoint<kWidth>& point) {
  float least = 4 * point.spacing * point.spacing;
  for (const Link<kWidth>& link : atlas.tiles[point.tile].links) {
    const Place<kWidth> place = link.ToThere(point.place);
    if (std::sqrt(Square(place)) > atlas.tiles[link.tile].radius + 2 * point.spacing) continue;
    for (const uint32_t other : by_tile[link.tile]) {
      if (other != row) least = std::min(least, Square(samples[other].place - place));
    }
  }
  return std::sqrt(least) / point.spacing;
}

// The place that a sample tries at an attempt: its own, then some on the way to the nearest node,
// which find the thinnest support, and then others at random, further and further out.
template <int kWidth>
[[nodiscard]] ChartPoint<kWidth> Attempted(const Atlas<kWidth>& atlas, ChartPoint<kWidth> point,
                                           int attempt, bool has_mass, Random random) {
  constexpr int kToNode = 4;
  // In spacings, at each attempt. Any mass is better than none, so then the nearest is best.
  const float widening = has_mass ? 0.02F : 0.006F;
  const auto number = static_cast<float>(attempt);
  if (attempt > kToNode) return Shaken(atlas, point, std::min(widening * number, 0.8F), random);
  point.place += number / kToNode * WayToNode(atlas, point);
  return Shaken(atlas, point, 1e-4F, random);  // Two samples may have one nearest node.
}

// The samples as points of the domain. Forces are blind to an edge that is sharper than the
// spacing, so a sample may lie where the density is far too low for it, or zero. It then moves, in
// `samples` too, to a place nearby where the cube of its gap holds more mass. A few may find none.
template <typename Charts, int kWidth>
[[nodiscard]] typename Charts::Points Landed(const Charts& charts,
                                             std::vector<ChartPoint<kWidth>>& samples,
                                             size_t pinned, Random random) {
  constexpr float kEnough = 0.6;  // As under a gap of 0.72 of a hexagonal lattice's.
  constexpr int kAttempts = 20;   // And six times as many, while it has found no mass at all.
  const Atlas<kWidth>& atlas = charts.atlas();
  typename Charts::Points points = charts.Blank(samples.size());
  std::vector<uint32_t> rows(samples.size());
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<float> at_first = charts.FromCharts(samples, rows, points);
  std::erase_if(rows, [&](uint32_t row) { return row < pinned || at_first[row] >= kDimmest; });
  if (rows.empty()) return points;

  struct Search {
    uint32_t row;
    ChartPoint<kWidth> origin;
    float best = 0;
  };
  std::vector<Search> searches;
  searches.reserve(rows.size());
  for (const uint32_t row : rows) searches.push_back({row, samples[row]});
  const Groups by_tile(atlas.tiles.size(), samples.size(),
                       [&](size_t row) { return samples[row].tile; });
  for (int attempt = 0; attempt < 6 * kAttempts && !searches.empty(); ++attempt) {
    std::vector<ChartPoint<kWidth>> tried(searches.size());
    ParallelFor(tried.size(), 256, [&](size_t k) {
      tried[k] = Attempted(atlas, searches[k].origin, attempt, searches[k].best > 0,
                           random.Fork(attempt).Fork(searches[k].row));
    });
    std::vector<uint32_t> all(tried.size());
    std::iota(all.begin(), all.end(), 0);
    typename Charts::Points scratch = charts.Blank(tried.size());
    std::vector<float> masses = charts.FromCharts(tried, all, scratch);
    ParallelFor(tried.size(), 256, [&](size_t k) {
      if (masses[k] == 0) return;
      const float gap = GapAround<kWidth>(atlas, samples, by_tile, searches[k].row, tried[k]);
      masses[k] = std::min(masses[k], 1.0F) * gap * gap * (atlas.dimension == 3 ? gap : 1);
    });
    for (size_t k = 0; k < tried.size(); ++k) {
      if (masses[k] <= searches[k].best) continue;
      searches[k].best = masses[k];
      samples[searches[k].row] = tried[k];
    }
    const float enough = attempt < kAttempts ? kEnough : 0;
    std::erase_if(searches, [&](const Search& search) { return search.best > enough; });
  }
  charts.FromCharts(samples, rows, points);
  return points;
}

}  // namespace nesots
