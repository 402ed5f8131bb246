#include <csignal>
#include <cstdlib>
#include <iostream>
#include <thread>

#include "core/base/vector_unit.h"
#include "server/allocator.h"
#include "server/process/child.h"
#include "server/program/daemon.h"
#include "server/program/flags.h"
#include "server/program/log.h"

namespace nesots::server {
namespace {

// Call it before any thread starts, so that all inherit the mask.
sigset_t BlockStopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

// Ends the process after `patience`, whatever hangs. Leases then take care of its jobs.
std::jthread StartWatchdog(Duration patience, const Log& log) {
  return std::jthread([patience, &log](const std::stop_token& stop) {
    Pause(patience, stop);
    if (stop.stop_requested()) return;
    log.Write(Log::Level::kError, "the drain ran past its deadline");
    std::_Exit(EXIT_FAILURE);
  });
}

int Serve(const Flags& flags) {
  constexpr Duration kTimeToHandBack = std::chrono::seconds(5);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on the size of files then acts like a full disk.
  // Changed tokens and certificates need no signal, but an operator may well send the usual one.
  if (!flags.tokens.empty() || !flags.tls_cert.empty()) std::signal(SIGHUP, SIG_IGN);
  TuneHeapForStreams();
  const sigset_t stop_signals = BlockStopSignals();
  const Log log(flags.log_format == "json", flags.log_level);
  log.CaptureLibraries();
  try {
    ChooseVectorUnit();
    std::jthread watchdog;
    const Daemon daemon(flags, log);
    std::cout << "listening on " << daemon.address() << '\n' << std::flush;
    int signal = 0;
    sigwait(&stop_signals, &signal);
    log.Write(Log::Level::kInfo, "draining");
    watchdog = StartWatchdog(flags.time_to_stop() + kTimeToHandBack, log);
  } catch (const std::exception& error) {
    log.Write(Log::Level::kError, "cannot start", {{"message", error.what()}});
    return EXIT_FAILURE;
  }
  log.Write(Log::Level::kInfo, "stopped");
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace nesots::server

int main(int argc, char** argv) {
  if (argc == 2 && argv[1] == nesots::server::kJobProcessFlag) nesots::server::ServeOrders();
  const auto parsed = nesots::server::ParseFlags(argc, argv);
  const auto* flags = std::get_if<nesots::server::Flags>(&parsed);
  return flags != nullptr ? nesots::server::Serve(*flags) : *std::get_if<int>(&parsed);
}
