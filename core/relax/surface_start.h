#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/measure/surface_measure.h"

namespace nesots {

// The start of the default method, for another: the centres of `count` compact pieces of equal
// mass, or `given`, which holds `count` points or none, as `Adopt` takes them.
[[nodiscard]] std::vector<SurfacePoint> StratifiedStart(const SurfaceMeasure& target, size_t count,
                                                        std::span<const SurfacePoint> given,
                                                        Random random);

}  // namespace nesots
