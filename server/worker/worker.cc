#include "server/worker/worker.h"

#include <future>
#include <mutex>
#include <utility>
#include <vector>

#include "server/base/service_error.h"
#include "server/worker/attempt.h"

namespace nesots::server {

// One thread for each job that may run.
class Worker::Slots {
 public:
  Slots(Store& store, Monitor& monitor, WorkerOptions options)
      : store_(store),
        monitor_(monitor),
        options_(std::move(options)),
        memory_(options_.limits.max_memory_bytes),
        news_(store.WatchQueue()) {
    for (int slot = 0; slot < options_.jobs; ++slot) {
      slots_.push_back(std::async(std::launch::async, [this] { Serve(); }));
    }
  }

  ~Slots() {
    draining_.request_stop();
    stopping_.request_stop();
  }

  void Drain(Duration patience) {
    draining_.request_stop();
    const auto deadline = std::chrono::steady_clock::now() + patience;
    for (const std::future<void>& slot : slots_) slot.wait_until(deadline);
  }

 private:
  // Of the idle slots, only one at a time asks the store.
  void Serve() {
    for (std::unique_lock lock(claiming_); const std::optional<Claim> claim = AwaitClaim();
         lock.lock()) {
      try {
        MemoryBudget::Reservation memory(memory_, *claim);
        lock.unlock();
        RunAttempt(store_, options_, monitor_, *claim, memory, stopping_.get_token());
      } catch (const std::exception&) {
        monitor_.Trouble(claim->job.id(), CurrentError().error());  // The lease will run out.
      }
      news_.Wake();  // A job may be waiting for that memory.
    }
  }

  std::optional<Claim> AwaitClaim() {
    while (!draining_.stop_requested()) {
      try {
        if (auto claim = store_.ClaimNext(options_.lease, memory_.room())) return claim;
      } catch (const std::exception&) {
        monitor_.Trouble("", CurrentError().error());
      }
      news_.Wait(kPollInterval, draining_.get_token());
    }
    return std::nullopt;
  }

  Store& store_;
  Monitor& monitor_;
  WorkerOptions options_;
  MemoryBudget memory_;
  Changes::Subscription news_;
  std::mutex claiming_;
  std::stop_source draining_;
  std::stop_source stopping_;
  std::vector<std::future<void>> slots_;  // Last, since destroying them waits for their threads.
};

Worker::Worker(Store& store, Monitor& monitor, const WorkerOptions& options)
    : slots_(std::make_unique<Slots>(store, monitor, options)) {}

Worker::~Worker() = default;

void Worker::Drain(Duration patience) { slots_->Drain(patience); }

}  // namespace nesots::server
