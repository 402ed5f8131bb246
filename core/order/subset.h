// Well-spread subsets of points that cannot move.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots {

// Above this dimension a k-d tree is little better than a scan.
inline constexpr int kMostSearchedDimension = 5;

// The weight that earns one of `count` places, given that no point can have more than one.
[[nodiscard]] double WeightAPlace(std::vector<double> weights, size_t count);

// The indices of `count` of the points, stratified by their positive weights, or evenly if there
// are none. Requires that there are so many.
[[nodiscard]] std::vector<uint32_t> StratifiedSubset(const PointSet& points,
                                                     std::span<const double> weights, size_t count,
                                                     Random random);

// The same, after each has stepped away from the others over a few points nearby. In rising order.
[[nodiscard]] std::vector<uint32_t> SpreadSubset(const Space& space, const PointSet& points,
                                                 std::span<const double> weights, size_t count,
                                                 Random random);

}  // namespace nesots
