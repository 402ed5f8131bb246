#include "server/program/flags.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>

#include "nesots/request.h"
#include "server/base/machine.h"

namespace nesots::server {
namespace {

constexpr int kUsageStatus = 2;
// Kubernetes takes a few seconds to stop sending calls to a pod that it has told to end.
constexpr Duration kApiLinger = std::chrono::seconds(5);

constexpr const char* kExamples = R"(Examples:
  nesots-server --store ~/nesots-store
  nesots-server --store postgresql://nesots@db/nesots --role worker
  nesots-server --store postgresql://nesots@db/nesots --role api --listen 0.0.0.0:50051 \
      --tls-cert server.pem --tls-key server.key --tokens tokens.txt

A flag wins over its environment variable. SIGTERM or Ctrl-C drains the server.
NESOTS_VECTOR_UNIT=avx512|avx2|scalar caps the vector unit that jobs use.)";

std::string HostOf(const std::string& address) { return address.substr(0, address.rfind(':')); }

std::string CheckAddress(const std::string& address) {
  const std::string port = address.substr(address.rfind(':') + 1);
  const bool valid =
      port != address && !HostOf(address).empty() && !port.empty() && port.size() <= 5 &&
      port.find_first_not_of("0123456789") == std::string::npos && std::stoi(port) <= UINT16_MAX;
  return valid ? "" : address + " is not HOST:PORT, such as 127.0.0.1:50051";
}

bool IsLoopback(const std::string& host) {
  in_addr address{};
  if (inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24 == 127;
  return host == "localhost" || host == "[::1]";
}

CLI::Option* AddAddress(CLI::App& app, const char* name, std::string& value, const char* help) {
  return app.add_option(name, value, help)->check(CheckAddress)->type_name("HOST:PORT");
}

CLI::Option* AddFile(CLI::App& app, const char* name, std::filesystem::path& value,
                     const char* help) {
  return app.add_option(name, value, help)
      ->check(CLI::Validator(CLI::ExistingFile).description(""))
      ->type_name("FILE")
      ->default_str("");
}

// CLI11 would read what follows a zero as octal.
std::string WithoutLeadingZeros(std::string number) {
  while (number.size() > 1 && number[0] == '0' &&
         std::isdigit(static_cast<unsigned char>(number[1])) != 0)
    number.erase(0, 1);
  return number;
}

template <typename Number>
CLI::Option* AddNumber(CLI::App& app, const char* name, Number& value, int64_t least, int64_t most,
                       const char* help) {
  return app.add_option(name, value, help)
      ->transform(WithoutLeadingZeros)
      ->check(CLI::Range(least, most).description(""))
      ->type_name("N");
}

void AddBytes(CLI::App& app, const char* name, uint64_t& value, int64_t least, int64_t most,
              const char* help) {
  AddNumber(app, name, value, least, most, help)
      ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
      ->transform(WithoutLeadingZeros)  // The last that is added runs first.
      ->type_name("SIZE")
      ->default_str(fmt::format("{}MiB", value >> 20));
}

CLI::Option* AddSeconds(CLI::App& app, const char* name, Duration& value, double least,
                        const char* help) {
  using Seconds = std::chrono::duration<double>;
  const auto set = [&value, name, least](double seconds) {
    constexpr double kMost = 3e9;
    if (std::isnan(seconds) || seconds < least || seconds > kMost) {
      throw CLI::ValidationError(name,
                                 fmt::format("{} is not from {} to {}", seconds, least, kMost));
    }
    value = std::chrono::round<Duration>(Seconds(seconds));
  };
  return app.add_option_function<double>(name, set, help)
      ->type_name("SECONDS")
      ->default_str(fmt::format("{}", Seconds(value).count()));
}

void AddService(CLI::App& app, Flags& flags) {
  constexpr int kMaxThreads = 4096;
  app.option_defaults()->group("Service");
  app.add_option("--store", flags.store, "Where jobs, assets and results live")
      ->type_name("DIRECTORY|postgresql://...")
      ->required();
  AddAddress(app, "--listen", flags.listen, "Where to serve; port 0 picks a free one");
  app.add_option("--role", flags.role, "Whether to serve the API, run jobs or both")
      ->check(CLI::IsMember({"api", "worker", "all"}));
  AddNumber(app, "--threads", flags.worker.threads, 1, kMaxThreads,
            "Threads that jobs share; by default, the CPU quota");
  AddNumber(app, "--workers", flags.worker.jobs, 1, kMaxThreads,
            "Jobs that run at once; by default, one for each thread")
      ->default_str("");
  AddSeconds(app, "--lease", flags.worker.lease, 0.1, "How long a silent worker keeps its job");
  AddSeconds(app, "--drain", flags.drain, 0,
             "How long running jobs and transfers may go on after SIGTERM");
  AddSeconds(app, "--linger", flags.linger, 0,
             "How long calls are still taken after SIGTERM; by default 5 for the role api, else 0")
      ->default_str("");
  AddSeconds(app, "--max-connection-age", flags.max_connection_age, 1,
             "How long a client keeps one connection");
  AddSeconds(app, "--store-timeout", flags.store_timeout, 1,
             "How long the database may take to answer");
  AddNumber(app, "--store-connections", flags.store_connections, 3, 1000,
            "The most connections to PostgreSQL; by default 17, or 7 for a worker")
      ->default_str("");
}

void AddAccess(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Access");
  auto* cert = AddFile(app, "--tls-cert", flags.tls_cert, "The server's certificate chain, as PEM");
  auto* key = AddFile(app, "--tls-key", flags.tls_key, "Its private key");
  cert->needs(key);
  key->needs(cert);
  AddFile(app, "--tls-client-ca", flags.tls_client_ca,
          "Demand client certificates that this authority signed")
      ->needs(cert);
  AddFile(app, "--tokens", flags.tokens,
          "Demand bearer tokens from these lines of OWNER TOKEN [operator]");
  app.add_flag("--allow-insecure", flags.allow_insecure,
               "Listen beyond loopback without TLS or without authentication");
}

void AddLimits(CLI::App& app, Limits& limits) {
  app.option_defaults()->group("Limits");
  AddNumber(app, "--max-samples", limits.max_samples, 1, kMaxSetCount,
            "Rows that a job makes, and points in a list");
  AddNumber(app, "--max-triangles", limits.max_triangles, 1, INT32_MAX / 3, "In a mesh");
  AddNumber(app, "--max-pixels", limits.max_pixels, 1, INT32_MAX, "In a picture");
  AddBytes(app, "--max-asset-bytes", limits.max_asset_bytes, 1, INT64_MAX, "In a file");
  AddBytes(app, "--max-message-bytes", limits.max_message_bytes, 2 << 20, 512 << 20,
           "In a request");
  AddBytes(app, "--max-memory-bytes", limits.max_memory_bytes, 1, INT64_MAX,
           "For running jobs; by default, 80% of what the container or machine has");
  AddNumber(app, "--max-queued-jobs", limits.max_queued_jobs, 1, INT64_MAX, "Of one owner");
  AddNumber(app, "--max-streams", limits.max_streams, 1, 100'000,
            "Open uploads, watches and downloads");
  AddNumber(app, "--max-attempts", limits.max_attempts, 1, 1000,
            "Crashes and lost workers that a job may meet before it fails");
  AddSeconds(app, "--max-run-time", limits.max_run_time, 0.001, "Of one attempt");
  AddSeconds(app, "--retention", limits.retention, 1,
             "How long finished jobs and unused assets are kept");
  AddBytes(app, "--max-store-bytes", limits.max_store_bytes, 0, INT64_MAX,
           "In the store; 0 for no limit");
  AddBytes(app, "--max-owner-bytes", limits.max_owner_bytes, 0, INT64_MAX,
           "Stored for one owner; 0 for no limit");
  AddNumber(app, "--max-owner-jobs", limits.max_owner_jobs, 0, INT32_MAX,
            "Running for one owner; 0 for no limit");
  AddNumber(app, "--max-owner-streams", limits.max_owner_streams, 0, INT32_MAX,
            "Open for one owner; 0 for no limit");
}

void AddMonitoring(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Monitoring");
  AddAddress(app, "--probe", flags.probe, "Also serve gRPC health here, alone and without TLS");
  AddAddress(app, "--metrics", flags.metrics, "Serve Prometheus metrics here, at /metrics");
  app.add_option("--log-format", flags.log_format, "Of the log on standard error")
      ->check(CLI::IsMember({"text", "json"}));
  app.add_option("--log-level", flags.log_level, "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
}

void AddEnvironmentNames(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    if (option == app.get_help_ptr() || option == app.get_version_ptr()) continue;
    std::string name = "NESOTS_" + option->get_lnames().front();
    for (char& letter : name) letter = letter == '-' ? '_' : std::toupper(letter);
    option->envname(name);
  }
}

void CheckExposure(const Flags& flags) {
  const bool authenticates = !flags.tokens.empty() || !flags.tls_client_ca.empty();
  if (!flags.serves_api() || flags.allow_insecure || IsLoopback(HostOf(flags.listen)) ||
      (!flags.tls_cert.empty() && authenticates)) {
    return;
  }
  throw CLI::ValidationError(
      "--listen", flags.listen +
                      " reaches beyond loopback. Give --tls-cert and --tls-key with --tokens or "
                      "--tls-client-ca; or --allow-insecure, if all who can reach it are trusted");
}

}  // namespace

std::variant<Flags, int> ParseFlags(int argc, char** argv) {
  Flags flags;
  flags.worker = {.limits = {.max_memory_bytes = AvailableMemory() / 5 * 4},
                  .jobs = 0,
                  .threads = AvailableThreads()};
  CLI::App app("Serves blue-noise point sets over gRPC.", "nesots-server");
  app.set_version_flag("--version", "nesots-server " NESOTS_VERSION);
  app.footer(kExamples);
  app.option_defaults()->always_capture_default();
  AddService(app, flags);
  AddAccess(app, flags);
  AddLimits(app, flags.worker.limits);
  AddMonitoring(app, flags);
  AddEnvironmentNames(app);
  try {
    app.parse(argc, argv);
    CheckExposure(flags);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kUsageStatus;
  }
  if (app.count("--linger") == 0 && flags.role == "api") flags.linger = kApiLinger;
  if (flags.worker.jobs == 0) flags.worker.jobs = flags.worker.threads;
  if (flags.store_connections == 0) flags.store_connections = flags.serves_api() ? 17 : 7;
  return flags;
}

}  // namespace nesots::server
