#include "server/program/daemon.h"

#include <algorithm>
#include <functional>

#include "core/base/vector_unit.h"
#include "server/api/service.h"
#include "server/base/service_error.h"
#include "server/program/credentials.h"
#include "server/program/patrol.h"
#include "server/store/postgres.h"
#include "server/store/sqlite.h"

namespace nesots::server {
namespace {

Database::Driver DriverOf(const Flags& flags) {
  const std::string& store = flags.store;
  if (store.starts_with("postgresql://") || store.starts_with("postgres://")) {
    return PostgresDriver(store, flags.store_connections, flags.store_timeout);
  }
  if (store.empty() || store.find("://") != std::string::npos) {
    throw BadInput("store", "the store must be a directory, or a URL that begins postgresql://");
  }
  return SqliteDriver(store);
}

}  // namespace

Daemon::Daemon(const Flags& flags, const Log& log)
    : flags_(flags),
      telemetry_(log),
      store_(DriverOf(flags), telemetry_, flags.worker.limits),
      streams_(flags.worker.limits),
      service_(flags.serves_api() ? MakeService(store_, streams_, telemetry_,
                                                {.limits = flags.worker.limits,
                                                 .identify = FollowTokens(flags, log),
                                                 .closing = closing_.get_token()})
                                  : nullptr),
      listener_(flags.listen, flags, log, service_.get()) {
  Log::Fields fields = {{"address", address()}, {"role", flags.role}};
  if (!flags.probe.empty()) {
    fields.emplace_back("probe", probe_.emplace(flags.probe, Flags(), log, nullptr).address());
  }
  if (!flags.metrics.empty()) {
    fields.emplace_back("metrics", WithPort(flags.metrics, telemetry_.Expose(flags.metrics)));
  }
  if (flags.runs_jobs()) {
    fields.emplace_back("workers", int64_t{flags.worker.jobs});
    fields.emplace_back("threads", int64_t{flags.worker.threads});
    fields.emplace_back("vector_unit", std::string(ChooseVectorUnit()));
  }
  log.Write(Log::Level::kInfo, "listening", fields);
  flags_.worker.execute = std::bind_front(&JobProcesses::Execute, &processes_);
  if (flags.runs_jobs()) worker_.emplace(store_, telemetry_, flags_.worker);
  SetReady(true);
  patrol_ = std::jthread([this](const std::stop_token& stop) {
    Patrol(store_, telemetry_, flags_, [this](bool works) { SetReady(works); }, stop);
  });
  sweeper_ = std::jthread([this](const std::stop_token& stop) { Sweep(stop); });
}

Daemon::~Daemon() {
  const auto start = std::chrono::steady_clock::now();
  if (worker_) worker_->Drain(Duration::zero());
  draining_ = true;
  SetReady(false);
  sweeper_.request_stop();
  if (worker_) worker_->Drain(flags_.drain);
  worker_.reset();
  std::this_thread::sleep_until(start + flags_.linger);
  closing_.request_stop();
  streams_.AwaitEnd(start + flags_.time_to_stop());
}

void Daemon::SetReady(bool ready) {
  const std::scoped_lock lock(readiness_mutex_);
  ready = ready && !draining_;
  listener_.SetReady(ready);
  if (probe_) probe_->SetReady(ready);
  telemetry_.SetReady(ready);
}

void Daemon::Sweep(const std::stop_token& stop) {
  const Duration retention = flags_.worker.limits.retention;
  while (!stop.stop_requested()) {
    try {
      if (store_.Sweep(retention)) continue;
    } catch (const std::exception&) {
      telemetry_.Trouble("", CurrentError().error());
    }
    Pause(std::min<Duration>(retention / 2, std::chrono::minutes(1)), stop);
  }
}

}  // namespace nesots::server
