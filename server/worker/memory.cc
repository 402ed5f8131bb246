#include "server/worker/memory.h"

#include <numeric>

#include "nesots/memory.h"
#include "server/base/service_error.h"
#include "server/store/results.h"

namespace nesots::server {

uint64_t MaxTriangles(uint64_t bytes) { return bytes / kBytesPerTriangle; }

uint64_t MaxPixels(uint64_t bytes) { return bytes / kBytesPerPixel; }

void MemoryBudget::Check(uint64_t bytes) const {
  if (bytes <= total_) return;
  throw ServiceError(v1::ERROR_REASON_OVER_LIMIT,
                     "the job needs about {} MiB of memory, but the limit is {} MiB",
                     (bytes >> 20) + 1, total_ >> 20);
}

MemoryBudget::Reservation::Reservation(MemoryBudget& budget, uint64_t bytes,
                                       const std::stop_token& stop)
    : budget_(budget) {
  budget.Check(bytes);
  std::unique_lock lock(budget.mutex_);
  entry_ = budget.requests_.insert(budget.requests_.end(), bytes);
  const auto fits = [&] {
    return std::accumulate(budget.requests_.begin(), entry_, bytes) <= budget.total_;
  };
  if (budget.freed_.wait(lock, stop, fits)) return;
  budget.requests_.erase(entry_);
  budget.freed_.notify_all();
  ThrowIfStopped(stop);
}

MemoryBudget::Reservation::~Reservation() {
  const std::scoped_lock lock(budget_.mutex_);
  budget_.requests_.erase(entry_);
  budget_.freed_.notify_all();
}

}  // namespace nesots::server
