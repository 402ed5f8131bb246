#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "server/process/process.h"
#include "server/worker/execute.h"

namespace nesots::server {

// What a job's process may hold beside its job's reservation: its own needs, and what malloc keeps.
inline constexpr uint64_t kIdleProcessBytes = uint64_t{32} << 20;

// Runs jobs in child processes, so that a crash costs only its own job and memory can be measured.
// A process serves one job after another, since starting one takes longer than a small job.
// Thread-safe.
class JobProcesses {
 public:
  // As `server::Execute`. If the process dies, the error's reason is ATTEMPTS_EXHAUSTED. The
  // running jobs have equal shares of the workshop's threads, and memory that a job is seen to hold
  // is reserved for it too.
  [[nodiscard]] Outcome Execute(const Workshop& workshop, const Claim& claim,
                                const Observer& observer);

 private:
  std::unique_ptr<Process> Take();

  std::atomic<int> running_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Process>> idle_;
};

}  // namespace nesots::server
