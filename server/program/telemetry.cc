#include "server/program/telemetry.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <cmath>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

using Level = Log::Level;
using Counters = prometheus::Family<prometheus::Counter>;

double SecondsBetween(const google::protobuf::Timestamp& from,
                      const google::protobuf::Timestamp& to) {
  return 1e-6 * (1e6 * (to.seconds() - from.seconds()) + 1e-3 * (to.nanos() - from.nanos()));
}

Log::Fields With(Log::Fields fields, const v1::Error& error) {
  fields.emplace_back("reason", ReasonName(error.reason()));
  fields.emplace_back("message", error.message());
  return fields;
}

// Whether it is for the operator to mend, rather than for the caller.
bool IsOurFault(const v1::Error& error) {
  return error.reason() == v1::ERROR_REASON_INTERNAL ||
         error.reason() == v1::ERROR_REASON_STORE_FULL ||
         error.reason() == v1::ERROR_REASON_ATTEMPTS_EXHAUSTED;
}

}  // namespace

struct Telemetry::Metrics {
  Counters& Family(const char* name, const char* help) const {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry);
  }

  prometheus::Gauge& Gauge(const char* name, const char* help) const {
    return prometheus::BuildGauge().Name(name).Help(help).Register(*registry).Add({});
  }

  prometheus::Histogram& Seconds(const char* name, const char* help) const {
    const prometheus::Histogram::BucketBoundaries buckets = {0.01, 0.03, 0.1, 0.3, 1,    3,
                                                             10,   30,   100, 300, 1000, 3000};
    return prometheus::BuildHistogram().Name(name).Help(help).Register(*registry).Add({}, buckets);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  prometheus::Gauge& ready =
      Gauge("nesots_ready", "1 if this server can write to its store and is not draining");
  prometheus::Gauge& queued = Gauge("nesots_queued_jobs", "Jobs that wait, in the whole store");
  prometheus::Gauge& running = Gauge("nesots_running_jobs", "Jobs that run, in the whole store");
  prometheus::Histogram& wait =
      Seconds("nesots_job_wait_seconds", "From submission to the start of an attempt");
  prometheus::Histogram& run =
      Seconds("nesots_job_run_seconds", "From the start of the last attempt to the end");
  prometheus::Counter& submitted = Family("nesots_jobs_submitted_total", "Jobs added").Add({});
  prometheus::Counter& succeeded =
      Family("nesots_jobs_succeeded_total", "Jobs that ended with a result").Add({});
  prometheus::Counter& requeued =
      Family("nesots_jobs_requeued_total", "Jobs put back in the queue").Add({});
  prometheus::Counter& cache_hits =
      Family("nesots_cache_hits_total", "Jobs served from stored results").Add({});
  Counters& failed = Family("nesots_jobs_failed_total", "Jobs that failed or were cancelled");
  Counters& failed_calls = Family("nesots_calls_failed_total", "Calls that ended with an error");
  std::unique_ptr<prometheus::Exposer> exposer;
};

Telemetry::Telemetry(Log log) : log_(std::move(log)), metrics_(std::make_unique<Metrics>()) {
  // A series that begins at 1 has no increase, so an alert would miss the first failure.
  for (int reason = v1::ErrorReason_MIN + 1; reason <= v1::ErrorReason_MAX; ++reason) {
    const prometheus::Labels labels = {
        {"reason", ReasonName(static_cast<v1::ErrorReason>(reason))}};
    metrics_->failed.Add(labels);
    metrics_->failed_calls.Add(labels);
  }
}

Telemetry::~Telemetry() = default;

int Telemetry::Expose(const std::string& address) {
  constexpr std::string_view kLocalhost = "localhost";
  const std::string numeric =
      address.starts_with(kLocalhost) ? "127.0.0.1" + address.substr(kLocalhost.size()) : address;
  try {
    metrics_->exposer = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
        "listening_ports", numeric, "num_threads", "2", "request_timeout_ms", "2000"});
  } catch (const std::exception&) {
    throw BadInput("metrics", "cannot serve metrics on {}; is the port taken?", address);
  }
  metrics_->exposer->RegisterCollectable(metrics_->registry);
  return metrics_->exposer->GetListeningPorts().at(0);
}

void Telemetry::SetReady(bool ready) {
  if (ready != (metrics_->ready.Value() == 1)) {
    log_.Write(Level::kInfo, ready ? "ready" : "not ready");
  }
  metrics_->ready.Set(ready ? 1 : 0);
}

void Telemetry::SetDepth(QueueDepth depth) {
  metrics_->queued.Set(depth.queued);
  metrics_->running.Set(depth.running);
}

void Telemetry::JobSubmitted(std::string_view owner, const v1::Job& job) {
  metrics_->submitted.Increment();
  log_.Write(Level::kInfo, "job submitted", {{"job", job.id()}, {"owner", std::string(owner)}});
  if (job.has_end_time()) JobEnded(job);
}

void Telemetry::JobChanged(const v1::Job& job) {
  if (job.has_end_time()) return JobEnded(job);
  if (job.state() == v1::JOB_STATE_QUEUED) {
    metrics_->requeued.Increment();
    log_.Write(Level::kWarning, "job requeued", {{"job", job.id()}});
    return;
  }
  metrics_->wait.Observe(SecondsBetween(job.create_time(), job.start_time()));
  log_.Write(Level::kInfo, "job started",
             {{"job", job.id()}, {"attempt", int64_t{job.attempts()}}});
}

void Telemetry::JobEnded(const v1::Job& job) {
  Log::Fields fields = {{"job", job.id()}};
  if (job.has_start_time()) {
    const double seconds = SecondsBetween(job.start_time(), job.end_time());
    metrics_->run.Observe(seconds);
    fields.emplace_back("seconds", std::round(seconds * 1e3) / 1e3);
  }
  if (job.state() == v1::JOB_STATE_SUCCEEDED) {
    metrics_->succeeded.Increment();
    if (job.cached()) metrics_->cache_hits.Increment();
    fields.emplace_back("cached", int64_t{job.cached()});
    log_.Write(Level::kInfo, "job succeeded", fields);
    return;
  }
  metrics_->failed.Add({{"reason", ReasonName(job.error().reason())}}).Increment();
  log_.Write(IsOurFault(job.error()) ? Level::kError : Level::kInfo,
             job.state() == v1::JOB_STATE_FAILED ? "job failed" : "job cancelled",
             With(fields, job.error()));
}

void Telemetry::CallFailed(const v1::Error& error) {
  metrics_->failed_calls.Add({{"reason", ReasonName(error.reason())}}).Increment();
  log_.Write(IsOurFault(error) ? Level::kError : Level::kDebug, "call failed", With({}, error));
}

// While the store is away every thread complains, several times a second.
void Telemetry::Trouble(std::string_view job_id, const v1::Error& error) {
  const auto now = std::chrono::steady_clock::now();
  const bool loud = now >= quiet_until_.load();
  if (loud) quiet_until_ = now + std::chrono::seconds(5);
  Log::Fields fields;
  if (!job_id.empty()) fields.emplace_back("job", std::string(job_id));
  log_.Write(loud ? Level::kWarning : Level::kDebug, "will try again", With(fields, error));
}

}  // namespace nesots::server
