#include "client/cli/arguments.h"

#include <google/protobuf/util/time_util.h>

#include <array>
#include <cstdlib>

#include "client/cli/failure.h"
#include "client/cli/help.h"
#include "client/cli/option_types.h"
#include "client/cli/output_file.h"
#include "client/files.h"

namespace nesots::cli {
namespace {

using Seconds = std::chrono::duration<double>;

void Require(bool condition, const std::string& message,
             ExitStatus status = ExitStatus::kBadUsage) {
  if (!condition) throw Failure(status, message);
}

bool HasExtension(const std::string& path, std::string_view extension) {
  return CLI::detail::to_lower(path).ends_with(extension);
}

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

void AddTargetOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "What to sample");
  group.Choice<v1::Domain>("DOMAIN", "Where the samples lie", [&](auto x) { spec.set_domain(x); })
      ->required();
  group.File("MESH", "For the domain mesh: " + FormatsFor(Content::kMesh), inputs.mesh);
  CLI::Option* count = group.Number<uint64_t>("-n,--count", "The number of samples", [&](auto n) {
    Require(n > 0, "-n is 0, but the count must be at least 1", ExitStatus::kBadInput);
    spec.set_count(n);
  });
  const auto set_spacing = [&](double spacing) {
    Require(spacing > 0, "--spacing must be more than 0", ExitStatus::kBadInput);
    spec.set_spacing(spacing);
  };
  group.Number<double>("--spacing", "The mean gap between samples, in place of -n", set_spacing)
      ->excludes(count);
  group.File("--start", "Points to refine; they also give the count", inputs.start);
  group.Number<int>("--dim", "The manifold's dimension (2: the ordinary sphere)",
                    [&](int x) { spec.set_dimension(x); });
  group.Number<double>("--radius", "The radius of the uniform hyperbolic ball (1)",
                       [&](double x) { spec.set_radius(x); });
  group.File("--pose", "Carry the samples to this mesh, which has the faces of MESH", inputs.pose);
}

void AddDensityOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "Density (uniform by default)");
  const std::array sources = {
      group.File("--density", "Points or an environment map; on a mesh, weights or a texture",
                 inputs.density),
      group.Text("--density-property", "NAME", "A vertex or face property of a PLY mesh",
                 [&](auto& name) { spec.mutable_density()->set_mesh_property(name); }),
      group.Flag("--density-color", "The luminance of the mesh's colours",
                 [&] { spec.mutable_density()->set_mesh_property("color"); }),
      group.Flag("--density-curvature", "The mesh's absolute mean curvature",
                 [&] { spec.mutable_density()->mutable_mean_curvature(); })};
  for (size_t i = 0; i < sources.size(); ++i) {
    for (size_t j = 0; j < i; ++j) sources[i]->excludes(sources[j]);
  }
  group
      .Choice<v1::WeightSite>("--weights-per", "What weights belong to (told by their number)",
                              [&](auto x) { spec.mutable_density()->set_site(x); })
      ->needs(sources[0]);
  group
      .Choice<v1::Convention>("--convention", "The axes of an environment map (openexr)",
                              [&](auto x) { spec.mutable_density()->set_convention(x); })
      ->needs(sources[0]);
}

void AddMethodOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "Method");
  group.Choice<v1::Method>("--method", "The best for the input, or the paper's (auto)",
                           [&](auto x) { spec.set_method(x); });
  group.Choice<v1::Quality>("--quality", "How much time auto spends (standard)",
                            [&](auto x) { spec.set_quality(x); });
  group.Number<uint64_t>("--seed", "The seed (1)", [&](auto x) { spec.set_seed(x); });
  group.Flag("--progressive", "Order the samples so that every prefix is well spread",
             [&] { spec.set_progressive(true); });
  group.Flag("--hull", "Join the samples into triangles: the sphere and genus 0",
             [&] { spec.set_hull(true); });
  group.Choice<v1::Coordinates>("--coordinates", "Of the samples, and of lists with no header",
                                [&](auto x) { spec.set_coordinates(x); });

  OptionGroup paper(command, "The paper's settings (by default they suit the input)");
  paper.Number<int>("--iterations", "Iterations; from genus 1, for each patch",
                    [&](int x) { spec.mutable_sliced()->set_iterations(x); });
  paper.Number<int>("--slices", "Slices in a batch",
                    [&](int x) { spec.mutable_sliced()->set_slices(x); });
  paper.Number<double>("--step", "The first step, which falls to zero",
                       [&](double x) { spec.mutable_sliced()->set_step(x); });
  paper.Choice<v1::Pooling>("--pooling", "The mean or the geometric median of a batch's moves",
                            [&](auto x) { spec.mutable_sliced()->set_pooling(x); });
  paper.Number<int>("--patches", "Patches, on a mesh",
                    [&](int x) { spec.mutable_patch()->set_patches(x); });
  paper.Number<double>("--patch-height", "Where a patch ends on the hyperboloid; above 1",
                       [&](double x) { spec.mutable_patch()->set_height(x); });
  paper.File("--sphere-map", "The faces of MESH, laid out on the sphere", inputs.sphere_map);
}

void AddJobOptions(CLI::App& command, Arguments& arguments) {
  v1::JobOptions& options = arguments.job_options;
  OptionGroup group(command, "Job (these never change the samples)");
  group.Number<int>("--threads", "At most this many threads (all)",
                    [&](int x) { options.set_threads(x); });
  group.Label("A label to find the job by; may be repeated", *options.mutable_labels());
  group.Number<int>("--priority", "Higher ones start first (0)",
                    [&](int x) { options.set_priority(x); });
  group.Number<double>("--time-limit", "Fail after running for this many seconds", [&](double x) {
    Require(x > 0, "--time-limit must be more than 0");
    *options.mutable_time_limit() = google::protobuf::util::TimeUtil::NanosecondsToDuration(
        std::ceil(1e9 * CheckedSeconds("--time-limit", x).count()));
  });
  group.Text("--request-id", "TEXT", "Running the command again with this adds no second job",
             [&](auto& id) { arguments.request_id = id; });
}

void AddSamplingOptions(CLI::App& command, Arguments& arguments) {
  AddTargetOptions(command, arguments.spec, arguments.inputs);
  AddDensityOptions(command, arguments.spec, arguments.inputs);
  AddMethodOptions(command, arguments.spec, arguments.inputs);
  AddJobOptions(command, arguments);
}

void AddOutputOptions(CLI::App& command, OutputFiles& outputs) {
  std::vector<std::string> formats;
  for (const OutputFormat& format : OutputFormats()) formats.emplace_back(format.name);
  OptionGroup group(command, "Output");
  group.File("-o,--output", "The samples; - is standard output", outputs.samples)->required();
  group.Choice("--format", "The format of -o (by its extension, and pts for -)", formats,
               [&](size_t index) { outputs.format = OutputFormats()[index].format; });
  group.Text("--prototype", "ASSET", "Make the .usda a PointInstancer of this asset",
             [&](auto& asset) { outputs.prototype = asset; });
  group.File("--preview", "A .png picture of the samples", outputs.preview);
  group.File("--report", "An .html page about their quality, or its numbers as .json",
             outputs.report);
}

