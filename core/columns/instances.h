#pragma once

#include <cstdint>

#include "core/base/random.h"

namespace nesots {

enum class Trait : uint64_t { kSpin, kScale };

// In [0, 1). It depends on the sample's id alone, so that it outlasts every edit and every seed.
[[nodiscard]] inline double ChanceOf(uint64_t id, Trait trait) {
  return Random(id).Fork(static_cast<uint64_t>(trait)).Uniform();
}

}  // namespace nesots
