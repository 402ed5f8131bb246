// The figures are rounded up from the peaks that tests/bench/memory_bench.cc prints.
#include "nesots/memory.h"

#include <algorithm>

#include "core/analysis/excerpt.h"
#include "core/request/table.h"

namespace nesots {

uint64_t EstimateAnalysisMemory(const Request& request, size_t count) {
  constexpr uint64_t kFixedBytes = 200 << 20;  // The canvas, and the references and the noise.
  constexpr uint64_t kBytesPerSample = 300;
  constexpr uint64_t kBytesPerCoordinate = 48;
  // A request is estimated before it is checked.
  Space space = SpaceOf(request);
  space.dimension = std::clamp(space.dimension, 1, kMaxDimension);
  return EstimateMemory(request, 0) + kFixedBytes +
         std::min(count, Excerpt::kMostRows) *
             (kBytesPerSample + space.width() * kBytesPerCoordinate);
}

}  // namespace nesots
