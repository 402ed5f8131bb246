#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/cells/strata.h"
#include "core/geometry/point_set.h"

namespace nesots {

// As many samples as the strata have, fit for a relaxation that only acts nearby. The given places
// are the first rows, and stay where they are. The other samples, and given ones that are far from
// all mass, go where the target has most mass to spare; but pinned ones that are so far are left
// out.
//
// If all are given, none is pinned and they follow the target no better than white noise does, each
// moves to a stratum of its own: a near one if one is free.
[[nodiscard]] std::vector<SeedBlock> Adopt(const Atlas& atlas,
                                           std::span<const SeedBlock* const> strata,
                                           const PointSet& given, size_t pinned);

}  // namespace nesots
