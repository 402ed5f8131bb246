// `Request::min_distance`.
#pragma once

#include <cstddef>

#include "core/domains/target.h"

namespace nesots {

// About how many samples fit at that distance where the target is densest. It is whole and at least
// one, but may be past any limit.
[[nodiscard]] double CountThatFits(const Target& target, double distance);

// The target's samples, no two of them closer than the request allows. If it has no other count,
// they are as many as fit; if it has, it throws `Error` unless `count` do.
[[nodiscard]] Placement SpreadApart(const Target& target, const Request& request, size_t count,
                                    Progress& progress);

}  // namespace nesots
