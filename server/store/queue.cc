#include <algorithm>
#include <utility>

#include "server/store/rows.h"
#include "server/store/store.h"

namespace nesots::server {
namespace {

// Ends an UPDATE that only the holder of a claim may make. $1 is the job's id and $2 the fence.
const std::string kFenced = " WHERE id = $1 AND fence = $2 AND state = 2 RETURNING ";

// The key of the first result that the job in `table` lacks.
std::string WorkKey(std::string_view table) {
  return fmt::format(R"(
      CASE WHEN EXISTS (SELECT 1 FROM results WHERE key = {0}.basis_key)
      THEN {0}.result_key ELSE {0}.basis_key END)",
                     table);
}

// Ends a SELECT of the first job of `owner` that needs at most `memory`, and whose work no running
// job is doing.
std::string FirstInLine(std::string_view owner, std::string_view memory) {
  return fmt::format(R"(
      FROM jobs AS queued WHERE state = 1 AND queued.owner = {} AND memory <= {} AND NOT EXISTS (
        SELECT 1 FROM jobs AS running WHERE running.state = 2 AND running.work_key = {})
      ORDER BY priority DESC, number LIMIT 1)",
                     owner, memory, WorkKey("queued"));
}

// Joining the owner to '' makes the database walk the running jobs, rather than the owner's.
std::string RunningJobsOf(std::string_view owner) {
  return fmt::format("SELECT count(*) FROM jobs WHERE state = 2 AND jobs.owner || '' = {}", owner);
}

// The owners that have queued jobs, in their turns, each with its running jobs and with the memory
// of its first job that needs at most $1, or -1. It steps through the index from owner to owner, so
// a long queue costs no more than a short one.
std::string TurnsQuery() {
  constexpr const char* kFirstOwner = "ORDER BY owner, priority DESC LIMIT 1";
  return fmt::format(R"(
      WITH RECURSIVE waiting (name) AS (
        SELECT (SELECT owner FROM jobs WHERE state = 1 {0})
        UNION ALL
        SELECT (SELECT owner FROM jobs WHERE state = 1 AND owner > name {0})
        FROM waiting WHERE name IS NOT NULL)
      SELECT name, ({1}) AS busy, coalesce((SELECT memory {2}), -1)
      FROM waiting WHERE name IS NOT NULL
      ORDER BY busy, coalesce((SELECT start_time FROM jobs WHERE owner = name AND start_time > 0
                               ORDER BY start_time DESC LIMIT 1), 0))",
                     kFirstOwner, RunningJobsOf("name"), FirstInLine("name", "$1"));
}

// If two workers pick different jobs with the same work at once, the unique index `jobs_running`
// makes one of them try again.
std::string ClaimQuery(const Dialect& dialect) {
  return fmt::format(R"(
      UPDATE jobs SET state = 2, attempts = attempts + 1, fence = fence + 1, progress = NULL,
                      start_time = now_us(), lease_until = now_us() + $1, work_key = {}
      WHERE number = (SELECT number {} {})
      RETURNING fence, memory, result_key, basis_key,
                (SELECT spec FROM job_inputs WHERE job = number), {})",
                     WorkKey("jobs"), FirstInLine("$2", "$3"), dialect.skip_locked, kJobColumns);
}

// The memory for a job that goes before one that waits for `wanted` bytes. Those that pass must fit
// beside it, or go one at a time, so that a stream of small jobs cannot starve a large one.
uint64_t RoomToPass(const Room& room, uint64_t wanted) {
  if (room.passing == 0) return room.free;
  return std::min(room.free, room.total - std::min(room.total, wanted + room.passing));
}

