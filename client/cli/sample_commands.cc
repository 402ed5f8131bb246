// The commands that turn files into jobs, and jobs into files.
#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <ostream>

#include "client/cli/commands.h"
#include "client/cli/failure.h"
#include "client/cli/output_file.h"
#include "client/cli/side_files.h"
#include "client/cli/terminal.h"
#include "nesots/io.h"

namespace nesots::cli {
namespace {

namespace fs = std::filesystem;

// Finds a mistake in the names of the outputs before any work is done.
void CheckOutputs(const Arguments& arguments) {
  const InputFiles& files = arguments.inputs;
  std::vector<std::string> inputs = files.avoid;  // Not `start` or `keep`, which may be replaced.
  inputs.insert(inputs.end(),
                {files.shape, files.density, files.sphere_map, files.pose, files.color});
  const OutputFiles& outputs = arguments.outputs;
  for (const std::string& output : {outputs.samples, outputs.preview, outputs.report}) {
    if (output.empty()) continue;
    CheckWritable(output);
    for (const std::string& input : inputs) {
      if (std::error_code absent; fs::equivalent(input, output, absent)) {
        throw Failure(ExitStatus::kBadUsage, output + " is an input; name another output");
      }
    }
  }
}

bool IsZUp(const v1::SampleSpec& spec) {
  if (spec.up() != v1::UP_AXIS_UNSPECIFIED) return spec.up() == v1::UP_AXIS_Z;
  const v1::Convention convention = spec.density().convention();
  return convention == v1::CONVENTION_USD_Z_UP || convention == v1::CONVENTION_BLENDER ||
         convention == v1::CONVENTION_PBRT;
}

// The first of the columns of a job that the command has narrowed to what its output needs.
constexpr const char* kNarrowed = "coordinates";

// Asks only for the columns that the outputs need.
void Narrow(const Arguments& arguments, v1::SampleSpec& spec) {
  // On a server, a table this small costs little, and then serves any later output from the cache.
  constexpr uint64_t kFewRows = 1 << 16;
  const OutputFiles& outputs = arguments.outputs;
  const OutputFormat& format = Describe(outputs.format);
  const bool few = !arguments.server.empty() && spec.count() > 0 && spec.count() <= kFewRows;
  if (few || !spec.columns().empty() || format.holds_every_column || !outputs.report.empty())
    return;
  spec.add_columns(kNarrowed);
  for (const std::string_view name : format.columns) spec.add_columns(std::string(name) + "?");
  if (outputs.preview.empty()) return;
  for (const char* name : {"class?", "r?", "g?", "b?"}) spec.add_columns(name);
}

// Whether the job was narrowed for another output, and lacks what this one needs.
bool IsTooNarrow(const v1::Job& job, const OutputFormat& format) {
  const auto& columns = job.spec().sample().columns();
  if (columns.empty() || columns[0] != kNarrowed) return false;
  return format.holds_every_column || std::ranges::any_of(format.columns, [&](auto name) {
           return std::ranges::count(columns, std::string(name) + "?") == 0;
         });
}

Samples RowsOf(const v1::SampleTable& table, const v1::SampleBatch& batch) {
  Samples rows = {.coordinate_columns = table.coordinate_columns()};
  for (int k = 0; k < table.columns_size(); ++k) {
    Column& column = rows.columns.emplace_back(Column{table.columns(k).name()});
    if (table.columns(k).type() == v1::COLUMN_TYPE_UINT32) column.values = std::vector<uint32_t>();
    const auto copy = [&](auto& values) {
      values.resize(batch.count());
      std::memcpy(values.data(), batch.columns(k).data(), batch.columns(k).size());
    };
    std::visit(copy, column.values);
  }
  return rows;
}

// The steps that the commands are made of, behind one progress bar.
class Steps {
 public:
  explicit Steps(const Context& context)
      : arguments_(context.arguments),
        client_(context.client),
        stop_(context.stop),
        bar_(arguments_.quiet) {}