void AddListOptions(CLI::App& command, Arguments& arguments) {
  OptionGroup group(command);
  group.Label("Only jobs with this label; may be repeated", *arguments.filter.mutable_labels());
  group
      .Choice<v1::JobState>("--state", "Only jobs in this state; may be repeated",
                            [&](auto state) { arguments.filter.add_states(state); })
      ->take_all();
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
  AddSamplingOptions(sample, arguments);
  AddSamplingOptions(add(Command::kSubmit, "submit", "Add a job and print its id", kSubmitHelp),
                     arguments);
  AddOutputOptions(
      add_about_job(Command::kFetch, "fetch", "Wait for a job and write its samples", kFetchHelp),
      arguments.outputs);
  OptionGroup(add_about_job(Command::kReport, "report", "Measure a job's samples", kReportHelp))
      .File("-o,--output", "An .html page, or its numbers as .json", arguments.outputs.report);
  add_about_job(Command::kStatus, "status", "Show a job");
  AddListOptions(add(Command::kList, "list", "List jobs, newest first", kListHelp), arguments);
  add_about_job(Command::kCancel, "cancel", "End a queued or running job");
  add_about_job(Command::kDelete, "delete", "Forget a job that has ended");
  OptionGroup(add(Command::kInspect, "inspect", "Describe a mesh; needs no server",
                  "Example:\n  nesots inspect rock.obj --json"))
      .File("MESH", FormatsFor(Content::kMesh), arguments.inputs.mesh)
      ->required();
  add(Command::kHealth, "health", "Succeed if the server is ready for work",
      "Example:\n  nesots health --server 127.0.0.1:50051");
}

void CheckSampling(const v1::SampleSpec& spec, const InputFiles& inputs) {
  const bool on_mesh = spec.domain() == v1::DOMAIN_MESH;
  Require(!on_mesh || !inputs.mesh.empty(), "the domain mesh needs a file: mesh MESH");
  Require(on_mesh || inputs.mesh.empty(),
          "only the domain mesh takes a file; did you mean --density " + inputs.mesh + "?");
  Require(spec.count() > 0 || spec.spacing() > 0 || !inputs.start.empty(),
          "say how many samples to make, with -n, --spacing or --start");
  Require(!spec.has_radius() || (spec.domain() == v1::DOMAIN_HYPERBOLIC && inputs.density.empty()),
          "--radius is for the domain hyperbolic without --density");
  if (!spec.has_dimension()) return;
  Require(!on_mesh || spec.dimension() == 2, "a mesh has --dim 2");
  Require(spec.domain() != v1::DOMAIN_ROTATIONS || spec.dimension() == 3, "rotations have --dim 3");
}

void CompleteSamplesOutput(Arguments& arguments, bool has_format) {
  OutputFiles& outputs = arguments.outputs;
  try {
    if (!has_format && outputs.samples != kStandardOutput)
      outputs.format = FormatOf(outputs.samples);
  } catch (const Error& error) {
    throw Failure(ExitStatus::kBadUsage, error.what());
  }
  Require(!arguments.json || outputs.samples != kStandardOutput,
          "--json and -o - cannot share standard output");
  Require(outputs.prototype.empty() || outputs.format == Format::kUsda,
          "--prototype needs a .usda output");
  Require(!arguments.spec.hull() || Describe(outputs.format).holds_triangles,
          "--hull needs a .ply, .obj or .usda output");
  const v1::SampleSpec& spec = arguments.spec;
  const int most_dimensions = spec.coordinates() == v1::COORDINATES_POINCARE ? 3 : 2;
  Require(outputs.format != Format::kObj ||
              (spec.domain() != v1::DOMAIN_ROTATIONS && spec.dimension() <= most_dimensions),
          ".obj holds only three coordinates; use .ply, .csv, .npy or .pts");
  Require(outputs.preview.empty() || HasExtension(outputs.preview, ".png"),
          "--preview needs a name that ends in .png");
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
  CLI::App app("Blue-noise samples on spheres, rotations, hyperbolic space and meshes", "nesots");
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
    CheckSampling(arguments.spec, arguments.inputs);
  }
  if (!arguments.outputs.samples.empty()) CompleteSamplesOutput(arguments, given.count("--format"));
  CompleteReportOutput(arguments);
  if (command == Command::kInspect) return arguments;
  Require(command == Command::kSample || !arguments.server.empty(),
          given.get_name() + " needs a server: give --server HOST:PORT or set NESOTS_SERVER");
  if (!arguments.server.empty()) arguments.connection.token = FindToken(token_file);
  return arguments;
}

}  // namespace nesots::cli
