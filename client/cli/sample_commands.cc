// The commands that turn files into jobs, and jobs into files.
#include <fmt/core.h>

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
  const auto& [mesh, density, sphere_map, start, pose] = arguments.inputs;
  const OutputFiles& outputs = arguments.outputs;
  for (const std::string& output : {outputs.samples, outputs.preview, outputs.report}) {
    if (output.empty()) continue;
    CheckWritable(output);
    for (const std::string& input : {mesh, density, sphere_map, pose}) {  // Not `start`, to refine.
      if (std::error_code absent; fs::equivalent(input, output, absent)) {
        throw Failure(ExitStatus::kBadUsage, output + " is an input; name another output");
      }
    }
  }
}

bool IsZUp(const v1::SampleSpec& spec) {
  const v1::Convention convention = spec.density().convention();
  return convention == v1::CONVENTION_USD_Z_UP || convention == v1::CONVENTION_BLENDER ||
         convention == v1::CONVENTION_PBRT;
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
    if (!inputs.mesh.empty()) *spec.mutable_mesh() = UploadMesh(inputs.mesh);
    if (!inputs.sphere_map.empty()) *spec.mutable_sphere_map() = UploadMesh(inputs.sphere_map);
    if (!inputs.pose.empty()) *spec.mutable_pose() = UploadMesh(inputs.pose);
    if (!inputs.density.empty()) *spec.mutable_density()->mutable_file() = Upload(inputs.density);
    if (!inputs.start.empty()) *spec.mutable_start()->mutable_file() = Upload(inputs.start);
    return job;
  }

  v1::Job Run(const v1::JobSpec& spec) {
    return client_.Run(spec, arguments_.job_options, ShowJob(), arguments_.request_id);
  }

  v1::Job Wait() { return client_.Wait(arguments_.job_id, ShowJob()); }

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
    client::Samples received = client_.Download(job.id(), Show("download"));
    Samples samples{.coordinate_columns = received.coordinate_columns};
    for (client::Column& column : received.columns) {
      samples.columns.push_back({std::move(column.name), std::move(column.values)});
    }
    const std::vector<Triangle> hull = DownloadHull(job);
    const OutputFiles& outputs = arguments_.outputs;
    const WriteOptions options{.format = outputs.format,
                               .hull = hull,
                               .prototype = outputs.prototype,
                               .z_up = IsZUp(job.spec().sample()),
                               .on_warning = PrintWarning};
    Write(outputs.samples, [&](std::ostream& out) { WriteSamples(samples, options, out); });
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
  const v1::Job job = steps.Run(steps.UploadInputs());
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
  const v1::Job job = steps.Wait();
  steps.WriteOutputs(job);
  steps.PrintOutcome(job);
}

void RunReport(const Context& context) {
  CheckOutputs(context.arguments);
  Steps steps(context);
  steps.WriteOutputs(steps.Wait());
}

}  // namespace nesots::cli
