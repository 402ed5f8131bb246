#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "nesots/sample.h"

namespace nesots {

// Takes the count of the whole set, and an estimate of the job's memory that knows its target.
using OnCount = std::function<void(size_t count, uint64_t bytes)>;

// `Sample`, which calls `on_count` once the count is known, and again if the estimate grows, before
// it takes memory for the samples. Asking `CountOf` first would read the whole density twice.
[[nodiscard]] Result SampleCounted(const Request& request, const Observer& observer,
                                   const OnCount& on_count, const RowSink& sink);

// `EstimateMemory`, once it is known whether the set is held whole.
[[nodiscard]] uint64_t MemoryFor(const Request& request, size_t count, bool whole);

}  // namespace nesots
