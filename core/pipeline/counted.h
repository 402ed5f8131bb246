#pragma once

#include <cstddef>
#include <functional>

#include "nesots/sample.h"

namespace nesots {

// `Sample`, which calls `on_count` once the count is known and before it takes memory for the
// samples. Asking `CountOf` first would read the whole density twice.
[[nodiscard]] Result SampleCounted(const Request& request, const Observer& observer,
                                   const std::function<void(size_t count)>& on_count,
                                   const RowSink& sink);

}  // namespace nesots
