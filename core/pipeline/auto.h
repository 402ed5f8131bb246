// `Method::kAuto`: a stratified start, then pair forces, or sliced transport where they fail.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/base/progress.h"
#include "core/geometry/point_set.h"
#include "core/measure/measure.h"
#include "core/measure/surface_measure.h"
#include "core/mesh/surface_point.h"
#include "nesots/request.h"

namespace nesots {

// `count` distinct samples within the target's support. The points of `start`, of which there may
// be up to `count`, become the first rows, and the first `pinned` of them do not move.
[[nodiscard]] PointSet SampleAuto(const Measure& target, const Request& request, size_t count,
                                  const PointSet& start, Progress& progress, size_t pinned = 0);
[[nodiscard]] std::vector<SurfacePoint> SampleAuto(const SurfaceMeasure& target,
                                                   const Request& request, size_t count,
                                                   std::span<const SurfacePoint> start,
                                                   Progress& progress, size_t pinned = 0);

}  // namespace nesots
