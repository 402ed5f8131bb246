#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <variant>

#include "server/base/limits.h"
#include "server/store/postgres.h"
#include "server/worker/worker.h"

namespace nesots::server {

// The settings of nesots-server. `nesots-server --help` describes them.
struct Flags {
  std::string listen = "127.0.0.1:50051";
  std::string probe;
  std::string metrics;
  std::string store;
  int store_connections = 0;
  Duration store_timeout = kStoreTimeout;
  std::string role = "all";
  WorkerOptions worker;  // With the limits of the whole server.
  Duration drain = std::chrono::seconds(20);
  Duration linger{};
  Duration max_connection_age = std::chrono::minutes(5);

  std::filesystem::path tls_cert;
  std::filesystem::path tls_key;
  std::filesystem::path tls_client_ca;
  std::filesystem::path tokens;
  bool allow_insecure = false;

  std::string log_format = "text";
  std::string log_level = "info";

  [[nodiscard]] Duration time_to_stop() const { return std::max(drain, linger); }
  [[nodiscard]] bool serves_api() const { return role != "worker"; }
  [[nodiscard]] bool runs_jobs() const { return role != "api"; }
};

// Reads the command line and the environment. After --help, or a fault that it has printed, it
// gives the status with which to exit.
[[nodiscard]] std::variant<Flags, int> ParseFlags(int argc, char** argv);

}  // namespace nesots::server
