// The tuned settings of the stages of `Method::kAuto`. docs/methods.md gives what they reach.
#pragma once

#include <cstddef>

#include "core/measure/measure.h"
#include "core/refine/atlas.h"
#include "core/refine/relax.h"
#include "core/transport/sliced.h"
#include "nesots/request.h"

namespace nesots {

struct Recipe {
  Resolution resolution;
  RelaxSettings relax;
};

// For a local refinement in dimension 2 or 3.
[[nodiscard]] Recipe RecipeFor(const Request& request, int dimension, size_t count);

// For the sliced transport that corrects the slight drift of a local refinement on an uneven
// density. It has no iterations where it would not pay.
[[nodiscard]] SlicedSettings PolishSettings(const Measure& target, const Request& request,
                                            size_t count);

// For sliced transport that does all the work.
[[nodiscard]] SlicedSettings TransportSettings(const Measure& target, const Request& request,
                                               size_t count);

// The peak memory in bytes of `SampleAuto` beside its inputs, but for sliced transport that does
// all the work or that the request asks for. The request may be unchecked, and its inputs empty.
[[nodiscard]] uint64_t AutoMemory(const Request& request, size_t count);

}  // namespace nesots
