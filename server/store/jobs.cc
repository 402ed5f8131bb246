#include <algorithm>

#include "server/store/page_tokens.h"
#include "server/store/results.h"
#include "server/store/rows.h"
#include "server/store/store.h"

namespace nesots::server {
namespace {

// What a worker will need of a job.
struct Task {
  ResultKeys keys;
  std::string inputs;  // A v1::JobSpec.
  std::vector<v1::Asset> assets;
};

ServiceError NotFinished(const std::string& id) {
  return {v1::ERROR_REASON_JOB_NOT_FINISHED, "job {} has not finished yet", id};
}

void RequireSuccess(const std::string& id, int64_t state) {
  if (state == v1::JOB_STATE_SUCCEEDED) return;
  if (state < v1::JOB_STATE_SUCCEEDED) throw NotFinished(id);
  throw ServiceError(v1::ERROR_REASON_NO_SUCH_OUTPUT, "job {} {}, so it has no result", id,
                     state == v1::JOB_STATE_FAILED ? "failed" : "was cancelled");
}

Task TaskOf(const ResultKeys& keys, const v1::JobSpec& inputs) {
  Task task = {.keys = keys, .inputs = inputs.SerializeAsString(), .assets = AssetsOf(inputs)};
  std::ranges::sort(task.assets, {}, &v1::Asset::sha256);
  return task;
}

// The task of a preview or a report.
Task TaskAboutJob(Connection& sql, const std::string& owner, const v1::JobSpec& spec) {
  const std::string& id = spec.has_preview() ? spec.preview().job_id() : spec.report().job_id();
  Row row = OnlyRow(sql.Query(R"(
      SELECT state, result_key, outline, spec FROM jobs JOIN job_inputs ON job = number)" +
                                  kOwnJob,
                              owner, id),
                    id);
  RequireSuccess(id, row.Integer());
  const ResultKeys keys = KeysOf(spec.kind_case(), row.String());
  if (!Parse<v1::Job>(row.String()).spec().has_sample()) throw NoSamples(id);
  return TaskOf(keys, Parse<v1::JobSpec>(row.String()));
}

std::optional<v1::Job> FindRepeat(Connection& sql, const Submission& submission,
                                  const std::string& spec_digest) {
  if (submission.request_id.empty()) return std::nullopt;
  Rows rows = sql.Query("SELECT spec_digest, " + kJobColumns +
                            "FROM jobs WHERE owner = $1 AND request_id = $2 AND request_id <> ''",
                        submission.owner, submission.request_id);
  if (rows.empty()) return std::nullopt;
  const bool same_spec = rows[0].String() == spec_digest;
  v1::Job job = ReadJob(rows[0]);
  if (job.state() == v1::JOB_STATE_CANCELLED) {  // So that a preempted task can run again.
    sql.Query("UPDATE jobs SET request_id = '' WHERE id = $1", job.id());
    return std::nullopt;
  }
  if (!same_spec) {
    throw ServiceError(v1::ERROR_REASON_REQUEST_ID_REUSED,
                       "the request id \"{}\" belongs to job {}, which has another spec",
                       submission.request_id, job.id())
        .At("request_id");
  }
  return job;
}

// Frees the request id of the job `id`, and gives the job that has taken its place, if one has.
std::optional<v1::Job> FindRetry(Connection& sql, const std::string& id) {
  if (id.empty()) return std::nullopt;
  Row old = OnlyRow(
      sql.Query("UPDATE jobs SET request_id = '' WHERE id = $1 RETURNING retry_id", id), id);
  Rows rows = sql.Query("SELECT " + kJobColumns + "FROM jobs WHERE id = $1", old.String());
  if (rows.empty()) return std::nullopt;
  return ReadJob(rows[0]);
}

void RequireRoom(Connection& sql, const std::string& owner, uint64_t max_queued_jobs) {
  const uint64_t queued =
      sql.Query("SELECT count(*) FROM jobs WHERE owner = $1 AND state = 1", owner)[0].Integer();
  if (queued < max_queued_jobs) return;
  throw ServiceError(v1::ERROR_REASON_QUEUE_FULL,
                     "the queue is at its limit of {} jobs; submit again when some have run",
                     max_queued_jobs);
}

v1::Job Insert(Connection& sql, const Submission& submission, const std::string& spec_digest,
               const Task& task, bool cached) {
  v1::Job outline;
  *outline.mutable_spec() = Outline(submission.spec);
  *outline.mutable_options() = submission.options;
  Rows rows =
      sql.Query(R"(
      INSERT INTO jobs (id, owner, request_id, spec_digest, result_key, basis_key, priority,
                        outline, state, cached, create_time, end_time, memory, spec_bytes)
      SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, now, $10 * now, $11, $12
      FROM (SELECT now_us() AS now LIMIT 1) AS clock RETURNING number, )" +
                    kJobColumns,
                RandomId(), submission.owner, submission.request_id, spec_digest, task.keys.result,
                task.keys.basis, submission.options.priority(), Bytes{outline.SerializeAsString()},
                cached ? v1::JOB_STATE_SUCCEEDED : v1::JOB_STATE_QUEUED, cached, submission.memory,
                outline.ByteSizeLong() + task.inputs.size());
  const int64_t number = rows[0].Integer();
  sql.Query("INSERT INTO job_inputs VALUES ($1, $2)", number, Bytes{task.inputs});
  for (const auto& [name, value] : submission.options.labels()) {
    sql.Query("INSERT INTO job_labels VALUES ($1, $2, $3)", number, name, value);
  }
  for (const v1::Asset& asset : task.assets) {
    const auto blob_id = TouchAsset(sql, submission.owner, asset.sha256());
    if (!blob_id) throw AssetMissing(asset);
    sql.Query("INSERT INTO job_assets VALUES ($1, $2) ON CONFLICT DO NOTHING", number, *blob_id);
  }
  return ReadJob(rows[0]);
}

