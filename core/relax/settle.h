#pragma once

#include <cstddef>
#include <span>

#include "core/atlas/atlas.h"
#include "core/geometry/point_set.h"
#include "core/relax/swarm.h"

namespace nesots {

// The samples of these blocks as places of the target, in order. Each lies where the density is not
// zero, and within the `room`.
[[nodiscard]] PointSet Settle(const Atlas& atlas, const Swarm& swarm,
                              std::span<const uint32_t> blocks, const Box& room, Random random);

}  // namespace nesots
