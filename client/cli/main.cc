#include <grpc/support/log.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <new>
#include <optional>

#include "client/cli/arguments.h"
#include "client/cli/commands.h"
#include "client/cli/failure.h"
#include "client/cli/interrupt.h"
#include "client/cli/terminal.h"
#include "nesots/error.h"
#include "server/allocator.h"

namespace nesots::cli {
namespace {

// gRPC's own log repeats our errors less clearly.
void SilenceGrpc() {
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
}

client::Client Connect(const Arguments& arguments) {
  client::Options options = arguments.connection;
  options.on_retry = [](const client::Error& error) {
    PrintWarning(std::string(error.what()) + "; retrying");
  };
  return client::Client(arguments.server, options);
}

void Run(const Arguments& arguments) {
  if (arguments.command == Command::kInspect) return RunInspect(arguments);
  const std::stop_token stop = StopOnInterrupt();
  if (arguments.server.empty()) return RunSampleHere(arguments, stop);
  SilenceGrpc();
  const Context context{arguments, Connect(arguments).WithStop(stop), stop};
  switch (arguments.command) {
    case Command::kSample:
      return RunSample(context);
    case Command::kSubmit:
      return RunSubmit(context);
    case Command::kFetch:
      return RunFetch(context);
    case Command::kReport:
      return RunReport(context);
    case Command::kStatus:
      return RunStatus(context);
    case Command::kList:
      return RunList(context);
    case Command::kCancel:
      return RunCancel(context);
    case Command::kRetry:
      return RunRetry(context);
    case Command::kDelete:
      return RunDelete(context);
    case Command::kUsage:
      return RunUsage(context);
    default:
      return RunHealth(context);
  }
}

ExitStatus StatusOf(client::Error::Kind kind) {
  using enum client::Error::Kind;
  switch (kind) {
    case kBadInput:
      return ExitStatus::kBadInput;
    case kJobFailed:
      return ExitStatus::kJobFailed;
    case kUnavailable:
      return ExitStatus::kUnreachable;
    case kDenied:
      return ExitStatus::kDenied;
    default:
      return ExitStatus::kOther;
  }
}

// The exception that is being handled, as the user should hear of it.
Failure CurrentFailure() {
  try {
    throw;
  } catch (const Failure& failure) {
    return failure;
  } catch (const client::Error& error) {
    return {StatusOf(error.kind()), error.what()};
  } catch (const Error& error) {
    return {ExitStatus::kBadInput, error.what()};
  } catch (const std::bad_alloc&) {
    return {ExitStatus::kOther, "out of memory"};
  } catch (const std::exception& error) {
    return {ExitStatus::kOther, error.what()};
  }
}

ExitStatus Main(int argc, const char* const* argv) {
  server::TuneHeapForOneJob();
  std::signal(SIGXFSZ, SIG_IGN);  // The write fails instead, and its draft is removed.
  ExitStatus status = ExitStatus::kSuccess;
  try {
    if (const std::optional<Arguments> arguments = ParseArguments(argc, argv)) Run(*arguments);
  } catch (const std::exception&) {
    const Failure failure = CurrentFailure();
    status = failure.status();
    PrintError(failure.what() +
               std::string(status == ExitStatus::kBadUsage ? " (see --help)" : ""));
  }
  std::cout.flush();
  ExitIfInterrupted();
  return status;
}

}  // namespace
}  // namespace nesots::cli

int main(int argc, char** argv) { return static_cast<int>(nesots::cli::Main(argc, argv)); }
