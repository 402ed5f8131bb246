#pragma once

#include <cstddef>
#include <memory>

#include "core/atlas/atlas.h"
#include "core/measure/surface_measure.h"

namespace nesots {

// For `count` samples of a measure on any mesh. Its charts are the triangles, and its places are
// those of core/mesh/places.h. It refers to the target.
[[nodiscard]] std::unique_ptr<Atlas> MakeAtlas(const SurfaceMeasure& target, size_t count);

}  // namespace nesots
