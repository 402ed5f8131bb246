// Estimates of a job's peak memory in bytes, for those who share a machine among jobs.
#pragma once

#include <cstddef>
#include <cstdint>

#include "nesots/request.h"

namespace nesots {

// What each triangle and each pixel of the inputs adds, so that a reader can refuse too many.
inline constexpr uint64_t kBytesPerTriangle = 900;
inline constexpr uint64_t kBytesPerPixel = 32;

// For `Sample` with a sink that keeps nothing, the request itself included.
[[nodiscard]] uint64_t EstimateMemory(const Request& request, size_t count);

// For `DrawPreview` or `MakeReport`, the request and its whole result included.
[[nodiscard]] uint64_t EstimateAnalysisMemory(const Request& request, size_t count);

}  // namespace nesots
