#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <stop_token>

namespace nesots::server {

// The most that fit in `bytes` by `EstimateMemory`, so that a reader can refuse more at once.
[[nodiscard]] uint64_t MaxTriangles(uint64_t bytes);
[[nodiscard]] uint64_t MaxPixels(uint64_t bytes);

// Shares a number of bytes among jobs, in the order in which they ask. Thread-safe.
class MemoryBudget {
 public:
  class Reservation {
   public:
    // Waits until the bytes are free. Throws `ServiceError` if they never can be, or on a stop
    // request. To rule out deadlock, hold one reservation at a time.
    Reservation(MemoryBudget& budget, uint64_t bytes, const std::stop_token& stop);
    Reservation(const Reservation&) = delete;
    Reservation& operator=(const Reservation&) = delete;
    ~Reservation();

   private:
    MemoryBudget& budget_;
    std::list<uint64_t>::iterator entry_;
  };

  explicit MemoryBudget(uint64_t bytes) : total_(bytes) {}

  // Throws if the whole budget is too small.
  void Check(uint64_t bytes) const;

 private:
  uint64_t total_;
  std::mutex mutex_;
  std::condition_variable_any freed_;
  std::list<uint64_t> requests_;  // The longest prefix that fits is granted.
};

}  // namespace nesots::server
