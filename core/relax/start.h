// The way from points of a domain into its atlas, and back. `Charts` is an atlas with its domain:
// `SpaceAtlas` or `SurfaceAtlas`, connected.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/relax/adopt.h"
#include "core/relax/strata.h"

namespace nesots {

// Where the samples stand before they relax: at the given points as `Adopt` takes them, or without
// any in strata.
template <typename Charts, typename Points>
[[nodiscard]] auto StartIn(const Charts& charts, size_t count, const Points& given, size_t pinned,
                           Random random) {
  return given.size() == 0 ? StratumCentres(charts.atlas(), count, random)
                           : Adopt(charts.atlas(), charts.ToCharts(given), count, pinned, random);
}

// A sample's cube holds the mass of one, at the density where it lies. With less than this, it lies
// on the dark side of an edge.
inline constexpr float kDimmest = 0.5;

// The samples as points of the domain. Forces are blind to an edge that is sharper than the
// spacing, so a sample may lie where the density is far too low for it, or zero. It then tries
// places around it, further and further out, and is moved in `samples` too. A few may find none.
template <typename Charts, int kWidth>
[[nodiscard]] typename Charts::Points Landed(const Charts& charts,
                                             std::vector<ChartPoint<kWidth>>& samples,
                                             Random random) {
  typename Charts::Points points = charts.Blank(samples.size());
  std::vector<uint32_t> rows(samples.size());
  std::iota(rows.begin(), rows.end(), 0);

  // Leaves in `rows` those whose cubes hold no more than `least` samples' mass.
  const auto search = [&](float least, int tries, float furthest) {
    std::vector<ChartPoint<kWidth>> wanted;
    for (int attempt = 0; !rows.empty(); ++attempt) {
      const std::vector<float> masses = charts.FromCharts(samples, rows, points);
      size_t left = 0;
      for (size_t k = 0; k < rows.size(); ++k) {
        if (masses[k] > least) continue;
        if (attempt == 0) wanted.push_back(samples[rows[k]]);
        wanted[left] = wanted[attempt == 0 ? left : k];
        rows[left++] = rows[k];
      }
      rows.resize(left);
      const float reach = attempt == tries ? 0 : furthest * (attempt + 1) / tries;
      ParallelFor(left, 4096, [&](size_t k) {
        Random own = random.Fork(attempt).Fork(rows[k]);
        samples[rows[k]] = Shaken(charts.atlas(), wanted[k], reach, own);
      });
      if (attempt == tries) return;
    }
  };
  search(kDimmest, 16, 0.4);
  search(0, 48, 0.8);
  return points;
}

}  // namespace nesots
