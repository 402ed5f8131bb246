#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "nesots/v1/service.pb.h"
#include "server/base/limits.h"
#include "server/base/monitor.h"
#include "server/base/specs.h"
#include "server/store/blobs.h"
#include "server/store/database.h"

namespace nesots::server {

struct StoredAsset {
  std::string blob_id;
  uint64_t size = 0;
};

struct StoredResult {
  std::string key;
  std::string blob_id;
  v1::Result summary;
};

// A result that is written but not yet visible.
struct DraftResult {
  std::string key;
  std::unique_ptr<BlobWriter> blob;
  v1::Result summary;
};

struct Submission {
  std::string owner;
  std::string request_id;
  v1::JobSpec spec;
  v1::JobOptions options;
  uint64_t memory = 0;   // What it is known to need already.
  std::string retry_of;  // The job whose place it takes, if any.
};

struct JobFilter {
  std::vector<v1::JobState> states;
  std::map<std::string, std::string> labels;
  std::string page_token;  // A `JobPage::next`, or empty for the first page.
  size_t limit = 100;
};

struct JobPage {
  std::vector<v1::Job> jobs;
  std::string next;  // Empty on the last page.
};

// A worker's right to a job, until another claim or a final state takes its place.
struct Claim {
  v1::Job job;
  int64_t fence = 0;
  std::string owner;
  v1::JobSpec
      inputs;  // The whole spec; for a preview or a report, that of the job that it is about.
  ResultKeys keys;
  uint64_t memory = 0;  // What the job is known to need.
  bool passed = false;  // Whether it went before a job that waits for memory.
};

// The memory of a worker, in bytes.
struct Room {
  uint64_t total = INT64_MAX;
  uint64_t free = INT64_MAX;
  uint64_t passing = 0;  // Held by jobs that passed another.
};

// What an attempt made. Those of its keys that have no draft must be stored already.
struct Outcome {
  ResultKeys keys;
  std::vector<DraftResult> drafts;
  bool cached = false;
};

struct QueueDepth {
  int64_t queued = 0;
  int64_t running = 0;
};

// Jobs, assets and results. Any number of threads and processes may use one database. Each method
// is atomic, and throws `ServiceError`. An owner never sees what belongs to another.
class Store {
 public:
  // Migrates the database. `monitor` must outlive the store. Of the limits, it keeps to those on
  // stored bytes and on an owner's running jobs.
  Store(Database::Driver driver, Monitor& monitor, const Limits& limits = {});

  // For blobs.
  [[nodiscard]] Database& database() { return database_; }

  // Assets: assets.cc.

  // Those of the digests that are not stored. The others count as used now.
  [[nodiscard]] std::vector<std::string> MissingAssets(const std::string& owner,
                                                       std::vector<std::string> digests);
  void AddAsset(const std::string& owner, const std::string& sha256, BlobWriter& blob);
  [[nodiscard]] StoredAsset GetAsset(const std::string& owner, const v1::Asset& asset);

  // Jobs as their owners see them: jobs.cc.

  v1::Job Submit(const Submission& submission, uint64_t max_queued_jobs);
  [[nodiscard]] v1::Job GetJob(const std::string& owner, const std::string& id);
  [[nodiscard]] std::string OwnerOf(const std::string& id);
  // Without an owner, those of all.
  [[nodiscard]] JobPage ListJobs(const std::optional<std::string>& owner, const JobFilter& filter);
  // Adds a job like one that failed or was cancelled, or returns the one that was added before.
  v1::Job Retry(const std::string& owner, const std::string& id, uint64_t max_queued_jobs);
  v1::Job Cancel(const std::string& owner, const std::string& id);

  // Throws unless the job has succeeded.
  [[nodiscard]] StoredResult GetResult(const std::string& owner, const std::string& id);
  [[nodiscard]] std::optional<StoredResult> FindResult(const std::string& key);

  // Jobs as workers see them: queue.cc. A write under a claim that has lapsed changes nothing and
  // returns false.