StoredResult ReadResult(Row& row) {
  return {.key = row.String(), .blob_id = row.String(), .summary = Parse<v1::Result>(row.String())};
}

}  // namespace

v1::Job Store::Submit(const Submission& submission, uint64_t max_queued_jobs) {
  const v1::JobSpec& spec = submission.spec;
  const std::string spec_digest = CanonicalDigest(spec);
  const bool about_job = spec.has_preview() || spec.has_report();
  Task task = about_job ? Task() : TaskOf(KeysOf(submission.owner, spec), spec);
  MakeRoom(submission.owner, kJobRowBytes + spec.ByteSizeLong());
  v1::Job job;
  database_.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    std::optional<v1::Job> repeat = FindRetry(sql, submission.retry_of);
    if (!repeat) repeat = FindRepeat(sql, submission, spec_digest);
    if (repeat) {
      job = std::move(*repeat);
      return;
    }
    if (about_job) task = TaskAboutJob(sql, submission.owner, spec);
    LockResults(sql, task.keys);
    if (about_job && !HasResult(sql, task.keys.basis)) throw Conflict("a job was deleted");
    const bool cached = HasResult(sql, task.keys.result);
    if (!cached) {
      RequireRoom(sql, submission.owner, max_queued_jobs);
      transaction.topics.emplace_back(kQueueTopic);
    }
    job = Insert(sql, submission, spec_digest, task, cached);
    if (!submission.retry_of.empty()) {
      sql.Query("UPDATE jobs SET retry_id = $2 WHERE id = $1", submission.retry_of, job.id());
    }
    transaction.after_commit.emplace_back([&] { monitor_.JobSubmitted(submission.owner, job); });
  });
  return job;
}

v1::Job Store::Retry(const std::string& owner, const std::string& id, uint64_t max_queued_jobs) {
  Row row = OnlyRow(database_.Read(R"(
      SELECT state, request_id, memory, outline, spec FROM jobs JOIN job_inputs ON job = number)" +
                                       kOwnJob,
                                   {owner, id}),
                    id);
  const int64_t state = row.Integer();
  if (state < v1::JOB_STATE_SUCCEEDED) throw NotFinished(id);
  if (state == v1::JOB_STATE_SUCCEEDED) {
    throw BadInput("job_id", "job {} has succeeded, so there is nothing to retry", id);
  }
  Submission submission = {.owner = owner, .request_id = row.String(), .retry_of = id};
  submission.memory = row.Integer();
  const auto outline = Parse<v1::Job>(row.String());
  const bool about_job = outline.spec().has_preview() || outline.spec().has_report();
  submission.spec = about_job ? outline.spec() : Parse<v1::JobSpec>(row.String());
  submission.options = outline.options();
  return Submit(submission, max_queued_jobs);
}

