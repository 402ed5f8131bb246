#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "server/base/limits.h"
#include "server/base/monitor.h"
#include "server/store/store.h"
#include "server/worker/execute.h"

namespace nesots::server {

struct WorkerOptions {
  Limits limits;
  int jobs = 1;     // How many run at once.
  int threads = 1;  // How many they have between them.
  Duration lease = std::chrono::seconds(15);
  // Jobs that this runs in the worker's own process each have all the threads.
  std::function<Outcome(const Workshop&, const Claim&, const Observer&)> execute = Execute;
};

// Takes jobs from the store and runs them, from its construction on.
class Worker {
 public:
  // `store` and `monitor` must outlive the worker.
  Worker(Store& store, Monitor& monitor, const WorkerOptions& options);

  // Stops the running jobs and hands them back to the queue, which costs them no attempt.
  ~Worker();

  // Takes no more jobs, and returns when the running ones have ended or the time is up.
  void Drain(Duration patience);

 private:
  class Slots;
  std::unique_ptr<Slots> slots_;
};

}  // namespace nesots::server
