#pragma once

#include "core/measure/surface_measure.h"
#include "core/mesh/unfolding.h"

namespace nesots {

// The mass within `radius` of a point along the surface, over the area of a flat disc of that
// radius, which is in the unit of the unfolding. On a part that lies wholly within the disc, and so
// has no length to speak of, it is the density at the point.
[[nodiscard]] double MeanDensityAround(const SurfaceMeasure& target, const SurfacePoint& point,
                                       double radius, Unfolding& unfolding);

}  // namespace nesots
