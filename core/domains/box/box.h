#pragma once

#include <memory>
#include <vector>

#include "core/measure/measure.h"

namespace nesots {

// The request's `size`, or what stands in for it.
[[nodiscard]] std::vector<double> SidesOf(const Request& request);

// The density of a request within its box. It may refer to the request.
[[nodiscard]] std::unique_ptr<Measure> MakeBoxMeasure(const Request& request);

}  // namespace nesots
