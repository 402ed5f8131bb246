// `sample` without a server. The rows go from the sampler to the output as they are made.
#include <chrono>
#include <mutex>
#include <optional>
#include <ostream>

#include "client/cli/commands.h"
#include "client/cli/failure.h"
#include "client/cli/job_files.h"
#include "client/cli/output_file.h"
#include "client/files.h"
#include "client/text.h"
#include "server/base/service_error.h"
#include "server/local_job.h"

namespace nesots::cli {
namespace {

class LocalSteps {
 public:
  LocalSteps(const Arguments& arguments, const std::stop_token& stop)
      : arguments_(arguments),
        outputs_(arguments.outputs),
        stop_(stop),
        bar_(arguments.quiet),
        job_({.digests = arguments.json,
              .analysis = !outputs_.preview.empty() || !outputs_.report.empty(),
              .observer = {[this](const ProgressUpdate& update) { Show(update); }, stop}}) {}

  // The samples come first, so that they are kept even if a picture fails.
  void Run() {
    const v1::SubmitJobRequest submission = ReadInputs();
    WriteOutput(outputs_.samples, stop_, [&](std::ostream& out) { Sample(submission, out); });
    hidden_ = false;
    PrintWarnings(job_.job());
    if (!outputs_.preview.empty() || !outputs_.report.empty()) Analyze();
    PrintOutcome(arguments_, job_.job(), bar_);
  }

 private:
  using Clock = std::chrono::steady_clock;

  v1::SubmitJobRequest ReadInputs() {
    v1::SubmitJobRequest submission;
    *submission.mutable_spec() = SpecOf(arguments_, [&](const std::filesystem::path& path) {
      return job_.AddFile(client::Printable(path.filename().native()), client::ReadFile(path));
    });
    Narrow(arguments_, *submission.mutable_spec()->mutable_sample());
    *submission.mutable_options() = arguments_.job_options;
    submission.set_request_id(arguments_.request_id);
    return submission;
  }

  void Sample(const v1::SubmitJobRequest& submission, std::ostream& out) {
    const v1::SampleSpec& spec = submission.spec().sample();
    std::optional<SampleWriter> writer;
    const std::vector<Triangle> hull = job_.Run(submission, [&](const Samples& rows, size_t count) {
      if (!writer) {
        if (IsStream(outputs_.samples)) Hide();
        CheckRoom(outputs_.samples, count, rows.coordinate_columns);
        // A hull, like the count of a window, is known only after the last row.
        writer.emplace(spec.has_within() || spec.hull() ? std::nullopt : std::optional(count),
                       WriteOptionsOf(outputs_, spec), out);
      }
      writer->Write(rows);
    });
    writer.value().Finish(hull);
  }

  void Analyze() {
    if (job_.excerpt().step() > 1) PrintWarning(job_.excerpt().Note());
    if (!outputs_.preview.empty()) Write(outputs_.preview, job_.Preview());
    if (outputs_.report.empty()) return;
    const Report report = job_.MakeReport();
    Write(outputs_.report, outputs_.report_as_json ? report.json : report.html);
  }

  void Write(const std::string& path, const std::string& bytes) {
    bar_.Finish();
    WriteOutput(path, stop_, [&](std::ostream& out) { out << bytes; });
  }

  void Show(const ProgressUpdate& update) {
    constexpr auto kBetweenRedraws = std::chrono::milliseconds(100);
    const std::scoped_lock lock(mutex_);
    if (hidden_ || Clock::now() < next_redraw_) return;
    next_redraw_ = Clock::now() + kBetweenRedraws;
    bar_.Show(update.stage, update.fraction, update.energy);
  }

  // The rows may be going to the same terminal.
  void Hide() {
    const std::scoped_lock lock(mutex_);
    hidden_ = true;
    bar_.Finish();
  }

  const Arguments& arguments_;
  const OutputFiles& outputs_;
  std::stop_token stop_;

  std::mutex mutex_;  // Progress and rows may come on two threads at once.
  ProgressBar bar_;
  bool hidden_ = false;
  Clock::time_point next_redraw_;

  server::LocalJob job_;
};

}  // namespace

void RunSampleHere(const Arguments& arguments, const std::stop_token& stop) try {
  CheckOutputs(arguments);
  LocalSteps(arguments, stop).Run();
} catch (const server::ServiceError& error) {
  const bool bad_input =
      error.reason() == v1::ERROR_REASON_BAD_INPUT || error.reason() == v1::ERROR_REASON_OVER_LIMIT;
  throw Failure(bad_input ? ExitStatus::kBadInput : ExitStatus::kJobFailed, error.what());
}

}  // namespace nesots::cli
