#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>

#include "server/api/streams.h"
#include "server/process/job_processes.h"
#include "server/program/flags.h"
#include "server/program/listener.h"
#include "server/program/log.h"
#include "server/program/telemetry.h"
#include "server/store/store.h"
#include "server/worker/worker.h"

namespace nesots::server {

// The parts of a running server, put together as its flags say.
class Daemon {
 public:
  // Returns once the server is ready. Throws if it cannot be.
  Daemon(const Flags& flags, const Log& log);

  // Drains: reports not ready, lets running jobs go on for a while, and hands the rest back. Only
  // after that, after lingering and after the open transfers does it stop answering calls.
  ~Daemon();

  [[nodiscard]] const std::string& address() const { return listener_.address(); }

 private:
  void SetReady(bool ready);
  void Sweep(const std::stop_token& stop);

  Flags flags_;
  Telemetry telemetry_;
  Store store_;
  Streams streams_;
  std::stop_source closing_;
  std::shared_ptr<grpc::Service> service_;
  Listener listener_;
  std::optional<Listener> probe_;
  JobProcesses processes_;
  std::optional<Worker> worker_;
  std::mutex readiness_mutex_;
  std::atomic<bool> draining_ = false;
  std::jthread patrol_;
  std::jthread sweeper_;
};

}  // namespace nesots::server
