#include "server/worker/memory.h"

namespace nesots::server {

MemoryBudget::Reservation::Reservation(MemoryBudget& budget, const Claim& claim)
    : budget_(budget), passed_(claim.passed) {
  Grow(claim.memory);
}

MemoryBudget::Reservation::~Reservation() {
  const std::scoped_lock lock(budget_.mutex_);
  budget_.room_.free += bytes_;
  if (passed_) budget_.room_.passing -= bytes_;
}

bool MemoryBudget::Reservation::Grow(uint64_t bytes) {
  const std::scoped_lock lock(budget_.mutex_);
  if (bytes <= bytes_) return true;
  const uint64_t more = bytes - bytes_;
  if (more > budget_.room_.free) return false;
  budget_.room_.free -= more;
  if (passed_) budget_.room_.passing += more;
  bytes_ = bytes;
  return true;
}

Room MemoryBudget::room() {
  const std::scoped_lock lock(mutex_);
  return room_;
}

}  // namespace nesots::server
