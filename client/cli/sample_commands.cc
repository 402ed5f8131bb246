// The commands that turn files into jobs on a server, and jobs into files.
#include <filesystem>
#include <ostream>

#include "client/cli/commands.h"
#include "client/cli/job_files.h"
#include "client/cli/output_file.h"
#include "client/cli/terminal.h"
#include "nesots/io.h"

namespace nesots::cli {
namespace {

namespace fs = std::filesystem;

Samples RowsOf(const v1::SampleTable& table, const v1::SampleBatch& batch) {
  Samples rows = {.coordinate_columns = table.coordinate_columns()};
  for (int k = 0; k < table.columns_size(); ++k) {
    Column& column = rows.columns.emplace_back(Column{table.columns(k).name()});
    if (table.columns(k).type() == v1::COLUMN_TYPE_UINT32) column.values = std::vector<uint32_t>();
    const auto copy = [&](auto& values) {
      values.resize(batch.count());
      batch.columns(k).copy(reinterpret_cast<char*>(values.data()), batch.columns(k).size());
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
    return SpecOf(arguments_, [this](const fs::path& path) {
      return client_.Upload(path, [this](double fraction) { bar_.Show("upload", fraction); });
    });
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
    PrintWarnings(job);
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

  void PrintOutcome(const v1::Job& job) { cli::PrintOutcome(arguments_, job, bar_); }

 private:
  client::Client::OnJob ShowJob() {
    return [this](const v1::Job& job) {
      const v1::Progress& progress = job.progress();
      if (job.state() == v1::JOB_STATE_QUEUED) bar_.Show("queued", 0);
      if (job.state() != v1::JOB_STATE_RUNNING) return;
      bar_.Show(progress.stage(), progress.fraction(),
                progress.has_energy() ? std::optional(progress.energy()) : std::nullopt);
    };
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
    const std::string& path = arguments_.outputs.samples;
    WriteOptions options = WriteOptionsOf(arguments_.outputs, job.spec().sample());
    options.hull = hull;
    const v1::SampleTable& table = job.result().samples();
    CheckRoom(path, table.count(), table.coordinate_columns());
    Write(path, [&](std::ostream& out) {
      SampleWriter writer(table.count(), options, out);
      client_.Stream(job.id(), [&](const v1::SampleTable& shape, const v1::SampleBatch& batch) {
        if (path != kStandardOutput && batch.count() > 0) {
          bar_.Show("download", static_cast<double>(batch.offset()) / table.count());
        }
        writer.Write(RowsOf(shape, batch));
      });
      writer.Finish();
    });
  }

  // The job that makes it gets no labels, so that a search by label finds only samples.
  void WriteAttachment(const v1::JobSpec& spec, v1::AttachmentKind kind, const std::string& path) {
    v1::JobOptions options = arguments_.job_options;
    options.clear_labels();
    const v1::Job job = client_.Run(spec, options, ShowJob());
    // A preview and a report have the same warnings.
    if (spec.has_preview() || arguments_.outputs.preview.empty()) PrintWarnings(job);
    const std::string bytes = client_.ReadAttachment(job, kind);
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
