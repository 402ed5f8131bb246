#include "server/program/patrol.h"

#include <algorithm>
#include <future>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

using Clock = std::chrono::steady_clock;

// Each is a synced write, which an idle workstation should not make too often.
constexpr Duration kCheckInInterval = std::chrono::seconds(2);

// How long a silent worker still counts: time for a restart, so that the jobs that only it can fit
// wait for it.
constexpr Duration kWorkerLifetime = std::chrono::minutes(1);

class Rounds {
 public:
  Rounds(Store& store, Telemetry& telemetry, const Flags& flags)
      : store_(store), telemetry_(telemetry), flags_(flags) {}

  // Returns whether the store works. A full one does: only calls can delete from it.
  bool Make() {
    try {
      telemetry_.SetDepth(store_.Depth());
      CheckIn();
      if (Clock::now() < truce_until_) return true;
      store_.Reclaim(flags_.worker.limits.max_attempts);
      store_.FailOversized();
      return true;
    } catch (const std::exception&) {
      const ServiceError error = CurrentError();
      telemetry_.Trouble("", error.error());
      was_away_ = true;
      return error.reason() == v1::ERROR_REASON_STORE_FULL;
    }
  }

 private:
  void CheckIn() {
    if (Clock::now() < next_check_in_ && !was_away_) return;
    store_.CheckIn(id_, flags_.runs_jobs() ? flags_.worker.limits.max_memory_bytes : 0,
                   kWorkerLifetime);
    next_check_in_ = Clock::now() + kCheckInInterval;
    // No worker could renew a lease during the outage, so give them time to.
    if (std::exchange(was_away_, false)) truce_until_ = Clock::now() + flags_.worker.lease;
  }

  Store& store_;
  Telemetry& telemetry_;
  const Flags& flags_;
  std::string id_ = RandomId();
  bool was_away_ = false;
  Clock::time_point next_check_in_;
  Clock::time_point truce_until_;
};

}  // namespace

void Patrol(Store& store, Telemetry& telemetry, const Flags& flags,
            const std::function<void(bool works)>& report, const std::stop_token& stop) {
  Rounds rounds(store, telemetry, flags);
  for (; !stop.stop_requested(); Pause(kPollInterval, stop)) {
    // A round may wait in turn for a connection, a login and an answer, or on a disk that hangs.
    std::future<bool> works = std::async(std::launch::async, &Rounds::Make, &rounds);
    if (works.wait_for(flags.store_timeout) == std::future_status::timeout) report(false);
    report(works.get());
  }
}

}  // namespace nesots::server
