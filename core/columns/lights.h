#pragma once

#include <vector>

#include "core/geometry/point_set.h"
#include "nesots/request.h"

namespace nesots {

// Makes samples of a map into lights: their places u, v in the picture, and shares r, g, b that
// sum to the map's integral. A line, which is `two_sided`, takes light from both of its ends.
[[nodiscard]] std::vector<std::vector<double>> LightColumns(const EnvironmentMap& map,
                                                            const PointSet& directions,
                                                            uint64_t count, bool two_sided);

}  // namespace nesots