  v1::JobSpec UploadInputs() {
    const InputFiles& inputs = arguments_.inputs;
    v1::JobSpec job;
    v1::SampleSpec& spec = *job.mutable_sample() = arguments_.spec;
    if (spec.domain() == v1::DOMAIN_CLOUD) {
      *spec.mutable_cloud()->mutable_file() = Upload(inputs.shape);
    } else if (!inputs.shape.empty()) {
      (*spec.mutable_mesh() = UploadMesh(inputs.shape)).set_uv_set(inputs.uv_set);
    }
    if (!inputs.sphere_map.empty()) *spec.mutable_sphere_map() = UploadMesh(inputs.sphere_map);
    if (!inputs.pose.empty()) *spec.mutable_pose() = UploadMesh(inputs.pose);
    if (!inputs.density.empty()) {
      const v1::Texture texture = UploadTexture(inputs.density);
      if (texture.has_file()) *spec.mutable_density()->mutable_file() = texture.file();
      if (!texture.has_file()) *spec.mutable_density()->mutable_texture() = texture;
    }
    if (!inputs.color.empty()) *spec.mutable_color() = UploadTexture(inputs.color);
    if (!inputs.start.empty()) *spec.mutable_start()->mutable_file() = Upload(inputs.start);
    if (!inputs.keep.empty()) *spec.mutable_keep()->mutable_file() = Upload(inputs.keep);
    for (int k = 0; k < spec.avoid_size(); ++k) {
      *spec.mutable_avoid(k)->mutable_points()->mutable_file() = Upload(inputs.avoid[k]);
    }
    return job;
  }

  v1::Job Run(const v1::JobSpec& spec) {
    return client_.Run(spec, arguments_.job_options, ShowJob(), arguments_.request_id);
  }

  v1::Job Wait() { return client_.Wait(arguments_.job_id, ShowJob()); }

  // The same samples again, with all of their columns.
  v1::Job Widen(const v1::Job& job) {
    v1::JobSpec spec = job.spec();
    spec.mutable_sample()->clear_columns();
    return client_.Run(spec, {}, ShowJob());
  }

  // The samples come first, so that they are kept even if a picture fails.
  void WriteOutputs(const v1::Job& job) {
    const OutputFiles& outputs = arguments_.outputs;
    for (const std::string& warning : job.result().warnings()) PrintWarning(warning);
    if (!outputs.samples.empty()) WriteSamplesOf(job);
    if (!outputs.preview.empty()) {
      v1::JobSpec spec;
      spec.mutable_preview()->set_job_id(job.id());
      WriteAttachment(spec, v1::ATTACHMENT_KIND_PREVIEW_PNG, outputs.preview);
    }
    if (!outputs.report.empty()) {
      v1::JobSpec spec;
      spec.mutable_report()->set_job_id(job.id());
      WriteAttachment(spec,
                      outputs.report_as_json ? v1::ATTACHMENT_KIND_REPORT_JSON
                                             : v1::ATTACHMENT_KIND_REPORT_HTML,
                      outputs.report);
    }
  }

  void PrintOutcome(const v1::Job& job) {
    std::string summary =
        fmt::format("{} samples in {}", job.result().samples().count(), arguments_.outputs.samples);
    if (!arguments_.server.empty()) summary += ", from job " + job.id();
    bar_.Finish(arguments_.outputs.samples == kStandardOutput ? "" : summary);
    if (arguments_.json) PrintJson(job);
  }

 private:
  client::Client::OnFraction Show(std::string stage) {
    return [this, stage = std::move(stage)](double fraction) { bar_.Show(stage, fraction); };
  }

  client::Client::OnJob ShowJob() {
    return [this](const v1::Job& job) {
      const v1::Progress& progress = job.progress();
      if (job.state() == v1::JOB_STATE_QUEUED) bar_.Show("queued", 0);
      if (job.state() != v1::JOB_STATE_RUNNING) return;
      bar_.Show(progress.stage(), progress.fraction(),
                progress.has_energy() ? std::optional(progress.energy()) : std::nullopt);
    };
  }

  v1::Asset Upload(const fs::path& path) { return client_.Upload(path, Show("upload")); }

  v1::Mesh UploadMesh(const fs::path& path) {
    v1::Mesh mesh;
    *mesh.mutable_file() = Upload(path);
    for (const SideFile& file : FindSideFiles(path)) {
      (*mesh.add_side_files() = Upload(file.path)).set_name(file.name);
    }
    return mesh;
  }

