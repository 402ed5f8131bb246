// An order for samples in which every prefix is well spread and follows their density.
// Entry k of the result is the index of the sample that comes k-th.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/progress.h"
#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "core/mesh/surface_point.h"

namespace nesots {

[[nodiscard]] std::vector<uint32_t> ProgressiveOrder(const Space& space, const PointSet& points,
                                                     Random random, const Progress& progress);
[[nodiscard]] std::vector<uint32_t> ProgressiveOrder(const Mesh& mesh,
                                                     std::span<const SurfacePoint> points,
                                                     Random random, const Progress& progress);

}  // namespace nesots