  // Takes a job that fits and whose work no running job is doing, and counts an attempt. The owner
  // with the fewest running jobs goes first, and then the one that has gone longest without a
  // start.
  [[nodiscard]] std::optional<Claim> ClaimNext(Duration lease, const Room& room = {});
  bool Renew(const Claim& claim, Duration lease, const v1::Progress& progress);
  // Also finishes the queued jobs that wait for the same results.
  bool Finish(const Claim& claim, Outcome& outcome);
  // Also fails the queued jobs that wait for the same samples, if they would meet the same error.
  bool Fail(const Claim& claim, const v1::Error& error);
  // Puts the job back in the queue, and gives the attempt back. It needs at least `memory`.
  bool Release(const Claim& claim, uint64_t memory = 0);
  // Puts the jobs whose leases have run out back in the queue, or fails those out of attempts.
  void Reclaim(uint32_t max_attempts);
  [[nodiscard]] QueueDepth Depth();

  // Servers: servers.cc.

  // Notes that a server with this much memory for jobs is alive, and counts it so for `lifetime`.
  // The write is synced, so it also shows that the store can take a job.
  void CheckIn(const std::string& server_id, uint64_t memory, Duration lifetime);
  // Fails the queued jobs that are too large for every live worker, if there is any.
  void FailOversized();
  // Of all owners.
  [[nodiscard]] v1::GetUsageResponse Usage();

  // Limits on stored bytes: space.cc.

  // A draft whose bytes count as the owner's.
  [[nodiscard]] std::unique_ptr<BlobWriter> NewBlob(const std::string& owner,
                                                    std::string id = RandomId());
  // Notes that a job's result has been read to its end, after which it may be evicted.
  void NoteFetched(const std::string& id);

  // Removal: retention.cc.

  void Delete(const std::string& owner, const std::string& id);
  void DeleteAsset(const std::string& owner, const std::string& sha256);
  // Removes some of the jobs that ended more than `retention` ago, of the assets unused for as long
  // and of the abandoned drafts. Returns whether it found any.
  bool Sweep(Duration retention);

  // News.

  [[nodiscard]] Changes::Subscription WatchQueue() { return {database_.changes(), kQueueTopic}; }
  [[nodiscard]] Changes::Subscription WatchJob(const std::string& id) {
    return {database_.changes(), id};
  }
  [[nodiscard]] Changes::Subscription WatchCancellation(const std::string& id) {
    return {database_.changes(), kCancelTopic + id};
  }

 private:
  // The stored bytes as last measured, with what this process has added since.
  struct Space {
    uint64_t bytes = 0;
    std::map<std::string, uint64_t> owner_bytes;
    std::chrono::steady_clock::time_point stale_at;
  };

  static constexpr const char* kQueueTopic = "queue";
  static constexpr const char* kCancelTopic = "cancel ";

  // Takes rows of `kJobColumns` whose state has changed, and tells of them after the commit.
  std::vector<v1::Job> Announce(Transaction& transaction, Rows rows);

  [[nodiscard]] std::optional<Claim> ClaimOf(const std::string& owner, Duration lease,
                                             uint64_t memory);
  void FailQueued(Transaction& transaction, const std::string& id, const v1::Error& error);

  // These return the bytes that they free. An asset stays if it was used after `cutoff`.
  int64_t RemoveJob(const std::string& id, Durability durability);
  int64_t RemoveAsset(const std::string& blob_id, int64_t cutoff);

  [[nodiscard]] std::vector<v1::OwnerUsage> UsageByOwner();

  void MeasureSpace();

  // Evicts until `bytes` more are within the limits, or throws. Outside any transaction.
  void MakeRoom(const std::string& owner, uint64_t bytes);

  // Removes fetched results and unused assets of one owner or of any, oldest first, until `least`
  // bytes are freed; and up to `most`, of those that are not recent. Returns whether it found any.
  bool Evict(const std::optional<std::string>& owner, int64_t least, int64_t most);

  Database database_;
  Monitor& monitor_;
  Limits limits_;

  std::mutex space_mutex_;
  Space space_;
};

}  // namespace nesots::server