  v1::Texture UploadTexture(const std::string& name) {
    v1::Texture texture;
    for (const auto& [number, path] : FindTiles(name)) {
      v1::Tile& tile = *texture.add_tiles();
      tile.set_number(number);
      *tile.mutable_file() = Upload(path);
    }
    if (texture.tiles().empty()) *texture.mutable_file() = Upload(name);
    return texture;
  }

  std::vector<Triangle> DownloadHull(const v1::Job& job) {
    if (!job.spec().sample().hull()) return {};
    if (!Describe(arguments_.outputs.format).holds_triangles) {
      PrintWarning("the job's hull is left out; only .ply, .obj and .usda hold triangles");
      return {};
    }
    const std::string bytes = client_.ReadAttachment(job, v1::ATTACHMENT_KIND_HULL);
    std::vector<Triangle> hull(bytes.size() / sizeof(Triangle));
    bytes.copy(reinterpret_cast<char*>(hull.data()), hull.size() * sizeof(Triangle));
    return hull;
  }

  void WriteSamplesOf(const v1::Job& job) {
    const std::vector<Triangle> hull = DownloadHull(job);
    const OutputFiles& outputs = arguments_.outputs;
    const v1::SampleSpec& spec = job.spec().sample();
    WriteOptions options{.format = outputs.format,
                         .hull = hull,
                         .prototypes = outputs.prototypes,
                         .z_up = IsZUp(spec),
                         .on_warning = PrintWarning};
    if (spec.domain() == v1::DOMAIN_BOX && !spec.density().has_file()) options.page = {1, 1};
    if (spec.size_size() == 2) options.page = {spec.size(0), spec.size(1)};
    const uint64_t count = job.result().samples().count();
    Write(outputs.samples, [&](std::ostream& out) {
      SampleWriter writer(count, options, out);
      client_.Stream(job.id(), [&](const v1::SampleTable& table, const v1::SampleBatch& batch) {
        if (outputs.samples != kStandardOutput) {
          bar_.Show("download", static_cast<double>(batch.offset()) / static_cast<double>(count));
        }
        writer.Write(RowsOf(table, batch));
      });
      writer.Finish();
    });
  }

  // The job that makes it gets no labels, so that a search by label finds only samples.
  void WriteAttachment(const v1::JobSpec& spec, v1::AttachmentKind kind, const std::string& path) {
    v1::JobOptions options = arguments_.job_options;
    options.clear_labels();
    const std::string bytes = client_.ReadAttachment(client_.Run(spec, options, ShowJob()), kind);
    Write(path, [&](std::ostream& out) { out << bytes; });
  }

  void Write(const std::string& path, const std::function<void(std::ostream&)>& write) {
    bar_.Finish();
    WriteOutput(path, stop_, write);
  }

  const Arguments& arguments_;
  const client::Client& client_;
  std::stop_token stop_;
  ProgressBar bar_;
};

}  // namespace

void RunSample(const Context& context) {
  CheckOutputs(context.arguments);
  Steps steps(context);
  v1::JobSpec spec = steps.UploadInputs();
  Narrow(context.arguments, *spec.mutable_sample());
  const v1::Job job = steps.Run(spec);
  steps.WriteOutputs(job);
  steps.PrintOutcome(job);
}

void RunSubmit(const Context& context) {
  const Arguments& arguments = context.arguments;
  const v1::JobSpec spec = Steps(context).UploadInputs();
  const v1::Job job = context.client.Submit(spec, arguments.job_options, arguments.request_id);
  arguments.json ? PrintJson(job) : PrintTable({{job.id()}});
}

void RunFetch(const Context& context) {
  CheckOutputs(context.arguments);
  Steps steps(context);
  v1::Job job = steps.Wait();
  if (IsTooNarrow(job, Describe(context.arguments.outputs.format))) job = steps.Widen(job);
  steps.WriteOutputs(job);
  steps.PrintOutcome(job);
}

void RunReport(const Context& context) {
  CheckOutputs(context.arguments);
  Steps steps(context);
  steps.WriteOutputs(steps.Wait());
}

}  // namespace nesots::cli
