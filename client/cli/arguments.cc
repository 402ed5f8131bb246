#include "client/cli/arguments.h"

#include <google/protobuf/util/time_util.h>

#include <cstdlib>

#include "client/cli/failure.h"
#include "client/cli/help.h"
#include "client/cli/option_types.h"
#include "client/cli/output_file.h"
#include "client/cli/sampling_options.h"
#include "client/files.h"

namespace nesots::cli {
namespace {

using Seconds = std::chrono::duration<double>;

Seconds CheckedSeconds(const std::string& option, double seconds) {
  Require(seconds >= 0 && seconds <= 1e9, option + " must be from 0 to 1e9 seconds");
  return Seconds(seconds);
}

void AddConnectionOptions(CLI::App& app, Arguments& arguments, std::string& token_file) {
  client::Options& options = arguments.connection;
  OptionGroup group(app, "Reaching a server (before or after the command)");
  group.Value("--server", "HOST:PORT", "The server", [&](auto& text) { arguments.server = text; })
      ->envname("NESOTS_SERVER");
  group.Flag("--tls", "Use TLS; --ca and --cert imply it", options.tls)->envname("NESOTS_TLS");
  group.File("--ca", "The authority to trust in place of the system's", options.ca_file)
      ->envname("NESOTS_CA");
  group.File("--cert", "The client's certificate", options.cert_file)->envname("NESOTS_CERT");
  group.File("--key", "The client's private key", options.key_file)->envname("NESOTS_KEY");
  group
      .Text("--tls-name", "NAME", "The name on the server's certificate, if it is not HOST",
            [&](auto& name) { options.tls_name = name; })
      ->envname("NESOTS_TLS_NAME");
  group.File("--token-file", "Holds the bearer token", token_file)->envname("NESOTS_TOKEN_FILE");
  group
      .Flag("--allow-insecure", "Send the token without TLS beyond loopback",
            options.allow_insecure)
      ->envname("NESOTS_ALLOW_INSECURE");
  group
      .Number<double>("--connect-for", "Seconds to keep trying until the first answer (2)",
                      [&](double x) { options.connect_for = CheckedSeconds("--connect-for", x); })
      ->envname("NESOTS_CONNECT_FOR");
  group
      .Number<double>("--retry-for", "Seconds to keep trying in a later outage (60)",
                      [&](double x) { options.retry_for = CheckedSeconds("--retry-for", x); })
      ->envname("NESOTS_RETRY_FOR");
}

void AddJobOptions(CLI::App& command, Arguments& arguments) {
  v1::JobOptions& options = arguments.job_options;
  OptionGroup group(command, "Job (these never change the samples)");
  group.Number<int>("--threads", "At most this many threads (all)",
                    [&](int x) { options.set_threads(x); });
  group.Label("A label to find the job by; may be repeated", *options.mutable_labels());
  group.Number<int>("--priority", "Of your own jobs, higher ones start first (0)",
                    [&](int x) { options.set_priority(x); });
  group.Number<double>("--time-limit", "Fail after running for this many seconds", [&](double x) {
    Require(x > 0, "--time-limit must be more than 0");
    *options.mutable_time_limit() = google::protobuf::util::TimeUtil::NanosecondsToDuration(
        std::ceil(1e9 * CheckedSeconds("--time-limit", x).count()));
  });
  group.Text("--request-id", "TEXT", "Running the command again with this adds no second job",
             [&](auto& id) { arguments.request_id = id; });
}

void AddListOptions(CLI::App& command, Arguments& arguments) {
  OptionGroup group(command);
  group.Label("Only jobs with this label; may be repeated", *arguments.filter.mutable_labels());
  group
      .Choice<v1::JobState>("--state", "Only jobs in this state; may be repeated",
                            [&](auto state) { arguments.filter.add_states(state); })
      ->take_all();
  group.Flag("--all-owners", "Everyone's jobs; needs an operator's token",
             [&] { arguments.filter.set_all_owners(true); });
  group.Text("--owner", "NAME", "That owner's jobs; needs an operator's token",
             [&](auto& name) { arguments.filter.set_owner(name); });
  group.Number<size_t>("--limit", "Only the newest N", [&](size_t n) { arguments.limit = n; });
  group.Flag("--ids", "Print only the ids, one a line", arguments.only_ids)->excludes("--json");
}

void AddCommands(CLI::App& app, Arguments& arguments) {
  const auto add = [&](Command command, const char* name, const char* summary,
                       const std::string& help) -> CLI::App& {
    CLI::App& added = *app.add_subcommand(name, summary)->group("Commands")->footer(help);
    added.callback([&arguments, command] { arguments.command = command; });
    OptionGroup group(added);
    group.Flag("--json", "Print the outcome as JSON", arguments.json);
    group.Flag("-q,--quiet", "Show no progress", arguments.quiet);
    return added;
  };
  const auto add_about_job = [&](Command command, const char* name, const char* summary,
                                 const char* help = nullptr) -> CLI::App& {
    const std::string example =
        "Example:\n  nesots " + std::string(name) + " \"$id\" --server 127.0.0.1:50051";
    CLI::App& added = add(command, name, summary, help != nullptr ? help : example);
    OptionGroup(added)
        .Text("ID", "TEXT", "The job, as submit printed it",
              [&](auto& id) { arguments.job_id = id; })
        ->required();
    return added;
  };

  CLI::App& sample = add(Command::kSample, "sample", "Make samples and write them", kSampleHelp);
  AddOutputOptions(sample, arguments.outputs);
  CLI::App& submit = add(Command::kSubmit, "submit", "Add a job and print its id", kSubmitHelp);
  for (CLI::App* command : {&sample, &submit}) {
    // CLI11 compares each new option with all the others, so only the given command gets these.
    command->preparse_callback([command, &arguments](size_t /*words*/) {
      AddSamplingOptions(*command, arguments.spec, arguments.inputs);
      AddJobOptions(*command, arguments);
    });
  }
  AddOutputOptions(
      add_about_job(Command::kFetch, "fetch", "Wait for a job and write its samples", kFetchHelp),
      arguments.outputs);
  OptionGroup(add_about_job(Command::kReport, "report", "Measure a job's samples", kReportHelp))
      .File("-o,--output", "An .html page, or its numbers as .json", arguments.outputs.report);
  add_about_job(Command::kStatus, "status", "Show a job");
  AddListOptions(add(Command::kList, "list", "List jobs, newest first", kListHelp), arguments);
  add_about_job(Command::kCancel, "cancel", "End a queued or running job");
  add_about_job(Command::kRetry, "retry", "Add a job like one that failed, and print its id");
  CLI::App& remove =
      add_about_job(Command::kDelete, "delete", "Forget a job that has ended, or a file");
  OptionGroup(remove)
      .File("--asset", "An uploaded file, or its SHA-256, in place of ID", arguments.asset)
      ->excludes(remove.get_option("ID")->required(false));
  add(Command::kUsage, "usage", "Show the use of the queue and the store",
      "Example:\n  nesots usage --server 127.0.0.1:50051");
  OptionGroup(add(Command::kInspect, "inspect", "Describe a mesh; needs no server",
                  "Example:\n  nesots inspect rock.obj --json"))
      .File("MESH", FormatsFor(Content::kMesh), arguments.inputs.shape)
      ->required();
  add(Command::kHealth, "health", "Succeed if the server is ready for work",
      "Example:\n  nesots health --server 127.0.0.1:50051");
}

void CompleteReportOutput(Arguments& arguments) {
  std::string& path = arguments.outputs.report;
  const bool is_command = arguments.command == Command::kReport;
  if (is_command && arguments.json && path.empty()) path = kStandardOutput;
  Require(!is_command || !path.empty(), "report needs -o FILE or --json");
  const bool is_page = HasExtension(path, ".html") || HasExtension(path, ".htm");
  Require(path.empty() || is_page || HasExtension(path, ".json") ||
              (is_command && path == kStandardOutput),
          "a report needs a name that ends in .html or .json");
  Require(!(is_command && arguments.json && is_page), "--json needs a name that ends in .json");
  arguments.outputs.report_as_json = path == kStandardOutput ? arguments.json : !is_page;
}

// A flag would show the token to every user of the machine, so there is none.
std::string FindToken(const std::string& file) {
  if (file.empty()) {
    const char* token = std::getenv("NESOTS_TOKEN");
    return token != nullptr ? token : "";
  }
  std::string token = CLI::detail::trim_copy(client::ReadFile(file));
  Require(!token.empty(), file + " holds no token", ExitStatus::kBadInput);
  return token;
}

}  // namespace

std::optional<Arguments> ParseArguments(int argc, const char* const* argv) {
  Arguments arguments;
  std::string token_file;
  CLI::App app("Blue-noise samples on meshes, spheres, boxes and more", "nesots");
  app.fallthrough()->require_subcommand(0, 1)->footer(kMainHelp);
  app.formatter(std::make_shared<HelpFormatter>());
  app.set_version_flag("--version", "nesots " NESOTS_VERSION);
  AddConnectionOptions(app, arguments, token_file);
  AddCommands(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw Failure(ExitStatus::kBadUsage, error.what());
  }
  Require(!app.get_subcommands().empty(), "name a command, such as sample");

  const Command command = arguments.command;
  const CLI::App& given = *app.get_subcommands().front();
  if (command == Command::kSample || command == Command::kSubmit) {
    CompleteSampling(arguments.spec, arguments.inputs);
  }
  if (!arguments.outputs.samples.empty()) CompleteSamplesOutput(arguments, given.count("--format"));
  CompleteReportOutput(arguments);
  Require(command != Command::kDelete || !arguments.job_id.empty() || !arguments.asset.empty(),
          "delete needs a job's ID, or --asset FILE");
  if (command == Command::kInspect) return arguments;
  Require(command == Command::kSample || !arguments.server.empty(),
          given.get_name() + " needs a server: give --server HOST:PORT or set NESOTS_SERVER");
  if (!arguments.server.empty()) arguments.connection.token = FindToken(token_file);
  return arguments;
}

}  // namespace nesots::cli
