// The tuned settings of the stages of `Method::kAuto`. docs/methods.md gives what they reach.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/atlas/atlas.h"
#include "core/measure/measure.h"
#include "core/relax/relax.h"
#include "core/transport/sliced.h"
#include "nesots/request.h"

namespace nesots {

struct Recipe {
  Resolution resolution;
  RelaxSettings relax;
  float clearance = 0;  // On a mesh, the `gap` of `KeepClear`, or zero to leave it out.
};

enum class Evenness {
  kUneven,
  kUniform,   // On its support.
  kSeamless,  // Uniform on a whole sphere, projective space or periodic box.
};

// For pair forces, in dimension 2 or 3.
[[nodiscard]] Recipe RecipeFor(const Request& request, Evenness evenness, int dimension,
                               size_t count);

// For the sliced transport that evens out the widest waves of a set of lights, which decide its
// diffuse shading. It has no iterations where it would not pay.
[[nodiscard]] SlicedSettings PolishSettings(const Measure& target, const Request& request,
                                            size_t count);

// For sliced transport that does all the work.
[[nodiscard]] SlicedSettings TransportSettings(const Measure& target, const Request& request,
                                               size_t count);

// The peak memory in bytes of `SampleAuto` beside its inputs, but for sliced transport that does
// all the work or that the request asks for. The request may be unchecked, and its inputs empty.
[[nodiscard]] uint64_t AutoMemory(const Request& request, size_t count);

}  // namespace nesots
