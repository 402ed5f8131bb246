// Each command prints its outcome, or throws.
#pragma once

#include <stop_token>

#include "client/cli/arguments.h"
#include "nesots/client.h"

namespace nesots::cli {

struct Context {
  const Arguments& arguments;
  client::Client client;
  std::stop_token stop;
};

// sample_commands.cc
void RunSample(const Context& context);
void RunSubmit(const Context& context);
void RunFetch(const Context& context);
void RunReport(const Context& context);

// local_command.cc
void RunSampleHere(const Arguments& arguments, const std::stop_token& stop);

// job_commands.cc
void RunStatus(const Context& context);
void RunList(const Context& context);
void RunCancel(const Context& context);
void RunRetry(const Context& context);
void RunDelete(const Context& context);
void RunUsage(const Context& context);
void RunHealth(const Context& context);

// inspect_command.cc
void RunInspect(const Arguments& arguments);

}  // namespace nesots::cli
