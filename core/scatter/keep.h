#pragma once

#include <cstddef>

#include "core/domains/target.h"

namespace nesots {

// `count` samples of a mesh's target: first those of `Request::keep` that remain,
// in their order, and then the new ones. Only those around a change move.
[[nodiscard]] Placement SpreadKeeping(const Target& target, const Request& request, size_t count,
                                      Progress& progress);

}  // namespace nesots