// Whether a job that waits for the samples that `failed` was making would meet the same error.
bool SharesFate(const v1::Job& failed, const v1::JobOptions& waiting) {
  switch (failed.error().reason()) {
    case v1::ERROR_REASON_BAD_INPUT:
    case v1::ERROR_REASON_OVER_LIMIT:
    case v1::ERROR_REASON_METHOD_FAILED:
      return failed.error().field() != "pose" && failed.error().field() != "columns";
    case v1::ERROR_REASON_TIME_LIMIT:
      return waiting.threads() == failed.options().threads() &&
             waiting.time_limit().SerializeAsString() ==
                 failed.options().time_limit().SerializeAsString();
    default:
      return false;
  }
}

void Publish(Transaction& transaction, DraftResult& draft) {
  if (HasResult(transaction.sql, draft.key)) return;  // A stored result never changes.
  draft.blob->Seal(transaction);
  transaction.sql.Query("INSERT INTO results VALUES ($1, $2, $3)", draft.key, draft.blob->id(),
                        Bytes{draft.summary.SerializeAsString()});
}

}  // namespace

std::optional<Claim> Store::ClaimNext(Duration lease, const Room& room) {
  static const std::string turns = TurnsQuery();
  const int64_t most_jobs = limits_.max_owner_jobs;
  std::optional<uint64_t> room_to_pass;  // Set once a job is found to wait for memory.
  // A read, since idle workers should not get in the way of writers.
  for (Row& turn : database_.Read(turns, {static_cast<int64_t>(room.total)})) {
    const std::string owner = turn.String();
    const int64_t running = turn.Integer();
    const int64_t wanted = turn.Integer();
    if (wanted < 0 || (most_jobs > 0 && running >= most_jobs)) continue;
    if (!room_to_pass && std::cmp_greater(wanted, room.free))
      room_to_pass = RoomToPass(room, wanted);
    std::optional<Claim> claim = ClaimOf(owner, lease, room_to_pass.value_or(room.free));
    if (!claim) continue;
    claim->passed = room_to_pass.has_value();
    return claim;
  }
  return std::nullopt;
}

std::optional<Claim> Store::ClaimOf(const std::string& owner, Duration lease, uint64_t memory) {
  std::optional<Claim> claim;
  database_.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    claim.reset();
    if (limits_.max_owner_jobs > 0) {
      sql.Lock("jobs of " + owner);
      if (sql.Query(RunningJobsOf("$1"), owner)[0].Integer() >= limits_.max_owner_jobs) return;
    }
    Rows rows = sql.Query(ClaimQuery(database_.dialect()), lease.count(), owner, memory);
    if (rows.empty()) return;
    Row& row = rows[0];
    claim = {.fence = row.Integer(), .owner = owner};
    claim->memory = row.Integer();
    claim->keys = {.result = row.String(), .basis = row.String()};
    claim->inputs = Parse<v1::JobSpec>(row.String());
    claim->job = Announce(transaction, std::move(rows))[0];
  });
  return claim;
}

bool Store::Renew(const Claim& claim, Duration lease, const v1::Progress& progress) {
  bool held = false;
  database_.Write(
      [&](Transaction& transaction) {
        const Rows rows = transaction.sql.Query(
            "UPDATE jobs SET lease_until = now_us() + $3, progress = $4" + kFenced + "id",
            claim.job.id(), claim.fence, lease.count(), Bytes{progress.SerializeAsString()});
        held = !rows.empty();
        if (held) transaction.topics.push_back(claim.job.id());
      },
      Durability::kLazy);
  return held;
}

