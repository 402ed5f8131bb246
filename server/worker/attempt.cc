#include "server/worker/attempt.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr Duration kHeartbeat = std::chrono::milliseconds(200);

// Whether the store may take the same write later.
bool Passes(const ServiceError& error) {
  return error.reason() == v1::ERROR_REASON_STORE_UNAVAILABLE;
}

class Attempt {
 public:
  Attempt(Store& store, const WorkerOptions& options, Monitor& monitor, const Claim& claim,
          MemoryBudget::Reservation& memory, const std::stop_token& stop)
      : store_(store),
        options_(options),
        monitor_(monitor),
        claim_(claim),
        memory_(memory),
        stop_(stop),
        news_(store_.WatchCancellation(claim.job.id())) {}

  void Run() {
    const Duration limit = TimeLimit();
    const Clock::time_point deadline = Clock::now() + limit;
    // Leaving this function stops the thread and waits for it.
    std::jthread computer([this](const std::stop_token& stop) { Compute(stop); });
    while (true) {
      const auto left = std::chrono::ceil<Duration>(deadline - Clock::now());
      news_.Wait(std::min({kHeartbeat, options_.lease / 4, left}), stop_);
      if (computed_) return Conclude();
      if (stop_.stop_requested()) {
        computer.request_stop();
        return Persist([&] { store_.Release(claim_); });
      }
      if (Clock::now() >= deadline) {
        computer.request_stop();
        return Fail(OutOfTime(limit));
      }
      if (!Heartbeat()) return;
    }
  }

 private:
  Duration TimeLimit() const {
    const v1::JobOptions& asked = claim_.job.options();
    if (!asked.has_time_limit()) return options_.limits.max_run_time;
    const Duration limit(
        google::protobuf::util::TimeUtil::DurationToMicroseconds(asked.time_limit()));
    return std::min(limit, options_.limits.max_run_time);
  }

  void Compute(const std::stop_token& stop) {
    const Workshop workshop = {.store = store_,
                               .limits = options_.limits,
                               .threads = options_.threads,
                               .reserve = [this](uint64_t bytes) { Reserve(bytes); },
                               .new_blob = [this] { return store_.NewBlob(claim_.owner); }};
    const auto note = [this](const ProgressUpdate& update) {
      const std::scoped_lock lock(progress_mutex_);
      NoteProgress(update, progress_);
    };
    try {
      outcome_ = options_.execute(workshop, claim_, {.on_progress = note, .stop = stop});
    } catch (const std::exception&) {
      error_ = CurrentError();
    }
    computed_ = true;
    news_.Wake();
  }

  void Reserve(uint64_t bytes) {
    if (memory_.Grow(bytes)) return;
    refused_memory_ = bytes;
    throw ServiceError(v1::ERROR_REASON_OVER_LIMIT, "the job needs more memory than is free");
  }

  v1::Progress LatestProgress() {
    const std::scoped_lock lock(progress_mutex_);
    return progress_;
  }

  // Returns false if the job is known to be ours no longer.
  bool Heartbeat() {
    try {
      return store_.Renew(claim_, options_.lease, LatestProgress());
    } catch (const ServiceError& error) {
      monitor_.Trouble(claim_.job.id(), error.error());
      return true;
    }
  }

  void Conclude() {
    if (refused_memory_ > 0) return Persist([&] { store_.Release(claim_, refused_memory_); });
    if (!error_) {
      try {
        return Persist([&] { store_.Finish(claim_, outcome_); });
      } catch (const ServiceError& error) {
        error_ = error;
      }
    }
    outcome_.drafts.clear();  // On a full disk, this makes room for the error.
    const bool crashed = error_->reason() == v1::ERROR_REASON_ATTEMPTS_EXHAUSTED;
    if (crashed && claim_.job.attempts() >= options_.limits.max_attempts) {
      return Fail({error_->reason(), "{}, in the last of {} attempts", error_->what(),
                   claim_.job.attempts()});
    }
    if (!crashed && !Passes(*error_)) return Fail(*error_);
    // The work is lost, perhaps through no fault of the job. Ending the lease gives it another
    // attempt.
    monitor_.Trouble(claim_.job.id(), error_->error());
    Persist([&] { store_.Renew(claim_, Duration::zero(), {}); });
  }

  void Fail(const ServiceError& error) {
    Persist([&] { store_.Fail(claim_, error.error()); });
  }

  // Repeats a write while the store is away. If it comes too late, the fence makes it do nothing.
  void Persist(const std::function<void()>& write) {
    while (true) {
      try {
        return write();
      } catch (const ServiceError& error) {
        if (!Passes(error) || stop_.stop_requested()) throw;
        monitor_.Trouble(claim_.job.id(), error.error());
      }
      Pause(kHeartbeat, stop_);
    }
  }

  Store& store_;
  const WorkerOptions& options_;
  Monitor& monitor_;
  const Claim& claim_;
  MemoryBudget::Reservation& memory_;
  const std::stop_token& stop_;
  Changes::Subscription news_;

  std::mutex progress_mutex_;
  v1::Progress progress_;

  // The computing thread has the other three to itself until it sets this one.
  std::atomic<bool> computed_ = false;
  Outcome outcome_;
  std::optional<ServiceError> error_;
  uint64_t refused_memory_ = 0;
};

}  // namespace

void RunAttempt(Store& store, const WorkerOptions& options, Monitor& monitor, const Claim& claim,
                MemoryBudget::Reservation& memory, const std::stop_token& stop) {
  Attempt(store, options, monitor, claim, memory, stop).Run();
}

}  // namespace nesots::server
