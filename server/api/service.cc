#include "server/api/service.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "nesots/memory.h"
#include "nesots/sample.h"
#include "nesots/v1/service.grpc.pb.h"
#include "server/api/checks.h"
#include "server/api/status.h"
#include "server/api/upload.h"
#include "server/base/service_error.h"
#include "server/store/results.h"
#include "server/worker/inputs.h"

namespace nesots::server {
namespace {

using grpc::ServerContext;
using grpc::Status;

v1::Limits Publish(const Limits& limits) {
  constexpr auto kToDuration = google::protobuf::util::TimeUtil::MicrosecondsToDuration;
  v1::Limits published;
  published.set_max_samples(limits.max_samples);
  published.set_max_dimension(kMaxDimension);
  published.set_max_triangles(limits.max_triangles);
  published.set_max_pixels(limits.max_pixels);
  published.set_max_asset_bytes(limits.max_asset_bytes);
  published.set_max_message_bytes(limits.max_message_bytes);
  published.set_max_queued_jobs(limits.max_queued_jobs);
  published.set_max_streams(limits.max_streams);
  published.set_max_memory_bytes(limits.max_memory_bytes);
  published.set_max_attempts(limits.max_attempts);
  *published.mutable_max_run_time() = kToDuration(limits.max_run_time.count());
  *published.mutable_retention() = kToDuration(limits.retention.count());
  published.set_max_store_bytes(limits.max_store_bytes);
  published.set_max_owner_bytes(limits.max_owner_bytes);
  published.set_max_owner_jobs(limits.max_owner_jobs);
  published.set_max_owner_streams(limits.max_owner_streams);
  return published;
}

JobFilter FilterOf(const v1::ListJobsRequest& request) {
  constexpr uint32_t kMaxPageSize = 1000;
  CheckLabels(request.labels());
  JobFilter filter = {.labels = {request.labels().begin(), request.labels().end()}};
  if (request.page_size() != 0) filter.limit = std::min(request.page_size(), kMaxPageSize);
  for (const int state : request.states()) {
    if (!v1::JobState_IsValid(state)) throw BadInput("states", "{} is not a job's state", state);
    filter.states.push_back(static_cast<v1::JobState>(state));
  }
  filter.page_token = request.page_token();
  return filter;
}

// What a checked spec is known to need before its files are read. A pose may find its samples made.
uint64_t LeastMemory(const v1::JobSpec& spec) {
  if (!spec.has_sample() || spec.sample().has_pose()) return 0;
  return EstimateMemory(SettingsOf(spec.sample()), spec.sample().count());
}

// Whose jobs to list; nothing for everyone's.
std::optional<std::string> ListedOwner(const Caller& caller, const v1::ListJobsRequest& request) {
  const bool names_another = !request.owner().empty() && request.owner() != caller.owner;
  if (!caller.is_operator && (request.all_owners() || names_another)) {
    throw ServiceError(v1::ERROR_REASON_NOT_AN_OPERATOR,
                       "only an operator's token lists the jobs of other owners");
  }
  if (request.owner().find('\0') != std::string::npos)
    throw BadInput("owner", "the owner has a null character");
  if (!request.owner().empty()) return request.owner();
  return request.all_owners() ? std::nullopt : std::optional(caller.owner);
}

template <typename Request>
const std::string& JobIdOf(const Request* request) {
  CheckJobId(request->job_id());
  return request->job_id();
}

ServiceError ClientLeft() { return {v1::ERROR_REASON_CANCELLED, "the client ended the call"}; }

template <typename Response>
void Send(Streams::Place& place, grpc::ServerWriter<Response>* writer, const Response& response) {
  if (!place.Transfer([&] { return writer->Write(response); })) throw ClientLeft();
}

class SamplerService final : public v1::SamplerService::Service {
 public:
  SamplerService(Store& store, Streams& streams, Monitor& monitor, ServiceOptions options)
      : store_(store), streams_(streams), monitor_(monitor), options_(std::move(options)) {}

  Status GetServerInfo(ServerContext* context, const v1::GetServerInfoRequest* /*request*/,
                       v1::GetServerInfoResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      response->set_version(NESOTS_VERSION);
      response->set_engine_version(std::string(kEngineVersion));
      response->set_owner(caller.owner);
      *response->mutable_limits() = Publish(options_.limits);
    });
  }