bool Store::Finish(const Claim& claim, Outcome& outcome) {
  bool held = false;
  database_.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    const ResultKeys& keys = outcome.keys;
    LockResults(sql, keys);
    // The keys differ from the claim's if the job was queued under another version of the engine.
    held =
        !sql.Query("UPDATE jobs SET result_key = $3, basis_key = $4, cached = $5" + kFenced + "id",
                   claim.job.id(), claim.fence, keys.result, keys.basis, outcome.cached)
             .empty();
    if (!held) return;
    for (DraftResult& draft : outcome.drafts) Publish(transaction, draft);
    if (!HasResult(sql, keys.result)) {
      throw ServiceError(v1::ERROR_REASON_INTERNAL, "the job's result was deleted as it finished");
    }
    const std::string succeed = "UPDATE jobs SET state = 3, end_time = now_us()";
    Announce(transaction, sql.Query(succeed + kFenced + kJobColumns, claim.job.id(), claim.fence));
    // "+ 0" keeps the database from walking the whole queue instead of the result's jobs.
    const std::string succeed_twins =
        succeed + ", cached = 1 WHERE result_key = $1 AND state + 0 = 1 RETURNING " + kJobColumns;
    for (const DraftResult& draft : outcome.drafts) {
      Announce(transaction, sql.Query(succeed_twins, draft.key));
    }
  });
  return held;
}

bool Store::Fail(const Claim& claim, const v1::Error& error) {
  bool held = false;
  database_.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    const std::vector<v1::Job> failed = Announce(
        transaction, sql.Query("UPDATE jobs SET state = 4, end_time = now_us(), error = $3" +
                                   kFenced + kJobColumns,
                               claim.job.id(), claim.fence, Bytes{error.SerializeAsString()}));
    held = !failed.empty();
    if (!held || HasResult(sql, claim.keys.basis)) return;
    for (Row& row : sql.Query("SELECT id, outline FROM jobs WHERE basis_key = $1 AND state + 0 = 1",
                              claim.keys.basis)) {
      const std::string id = row.String();
      if (SharesFate(failed[0], Parse<v1::Job>(row.String()).options()))
        FailQueued(transaction, id, error);
    }
  });
  return held;
}

void Store::FailQueued(Transaction& transaction, const std::string& id, const v1::Error& error) {
  Announce(transaction, transaction.sql.Query(R"(
      UPDATE jobs SET state = 4, end_time = now_us(), error = $2 WHERE id = $1 AND state + 0 = 1
      RETURNING )" + kJobColumns,
                                              id, Bytes{error.SerializeAsString()}));
}

bool Store::Release(const Claim& claim, uint64_t memory) {
  bool held = false;
  database_.Write([&](Transaction& transaction) {
    Rows rows = transaction.sql.Query(
        "UPDATE jobs SET state = 1, attempts = attempts - 1, progress = NULL, memory = $3" +
            kFenced + kJobColumns,
        claim.job.id(), claim.fence, std::max(claim.memory, memory));
    held = !Announce(transaction, std::move(rows)).empty();
  });
  return held;
}

void Store::Reclaim(uint32_t max_attempts) {
  const std::string lapsed = "SELECT number FROM jobs WHERE state = 2 AND lease_until <= now_us() ";
  if (database_.Read(lapsed).empty()) return;
  const std::string lock(database_.dialect().skip_locked);
  const ServiceError exhausted(
      v1::ERROR_REASON_ATTEMPTS_EXHAUSTED,
      "the job's worker vanished in each of {} attempts; it may have run out of memory",
      max_attempts);
  database_.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    Announce(
        transaction,
        sql.Query("UPDATE jobs SET state = 4, end_time = now_us(), error = $2 WHERE number IN (" +
                      lapsed + "AND attempts >= $1 " + lock + ") RETURNING " + kJobColumns,
                  max_attempts, Bytes{exhausted.error().SerializeAsString()}));
    Announce(transaction,
             sql.Query("UPDATE jobs SET state = 1, progress = NULL WHERE number IN (" + lapsed +
                           "AND attempts < $1 " + lock + ") RETURNING " + kJobColumns,
                       max_attempts));
  });
}

QueueDepth Store::Depth() {
  Rows rows = database_.Read(R"(
      SELECT (SELECT count(*) FROM jobs WHERE state = 1),
             (SELECT count(*) FROM jobs WHERE state = 2))");
  return {.queued = rows[0].Integer(), .running = rows[0].Integer()};
}

}  // namespace nesots::server
