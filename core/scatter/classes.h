#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots {

inline constexpr uint32_t kNoClass = ~uint32_t{0};

// Gives a class to each point whose entry is `kNoClass`, so that each class is well spread and all
// together come as near to the shares as they can.
void AssignClasses(const Space& space, const PointSet& points, std::span<const double> shares,
                   Random random, std::span<uint32_t> classes);

}  // namespace nesots
