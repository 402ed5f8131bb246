#include "server/local_job.h"

#include <google/protobuf/util/time_util.h>

#include <exception>
#include <thread>
#include <utility>

#include "core/base/parallel.h"
#include "core/pipeline/counted.h"
#include "server/api/checks.h"
#include "server/base/machine.h"
#include "server/store/results.h"
#include "server/worker/inputs.h"
#include "server/worker/sampling.h"

namespace nesots::server {
namespace {

using google::protobuf::util::TimeUtil;

Limits LocalLimits() {
  const ReadOptions sampler;
  return {.max_samples = kMaxSetCount,
          .max_triangles = sampler.max_triangles,
          .max_pixels = sampler.max_pixels,
          .max_run_time = std::chrono::years(100)};
}

google::protobuf::Timestamp Now() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return TimeUtil::MicrosecondsToTimestamp(std::chrono::duration_cast<Duration>(now).count());
}

}  // namespace

v1::Asset LocalJob::AddFile(const std::string& name, std::string bytes) {
  v1::Asset asset;
  asset.set_name(name);
  asset.set_sha256(options_.digests ? proto::Sha256().Add(bytes).Hex()
                                    : fmt::format("{:064x}", files_.size()));
  files_.emplace(asset.sha256(), std::move(bytes));
  return asset;
}

std::vector<Triangle> LocalJob::Run(const v1::SubmitJobRequest& submission, const RowSink& sink) {
  CheckSubmission(submission, LocalLimits());
  job_.set_id(RandomId());
  *job_.mutable_spec() = Outline(submission.spec());
  *job_.mutable_options() = submission.options();
  *job_.mutable_create_time() = *job_.mutable_start_time() = Now();
  job_.set_attempts(1);

  std::exception_ptr from_sink;
  const auto deliver = [&](const Samples& rows, size_t count) {
    try {
      sink(rows, count);
    } catch (const std::exception&) {
      from_sink = std::current_exception();
      throw;
    }
  };
  try {
    Attempt(
        [&](const Observer& observer) { Sample(submission.spec().sample(), observer, deliver); });
  } catch (const ServiceError&) {
    if (from_sink) std::rethrow_exception(from_sink);
    throw;
  }

  v1::Result& summary = *job_.mutable_result();
  summary.set_engine_version(std::string(kEngineVersion));
  if (request_.hull) DescribeAttachment(v1::ATTACHMENT_KIND_HULL, BytesOf(result_.hull), summary);
  AddStages(result_.stages, summary);
  AddWarnings(result_.warnings, summary);
  result_.warnings = {summary.warnings().begin(), summary.warnings().end()};
  job_.set_state(v1::JOB_STATE_SUCCEEDED);
  job_.mutable_progress()->set_fraction(1);
  *job_.mutable_end_time() = Now();
  return std::move(result_.hull);
}

std::string LocalJob::Preview() {
  std::string png;
  Attempt([&](const Observer& observer) { png = DrawPreview(request_, excerpt(), observer); });
  return png;
}

Report LocalJob::MakeReport() {
  Report report;
  Attempt([&](const Observer& observer) {
    report = nesots::MakeReport(request_, excerpt(), result_, observer);
  });
  return report;
}

void LocalJob::Sample(const v1::SampleSpec& spec, const Observer& observer, const RowSink& sink) {
  const auto bytes_of = [&](const v1::Asset& asset) {
    auto file = files_.extract(asset.sha256());
    if (!file) throw BadInput("", "{} has not been added", asset.name());
    return std::move(file.mapped());
  };
  const auto rows_of = [](const std::string& id, const auto& /*visit*/) { throw NoSamples(id); };
  InputReader reader({bytes_of, rows_of}, LocalLimits(), observer.stop);
  if (observer.on_progress) observer.on_progress({.stage = "read"});
  Mesh frame = spec.has_pose() ? reader.ToMesh("pose", spec.pose()) : Mesh();
  const std::vector<std::string> pose_warnings = reader.TakeWarnings();
  request_ = reader.ToRequest(AtRest(spec));
  request_.threads = job_.options().threads();
  std::optional<Posing> pose;
  if (spec.has_pose()) pose.emplace(spec, request_, frame);
  if (options_.analysis) excerpt_.emplace(request_);

  v1::Result& summary = *job_.mutable_result();
  TableSummary table(options_.digests);
  const auto on_count = [&](size_t count, uint64_t /*bytes*/) {
    if (request_.part || request_.within) summary.set_set_count(count);
  };
  const auto take = [&](const Samples& rows, size_t count) {
    table.Add(rows, *summary.mutable_samples());
    if (excerpt_) excerpt_->Add(rows);
    sink(rows, count);
  };
  result_ = SampleCounted(request_, observer, on_count, [&](const Samples& rows, size_t count) {
    pose ? take(pose->Carry(rows), count) : take(rows, count);
  });

  std::vector<std::string> warnings = reader.TakeWarnings();
  warnings.insert(warnings.end(), result_.warnings.begin(), result_.warnings.end());
  warnings.insert(warnings.end(), pose_warnings.begin(), pose_warnings.end());
  result_.warnings = std::move(warnings);
  if (excerpt_) excerpt_->SetCount(summary.set_count());
  if (pose) MoveToPose(std::move(frame), request_);
}

void LocalJob::Attempt(const std::function<void(const Observer&)>& work) const {
  std::stop_source source;
  const std::stop_token& interrupt = options_.observer.stop;
  const std::stop_callback forward(interrupt, [&] { source.request_stop(); });
  const Duration limit(TimeUtil::DurationToMicroseconds(job_.options().time_limit()));
  std::jthread timer;
  if (job_.options().has_time_limit()) {
    timer = std::jthread([&](const std::stop_token& done) {
      Pause(limit, done);
      source.request_stop();
    });
  }
  try {
    WithThreads(AvailableThreads(),
                [&] { work({options_.observer.on_progress, source.get_token()}); });
  } catch (const std::exception&) {
    if (source.stop_requested() && !interrupt.stop_requested()) throw OutOfTime(limit);
    throw CurrentError();
  }
}

}  // namespace nesots::server
