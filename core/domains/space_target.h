#pragma once

#include <memory>

#include "core/domains/target.h"
#include "core/measure/measure.h"

namespace nesots {

// The target of a domain that is a `Measure`: its places are the points of the measure's space.
[[nodiscard]] std::unique_ptr<Target> MakeSpaceTarget(const Request& request,
                                                      std::unique_ptr<Measure> measure);

}  // namespace nesots
