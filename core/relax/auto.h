// `Method::kAuto` for a whole set: cells, or sliced transport where there is no atlas.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/base/progress.h"
#include "core/geometry/point_set.h"
#include "core/measure/measure.h"
#include "core/measure/surface_measure.h"
#include "core/mesh/surface_point.h"
#include "core/relax/cell.h"
#include "nesots/request.h"

namespace nesots {

// The cells of `count` samples. They refer to the target. Null if it has no atlas.
[[nodiscard]] std::unique_ptr<Cells> MakeCells(const Measure& target, const Request& request,
                                               size_t count);
[[nodiscard]] std::unique_ptr<Cells> MakeCells(const SurfaceMeasure& target, const Request& request,
                                               size_t count);

// `count` distinct samples within the target's support. The points of `start`, of which there may
// be up to `count`, become the first rows, and the first `pinned` of them do not move.
[[nodiscard]] PointSet SampleAuto(const Measure& target, const Request& request, size_t count,
                                  const PointSet& start, Progress& progress);
[[nodiscard]] std::vector<SurfacePoint> SampleAuto(const SurfaceMeasure& target,
                                                   const Request& request, size_t count,
                                                   std::span<const SurfacePoint> start,
                                                   Progress& progress, size_t pinned = 0);

// The start of the default method, for another: the centres of `count` compact pieces of equal
// mass, or `given`, which holds `count` points or none, as `Adopt` takes them.
[[nodiscard]] std::vector<SurfacePoint> StratifiedStart(const SurfaceMeasure& target, size_t count,
                                                        std::span<const SurfacePoint> given,
                                                        Random random);

}  // namespace nesots
