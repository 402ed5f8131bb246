// The calls about jobs and the server. transfer.cc has those that move data.
#include "nesots/client.h"

#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>

#include "client/connection.h"
#include "client/text.h"

namespace nesots::client {
namespace {

using Stub = Connection::Stub;

constexpr std::chrono::seconds kPromptDeadline{5};
constexpr size_t kLargestPage = 1000;

template <typename Request>
Request About(const std::string& job_id) {
  Request request;
  request.set_job_id(Printable(job_id));
  return request;
}

bool IsFinal(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.has_error();
}

// Tries once and briefly, since whoever asked to stop is waiting.
Error CancelOnStop(const Connection& connection, const std::string& job_id) {
  grpc::ClientContext context;
  connection.Authorize(context);
  context.set_deadline(std::chrono::system_clock::now() + kPromptDeadline);
  v1::CancelJobResponse response;
  const grpc::Status status =
      connection.stub().CancelJob(&context, About<v1::CancelJobRequest>(job_id), &response);
  return {Error::Kind::kStopped,
          status.ok() ? "cancelled job " + job_id
                      : "could not cancel job " + job_id + ": " + status.error_message()};
}

}  // namespace

Client::Client(const std::string& address, const Options& options)
    : connection_(std::make_shared<Connection>(OpenChannel(address, options),
                                               "the server at " + address, options)) {}

Client::Client(const std::shared_ptr<grpc::Channel>& channel, const Options& options)
    : connection_(std::make_shared<Connection>(channel, "the server", options)) {}

Client Client::WithStop(std::stop_token stop) const {
  Client copy = *this;
  copy.stop_ = std::move(stop);
  return copy;
}

v1::Job Client::Submit(const v1::JobSpec& spec, const v1::JobOptions& options,
                       const std::string& request_id) const {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = spec;
  *request.mutable_options() = options;
  request.set_request_id(request_id.empty() ? UniqueId() : request_id);
  return connection_->Unary(stop_, &Stub::SubmitJob, request, Connection::OnStop::kFinish).job();
}

v1::Job Client::Wait(const std::string& job_id, const OnJob& on_change) const {
  const auto request = About<v1::WatchJobRequest>(job_id);
  v1::Job job;
  connection_->Call(stop_, [&](Attempt& attempt) {
    const grpc::Status status =
        ReadAll(attempt, connection_->stub().WatchJob(&attempt.context, request),
                [&](v1::WatchJobResponse& response) {
                  job = std::move(*response.mutable_job());
                  attempt.advanced = true;
                  if (on_change) on_change(job);
                });
    if (IsFinal(job)) return grpc::Status::OK;
    return status.ok() ? grpc::Status(grpc::UNAVAILABLE, "the watch ended early") : status;
  });
  if (job.state() == v1::JOB_STATE_SUCCEEDED) return job;
  const Error error = ToError(job.error());
  if (error.kind() == Error::Kind::kBadInput) throw Error(error);
  throw Error(Error::Kind::kJobFailed, error.what(), error.reason(), error.field());
}

v1::Job Client::Run(const v1::JobSpec& spec, const v1::JobOptions& options, const OnJob& on_change,
                    const std::string& request_id) const {
  v1::Job job = Submit(spec, options, request_id);
  if (job.state() == v1::JOB_STATE_SUCCEEDED) return job;
  try {
    return Wait(job.id(), on_change);
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::kStopped) throw CancelOnStop(*connection_, job.id());
    if (error.kind() != Error::Kind::kUnavailable) throw;
    throw Error(error.kind(), "lost track of job " + job.id() + ": " + error.what(),
                error.reason());
  }
}

v1::Job Client::Get(const std::string& job_id) const {
  return connection_->Unary(stop_, &Stub::GetJob, About<v1::GetJobRequest>(job_id)).job();
}

std::vector<v1::Job> Client::List(v1::ListJobsRequest filter, size_t limit) const {
  const size_t page_size = filter.page_size() > 0 ? filter.page_size() : kLargestPage;
  std::vector<v1::Job> jobs;
  while (jobs.size() < limit) {
    filter.set_page_size(std::min(limit - jobs.size(), page_size));
    v1::ListJobsResponse page = connection_->Unary(stop_, &Stub::ListJobs, filter);
    std::ranges::move(*page.mutable_jobs(), std::back_inserter(jobs));
    if (page.next_page_token().empty()) break;
    filter.set_page_token(page.next_page_token());
  }
  return jobs;
}

v1::Job Client::Cancel(const std::string& job_id) const {
  return connection_->Unary(stop_, &Stub::CancelJob, About<v1::CancelJobRequest>(job_id)).job();
}

v1::Job Client::Retry(const std::string& job_id) const {
  return connection_->Unary(stop_, &Stub::RetryJob, About<v1::RetryJobRequest>(job_id)).job();
}

void Client::Delete(const std::string& job_id) const {
  connection_->Remove(stop_, &Stub::DeleteJob, About<v1::DeleteJobRequest>(job_id));
}

void Client::DeleteAsset(const std::string& sha256) const {
  v1::DeleteAssetRequest request;
  request.set_sha256(Printable(sha256));
  connection_->Remove(stop_, &Stub::DeleteAsset, request);
}

v1::GetUsageResponse Client::Usage() const {
  return connection_->Unary(stop_, &Stub::GetUsage, v1::GetUsageRequest());
}

v1::GetServerInfoResponse Client::ServerInfo() const {
  return connection_->Unary(stop_, &Stub::GetServerInfo, v1::GetServerInfoRequest());
}

bool Client::IsReady() const {
  // gRPC ships no C++ stubs for its health service. These messages have the same encoding.
  using Service = google::protobuf::StringValue;
  using State = google::protobuf::Int32Value;
  constexpr int kServing = 1;

  State state;
  connection_->Call(stop_, [&](Attempt& attempt) {
    attempt.context.set_deadline(std::chrono::system_clock::now() + kPromptDeadline);
    grpc::CompletionQueue queue;
    grpc::TemplatedGenericStub<Service, State> health(connection_->channel());
    const auto call = health.PrepareUnaryCall(&attempt.context, "/grpc.health.v1.Health/Check",
                                              Service(), &queue);
    grpc::Status status;
    void* tag = &status;
    bool ok = false;
    call->StartCall();
    call->Finish(&state, &status, tag);
    queue.Next(&tag, &ok);
    return status;
  });
  return state.value() == kServing;
}

}  // namespace nesots::client
