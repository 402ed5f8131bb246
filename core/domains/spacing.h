// The count at which the mean distance from a sample to its nearest neighbour is about `spacing`.
// It is whole and at least one, but may be past any limit or infinite.
#pragma once

#include "core/measure/measure.h"
#include "core/measure/surface_measure.h"
#include "nesots/request.h"

namespace nesots {

[[nodiscard]] double CountForSpacing(const Measure& target, double spacing,
                                     Pattern pattern = Pattern::kNatural);
[[nodiscard]] double CountForSpacing(const SurfaceMeasure& target, double spacing,
                                     Pattern pattern = Pattern::kNatural);

}  // namespace nesots