  Status GetUsage(ServerContext* context, const v1::GetUsageRequest* /*request*/,
                  v1::GetUsageResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      *response = store_.Usage();
      auto& owners = *response->mutable_owners();
      const auto hidden = [&](const v1::OwnerUsage& usage) {
        return !caller.is_operator && usage.owner() != caller.owner;
      };
      owners.erase(std::remove_if(owners.begin(), owners.end(), hidden), owners.end());
    });
  }

  Status FindMissingAssets(ServerContext* context, const v1::FindMissingAssetsRequest* request,
                           v1::FindMissingAssetsResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      constexpr int kMaxDigests = 1000;
      const auto& digests = request->sha256();
      CheckLimit("sha256", digests.size(), kMaxDigests, "digests");
      for (const std::string& digest : digests) CheckDigest("sha256", digest);
      const auto missing = store_.MissingAssets(caller.owner, {digests.begin(), digests.end()});
      response->mutable_sha256()->Assign(missing.begin(), missing.end());
      if (request->upload_id().empty()) return;
      for (const std::string& digest : missing) {
        if (const uint64_t bytes =
                ReceivedBytes(store_, caller.owner, digest, request->upload_id())) {
          (*response->mutable_received_bytes())[digest] = bytes;
        }
      }
    });
  }

  Status UploadAsset(ServerContext* context, grpc::ServerReader<v1::UploadAssetRequest>* reader,
                     v1::UploadAssetResponse* /*response*/) override {
    return Serve(context, [&](const Caller& caller) {
      Streams::Place place(streams_, *context, caller.owner, Streams::Kind::kTransfer);
      ReceiveUpload(store_, options_, caller.owner, [&](v1::UploadAssetRequest& piece) {
        if (place.Transfer([&] { return reader->Read(&piece); })) return true;
        if (context->IsCancelled()) throw ClientLeft();
        return false;
      });
    });
  }

  Status DeleteAsset(ServerContext* context, const v1::DeleteAssetRequest* request,
                     v1::DeleteAssetResponse* /*response*/) override {
    return Serve(context, [&](const Caller& caller) {
      CheckDigest("sha256", request->sha256());
      store_.DeleteAsset(caller.owner, request->sha256());
    });
  }

  Status SubmitJob(ServerContext* context, const v1::SubmitJobRequest* request,
                   v1::SubmitJobResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      CheckSubmission(*request, options_.limits);
      *response->mutable_job() = store_.Submit({.owner = caller.owner,
                                                .request_id = request->request_id(),
                                                .spec = request->spec(),
                                                .options = request->options(),
                                                .memory = LeastMemory(request->spec())},
                                               options_.limits.max_queued_jobs);
    });
  }

  Status GetJob(ServerContext* context, const v1::GetJobRequest* request,
                v1::GetJobResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      *response->mutable_job() =
          store_.GetJob(ActingOwner(caller, JobIdOf(request)), request->job_id());
    });
  }

  Status WatchJob(ServerContext* context, const v1::WatchJobRequest* request,
                  grpc::ServerWriter<v1::WatchJobResponse>* writer) override {
    return Serve(context, [&](const Caller& caller) {
      Streams::Place place(streams_, *context, caller.owner, Streams::Kind::kWatch);
      Changes::Subscription news = store_.WatchJob(JobIdOf(request));
      std::string last_sent;
      while (!context->IsCancelled()) {
        v1::WatchJobResponse response;
        v1::Job& job = *response.mutable_job() = store_.GetJob(caller.owner, request->job_id());
        std::string summary = fmt::format("{} {} {}", static_cast<int>(job.state()), job.attempts(),
                                          job.progress().SerializeAsString());
        if (std::exchange(last_sent, summary) != summary) Send(place, writer, response);
        if (job.has_end_time()) return;
        if (options_.closing.stop_requested()) {
          throw ServiceError(v1::ERROR_REASON_SHUTTING_DOWN, "the server is shutting down");
        }
        news.Wait(kPollInterval, options_.closing);
      }
      throw ClientLeft();
    });
  }

  Status ListJobs(ServerContext* context, const v1::ListJobsRequest* request,
                  v1::ListJobsResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      JobPage page = store_.ListJobs(ListedOwner(caller, *request), FilterOf(*request));
      for (v1::Job& job : page.jobs) *response->add_jobs() = std::move(job);
      response->set_next_page_token(page.next);
    });
  }

  Status CancelJob(ServerContext* context, const v1::CancelJobRequest* request,
                   v1::CancelJobResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      *response->mutable_job() =
          store_.Cancel(ActingOwner(caller, JobIdOf(request)), request->job_id());
    });
  }

  Status RetryJob(ServerContext* context, const v1::RetryJobRequest* request,
                  v1::RetryJobResponse* response) override {
    return Serve(context, [&](const Caller& caller) {
      *response->mutable_job() =
          store_.Retry(caller.owner, JobIdOf(request), options_.limits.max_queued_jobs);
    });
  }

  Status DeleteJob(ServerContext* context, const v1::DeleteJobRequest* request,
                   v1::DeleteJobResponse* /*response*/) override {
    return Serve(context,
                 [&](const Caller& caller) { store_.Delete(caller.owner, JobIdOf(request)); });
  }

  Status StreamSamples(ServerContext* context, const v1::StreamSamplesRequest* request,
                       grpc::ServerWriter<v1::StreamSamplesResponse>* writer) override {
    return Serve(context, [&](const Caller& caller) {
      Streams::Place place(streams_, *context, caller.owner, Streams::Kind::kTransfer);
      const StoredResult result = store_.GetResult(caller.owner, JobIdOf(request));
      if (!result.summary.has_samples()) throw NoSamples(request->job_id());
      v1::StreamSamplesResponse response;
      *response.mutable_table() = result.summary.samples();
      Send(place, writer, response);
      ReadBatches(
          store_.database(), result, request->offset(),
          [&](v1::SampleBatch batch) {
            *response.mutable_batch() = std::move(batch);
            Send(place, writer, response);
          },
          place.piece_bytes());
      response.set_sha256(result.summary.samples().sha256());
      Send(place, writer, response);
      store_.NoteFetched(request->job_id());
    });
  }

  Status ReadAttachment(ServerContext* context, const v1::ReadAttachmentRequest* request,
                        grpc::ServerWriter<v1::ReadAttachmentResponse>* writer) override {
    return Serve(context, [&](const Caller& caller) {
      Streams::Place place(streams_, *context, caller.owner, Streams::Kind::kTransfer);
      const StoredResult result = store_.GetResult(caller.owner, JobIdOf(request));
      ReadPieces(
          store_.database(), result, request->kind(), request->offset(),
          [&](std::string piece) {
            v1::ReadAttachmentResponse response;
            response.set_data(std::move(piece));
            Send(place, writer, response);
          },
          place.piece_bytes());
      if (!result.summary.has_samples()) store_.NoteFetched(request->job_id());
    });
  }

 private:
  // Runs the body of a call for its authenticated owner, and turns any exception into its status.
  Status Serve(ServerContext* context, const std::function<void(const Caller&)>& body) {
    try {
      const auto& metadata = context->client_metadata();
      const auto entry = metadata.find("authorization");
      const grpc::string_ref value = entry == metadata.end() ? "" : entry->second;
      body(options_.identify ? options_.identify({value.data(), value.size()}) : Caller());
      return Status::OK;
    } catch (const std::exception&) {
      const ServiceError error = CurrentError();
      monitor_.CallFailed(error.error());
      return FailCall(*context, error.error());
    }
  }

  // An operator acts as the owner of a job, to get it or to cancel it.
  std::string ActingOwner(const Caller& caller, const std::string& job_id) {
    return caller.is_operator ? store_.OwnerOf(job_id) : caller.owner;
  }

  Store& store_;
  Streams& streams_;
  Monitor& monitor_;
  ServiceOptions options_;
};

}  // namespace

std::shared_ptr<grpc::Service> MakeService(Store& store, Streams& streams, Monitor& monitor,
                                           ServiceOptions options) {
  return std::make_shared<SamplerService>(store, streams, monitor, std::move(options));
}

}  // namespace nesots::server
