#pragma once

#include <cstddef>
#include <memory>

#include "core/atlas/atlas.h"
#include "core/base/random.h"
#include "core/measure/measure.h"

namespace nesots {

// For `count` samples of a measure on a model space, whose points are its places. It refers to the
// target. Its positions are those of the space that a sphere lies in, of the Poincaré ball, which
// keeps the shapes of small things, or of flat space itself.
//
// Null unless the dimension is 2 or 3, and in hyperbolic space if a sample's share is not small.
[[nodiscard]] std::unique_ptr<Atlas> MakeAtlas(const Measure& target, size_t count, Random random);

}  // namespace nesots
