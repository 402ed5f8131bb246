#pragma once

#include <cstdint>
#include <mutex>

#include "server/store/store.h"

namespace nesots::server {

// Shares a worker's memory among its jobs. No job waits for memory: one that cannot have what it
// needs goes back to the queue, where it holds nothing and its time does not run. Thread-safe.
class MemoryBudget {
 public:
  class Reservation {
   public:
    // Takes what the claim needs, unless other jobs have grown since it was made.
    Reservation(MemoryBudget& budget, const Claim& claim);
    Reservation(const Reservation&) = delete;
    Reservation& operator=(const Reservation&) = delete;
    ~Reservation();

    // Makes it at least that large, if there is room. It never shrinks.
    bool Grow(uint64_t bytes);

   private:
    MemoryBudget& budget_;
    bool passed_;
    uint64_t bytes_ = 0;
  };

  explicit MemoryBudget(uint64_t bytes) : room_{.total = bytes, .free = bytes} {}

  [[nodiscard]] Room room();

 private:
  std::mutex mutex_;
  Room room_;
};

}  // namespace nesots::server