v1::Job Store::GetJob(const std::string& owner, const std::string& id) {
  static const std::string query = "SELECT " + kJobColumns + "FROM jobs" + kOwnJob;
  Row row = OnlyRow(database_.Read(query, {owner, id}), id);
  return ReadJob(row);
}

std::string Store::OwnerOf(const std::string& id) {
  return OnlyRow(database_.Read("SELECT owner FROM jobs WHERE id = $1", {id}), id).String();
}

JobPage Store::ListJobs(const std::optional<std::string>& owner, const JobFilter& filter) {
  const int64_t before =
      filter.page_token.empty() ? INT64_MAX : ReadPageToken(database_, filter.page_token);
  int64_t state_bits = filter.states.empty() ? ~0 : 0;
  for (const v1::JobState state : filter.states) state_bits |= 1 << state;
  std::vector<Parameter> parameters = {before, state_bits, static_cast<int64_t>(filter.limit + 1)};
  std::string query = R"(
      SELECT number FROM jobs WHERE number < $1 AND ($2 >> CAST(state AS INTEGER)) & 1 = 1)";
  if (owner) {
    parameters.emplace_back(*owner);
    query += " AND owner = $4";
  }
  for (const auto& [name, value] : filter.labels) {
    parameters.insert(parameters.end(), {name, value});
    query += fmt::format(
        " AND EXISTS (SELECT 1 FROM job_labels WHERE job = number AND name = ${} AND value = ${})",
        parameters.size() - 1, parameters.size());
  }

  // Jobs vary much in size, so they are fetched singly until the page is full.
  constexpr size_t kPageBytes = size_t{1} << 20;
  JobPage page;
  size_t bytes = 0;
  for (Row& match : database_.Read(query + " ORDER BY number DESC LIMIT $3", parameters)) {
    const int64_t number = match.Integer();
    if (page.jobs.size() == filter.limit || bytes > kPageBytes) {
      page.next = MakePageToken(database_, number + 1);
      break;
    }
    for (Row& row : database_.Read("SELECT " + kJobColumns + R"(
             FROM jobs WHERE number = $1 AND ($2 >> CAST(state AS INTEGER)) & 1 = 1)",
                                   {number, state_bits})) {
      bytes += page.jobs.emplace_back(ReadJob(row)).ByteSizeLong();
    }
  }
  return page;
}

v1::Job Store::Cancel(const std::string& owner, const std::string& id) {
  const ServiceError cancelled(v1::ERROR_REASON_CANCELLED, "job {} was cancelled", id);
  database_.Write([&](Transaction& transaction) {
    Rows rows = transaction.sql.Query("UPDATE jobs SET state = 5, end_time = now_us(), error = $3" +
                                          kOwnJob + "AND state <= 2 RETURNING " + kJobColumns,
                                      owner, id, Bytes{cancelled.error().SerializeAsString()});
    if (!rows.empty()) transaction.topics.push_back(kCancelTopic + id);
    Announce(transaction, std::move(rows));
  });
  return GetJob(owner, id);
}

StoredResult Store::GetResult(const std::string& owner, const std::string& id) {
  Row row = OnlyRow(database_.Read(R"(
      SELECT state, key, blob_id, summary FROM jobs LEFT JOIN results ON key = result_key)" +
                                       kOwnJob,
                                   {owner, id}),
                    id);
  RequireSuccess(id, row.Integer());
  return ReadResult(row);
}

std::optional<StoredResult> Store::FindResult(const std::string& key) {
  Rows rows = database_.Read("SELECT key, blob_id, summary FROM results WHERE key = $1", {key});
  if (rows.empty()) return std::nullopt;
  return ReadResult(rows[0]);
}

}  // namespace nesots::server
