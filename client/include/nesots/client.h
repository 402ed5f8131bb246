// The client of a NESOTS server. The messages are documented in nesots/v1/*.proto.
//
//   const nesots::client::Client client("127.0.0.1:50051");
//   nesots::v1::JobSpec spec;
//   nesots::v1::SampleSpec& sample = *spec.mutable_sample();
//   sample.set_domain(nesots::v1::DOMAIN_MESH);
//   sample.set_count(2048);
//   *sample.mutable_mesh()->mutable_file() = client.Upload("rock.obj");
//   const nesots::client::Samples samples = client.Download(client.Run(spec).id());
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "nesots/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace nesots::client {

// The one exception that the client throws.
class Error : public std::runtime_error {
 public:
  enum class Kind {
    kBadInput,     // The request, a file or an option is at fault, or the job is unknown.
    kJobFailed,    // The job was sound, but it failed, ran out of time or was cancelled.
    kUnavailable,  // The server cannot be reached, or cannot serve for now.
    kDenied,       // The server wants a token that it knows, or an operator's.
    kStopped,      // The caller asked to stop.
    kInternal,     // The server is at fault, or the data arrived damaged.
  };

  Error(Kind kind, const std::string& message, v1::ErrorReason reason = {}, std::string field = {})
      : std::runtime_error(message), kind_(kind), reason_(reason), field_(std::move(field)) {}

  [[nodiscard]] Kind kind() const { return kind_; }

  // As in `v1::Error`. Both are unset unless the server gave them.
  [[nodiscard]] v1::ErrorReason reason() const { return reason_; }
  [[nodiscard]] const std::string& field() const { return field_; }

 private:
  Kind kind_;
  v1::ErrorReason reason_;
  std::string field_;
};

struct Options {
  // Naming any of the three PEM files turns TLS on too.
  bool tls = false;
  std::filesystem::path ca_file;    // Whom to trust; the system's authorities if empty.
  std::filesystem::path cert_file;  // The client's certificate, for a server that wants one.
  std::filesystem::path key_file;
  std::string tls_name;  // The name on the server's certificate, if it is not the address.

  std::string token;
  bool allow_insecure = false;  // Send the token without TLS even beyond loopback.

  // How long calls are repeated while the server has never answered, and once it has.
  std::chrono::duration<double> connect_for = std::chrono::seconds(2);
  std::chrono::duration<double> retry_for = std::chrono::seconds(60);
  // Told once of each outage of a server that has answered before, on the calling thread.
  std::function<void(const Error&)> on_retry;
};

struct Column {
  std::string name;
  std::variant<std::vector<double>, std::vector<uint32_t>> values;

  bool operator==(const Column&) const = default;
};

// One row a sample. The coordinates come first.
struct Samples {
  std::vector<Column> columns;
  size_t coordinate_columns = 0;

  [[nodiscard]] size_t size() const;

  // The column of that name and type. Throws `Error` if there is none.
  [[nodiscard]] const std::vector<double>& Reals(std::string_view name) const;
  [[nodiscard]] const std::vector<uint32_t>& Indices(std::string_view name) const;

  bool operator==(const Samples&) const = default;
};

class Connection;

// Every call blocks, outlasts a restart of the server, and throws `Error`. Threads may share a
// client, and copies share its connection.
class Client {
 public:
  using OnJob = std::function<void(const v1::Job&)>;
  using OnBatch = std::function<void(const v1::SampleTable&, const v1::SampleBatch&)>;
  using OnFraction = std::function<void(double)>;

  // Connects to HOST:PORT at the first call.
  explicit Client(const std::string& address, const Options& options = {});

  // Uses a channel of the caller's making, and so ignores the options about TLS.
  explicit Client(const std::shared_ptr<grpc::Channel>& channel, const Options& options = {});

  // A copy whose calls end with `Error::Kind::kStopped` once a stop is requested.
  [[nodiscard]] Client WithStop(std::stop_token stop) const;

  // Sends a file unless the server has it, and returns the name by which specs refer to it. A
  // broken upload resumes.
  [[nodiscard]] v1::Asset Upload(const std::filesystem::path& file,
                                 const OnFraction& on_progress = {}) const;
  [[nodiscard]] v1::Asset UploadBytes(std::string_view name, std::string_view bytes,
                                      const OnFraction& on_progress = {}) const;

  // Adds one job, however often the call has to be repeated. A `request_id` of the caller's own
  // extends that to later runs of the caller, unless the job is cancelled.
  [[nodiscard]] v1::Job Submit(const v1::JobSpec& spec, const v1::JobOptions& options = {},
                               const std::string& request_id = {}) const;

  // Returns the job once it has succeeded, and throws its error if it ends otherwise.
  v1::Job Wait(const std::string& job_id, const OnJob& on_change = {}) const;

  // `Submit`, then `Wait`. A stop request also cancels the job.
  v1::Job Run(const v1::JobSpec& spec, const v1::JobOptions& options = {},
              const OnJob& on_change = {}, const std::string& request_id = {}) const;

  // The samples of a job that has succeeded, checked against their digest.
  [[nodiscard]] Samples Download(const std::string& job_id,
                                 const OnFraction& on_progress = {}) const;

  // The same in bounded memory. Each row comes once, in order; the check comes last. An empty
  // table comes as one batch without rows.
  void Stream(const std::string& job_id, const OnBatch& on_batch) const;

  // An attachment of a job that `Wait` or `Run` returned, checked against its digest.
  [[nodiscard]] std::string ReadAttachment(const v1::Job& job, v1::AttachmentKind kind) const;

  [[nodiscard]] v1::Job Get(const std::string& job_id) const;

  // The newest `limit` jobs that match, from as many pages as it takes.
  [[nodiscard]] std::vector<v1::Job> List(v1::ListJobsRequest filter = {},
                                          size_t limit = std::numeric_limits<size_t>::max()) const;

  // Returns the job in its final state, which is not always cancelled.
  v1::Job Cancel(const std::string& job_id) const;

  // Adds a job like one that failed or was cancelled, and returns the new one.
  v1::Job Retry(const std::string& job_id) const;

  void Delete(const std::string& job_id) const;

  // Takes an `Asset.sha256`.
  void DeleteAsset(const std::string& sha256) const;

  // The caller's use of the queue and the store; with an operator's token, everyone's.
  [[nodiscard]] v1::GetUsageResponse Usage() const;

  [[nodiscard]] v1::GetServerInfoResponse ServerInfo() const;

  // Whether the server takes work. It needs no token, and workers answer too.
  [[nodiscard]] bool IsReady() const;

 private:
  std::shared_ptr<Connection> connection_;
  std::stop_token stop_;
};

}  // namespace nesots::client
