#pragma once

#include <span>

#include "core/atlas/surface_atlas.h"

namespace nesots {

// Samples that are far apart along the surface may still meet in space, where parts cross or a limb
// is thin. This nudges apart the worst few that are closer than `gap` spacings, as far as their
// gaps along the surface can spare. The first `pinned` stay. `points` are the `samples` on the
// mesh, and both change.
void KeepClear(const SurfaceAtlas& charts, float gap, size_t pinned,
               std::span<ChartPoint<2>> samples, std::span<SurfacePoint> points);

}  // namespace nesots
