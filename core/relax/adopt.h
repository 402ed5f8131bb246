#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/random.h"
#include "core/relax/strata.h"

namespace nesots {

// `count` samples, of which the given points are the first, fit for a relaxation that only acts
// nearby. The given points stay where they are; the other samples, and given points that have no
// place in the atlas, go where the target has most mass to spare.
//
// But if all are given, none is pinned and they follow the target no better than white noise does,
// each moves to a stratum of its own: a near one if one is free.
template <int kWidth>
[[nodiscard]] Start<kWidth> Adopt(const Atlas<kWidth>& atlas,
                                  std::vector<std::optional<ChartPoint<kWidth>>> given,
                                  size_t count, size_t pinned, Random random);

}  // namespace nesots
