#include "core/base/vector_unit.h"

#include <fmt/format.h>
#include <hwy/targets.h>

#include <cstdint>
#include <cstdlib>

#include "core/base/errors.h"

namespace nesots {
namespace {

// Highway gives its better targets the lower bits.
constexpr int64_t kAboveAvx2 = HWY_AVX2 - 1;
// Our kernels have no code for SSE, but Highway's sort has.
constexpr int64_t kAboveScalar = ~(HWY_SSE4 | HWY_SSSE3 | HWY_EMU128 | HWY_SCALAR);

std::string_view Choose(std::string_view cap) {
  if (cap == "avx2") {
    hwy::DisableTargets(kAboveAvx2);
  } else if (cap == "scalar") {
    hwy::DisableTargets(kAboveScalar);
  } else if (cap != "avx512" && !cap.empty()) {
    throw BadInput("NESOTS_VECTOR_UNIT is {:?}, but must be avx512, avx2 or scalar", cap);
  }
  // Asking for the targets makes Highway choose among all of them, the disabled ones too.
  const int64_t targets = hwy::SupportedTargets();
  hwy::GetChosenTarget().Update(targets);
  if ((targets & kAboveAvx2) != 0) return "avx512";
  return (targets & HWY_AVX2) != 0 ? "avx2" : "scalar";
}

}  // namespace

std::string_view ChooseVectorUnit() {
  static const std::string_view unit = [] {
    const char* cap = std::getenv("NESOTS_VECTOR_UNIT");
    return Choose(cap != nullptr ? cap : "");
  }();
  return unit;
}

}  // namespace nesots
