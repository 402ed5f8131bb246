// The way from points of a domain into its atlas. `Charts` is an atlas with its domain:
// `SpaceAtlas` or `SurfaceAtlas`, connected.
#pragma once

#include <cstddef>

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

}  // namespace nesots
