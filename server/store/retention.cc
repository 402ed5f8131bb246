// One small transaction for each thing removed, so that other writers get their turns.
#include "server/store/rows.h"
#include "server/store/store.h"

namespace nesots::server {
namespace {

const std::string kUnnamed =
    " NOT EXISTS (SELECT 1 FROM job_assets WHERE blob_id = assets.blob_id) ";

// Runs `unlink`, which removes rows and returns the ids of the blobs that they held, and then
// removes those. Returns their size.
int64_t RemoveBlobs(Database& database, Durability durability,
                    const std::function<Rows(Connection&)>& unlink) {
  std::vector<std::string> ids;
  int64_t bytes = 0;
  database.Write(
      [&](Transaction& transaction) {
        ids.clear();
        bytes = 0;
        for (Row& row : unlink(transaction.sql)) {
          bytes += Condemn(transaction.sql, ids.emplace_back(row.String()));
        }
      },
      durability);
  for (const std::string& id : ids) EraseDraft(database, id);
  return bytes;
}

}  // namespace

// Takes a job that has ended. Its results go with it, unless another job refers to them.
int64_t Store::RemoveJob(const std::string& id, Durability durability) {
  int64_t row_bytes = 0;
  const int64_t blob_bytes = RemoveBlobs(database_, durability, [&](Connection& sql) {
    Rows rows = sql.Query("SELECT result_key, basis_key, spec_bytes FROM jobs WHERE id = $1", id);
    if (rows.empty()) return rows;
    const ResultKeys keys = {.result = rows[0].String(), .basis = rows[0].String()};
    row_bytes = kJobRowBytes + rows[0].Integer();
    LockResults(sql, keys);
    sql.Query("DELETE FROM jobs WHERE id = $1", id);
    return sql.Query(R"(
        DELETE FROM results WHERE key IN ($1, $2)
        AND NOT EXISTS (SELECT 1 FROM jobs WHERE result_key = key)
        AND NOT EXISTS (SELECT 1 FROM jobs WHERE basis_key = key) RETURNING blob_id)",
                     keys.result, keys.basis);
  });
  return row_bytes + blob_bytes;
}

int64_t Store::RemoveAsset(const std::string& blob_id, int64_t cutoff) {
  return RemoveBlobs(database_, Durability::kLazy, [&](Connection& sql) {
    return sql.Query("DELETE FROM assets WHERE blob_id = $1 AND use_time <= $2 AND" + kUnnamed +
                         "RETURNING blob_id",
                     blob_id, cutoff);
  });
}

void Store::Delete(const std::string& owner, const std::string& id) {
  if (!GetJob(owner, id).has_end_time()) {
    throw ServiceError(v1::ERROR_REASON_JOB_NOT_FINISHED,
                       "job {} has not finished; cancel it before deleting it", id);
  }
  RemoveJob(id, Durability::kSynced);
}

void Store::DeleteAsset(const std::string& owner, const std::string& sha256) {
  RemoveBlobs(database_, Durability::kSynced, [&](Connection& sql) {
    const auto blob_id = TouchAsset(sql, owner, sha256);  // That keeps out submissions.
    if (!blob_id) {
      throw ServiceError(v1::ERROR_REASON_ASSET_MISSING, "there is no file with the digest {}",
                         sha256)
          .At("sha256");
    }
    Rows users = sql.Query(R"(
        SELECT id FROM job_assets JOIN jobs ON number = job WHERE blob_id = $1 AND end_time = 0
        LIMIT 1)",
                           *blob_id);
    if (!users.empty()) {
      throw ServiceError(v1::ERROR_REASON_JOB_NOT_FINISHED,
                         "job {} needs the file; cancel it before deleting the file",
                         users[0].String());
    }
    sql.Query("DELETE FROM job_assets WHERE blob_id = $1", *blob_id);
    return sql.Query("DELETE FROM assets WHERE blob_id = $1 RETURNING blob_id", *blob_id);
  });
}

bool Store::Sweep(Duration retention) {
  const int64_t now = database_.Read("SELECT now_us()")[0].Integer();
  const int64_t cutoff = now - retention.count();
  bool found = false;
  const auto each = [&](const std::string& query, int64_t time, const auto& remove) {
    for (Row& row : database_.Read(query + " LIMIT 100", {time})) {
      remove(row.String());
      found = true;
    }
  };
  each("SELECT id FROM blobs WHERE draft_until > 0 AND draft_until <= $1", now,
       [&](const std::string& id) { EraseDraft(database_, id, now); });
  each("SELECT id FROM jobs WHERE end_time > 0 AND end_time <= $1", cutoff,
       [&](const std::string& id) { RemoveJob(id, Durability::kLazy); });
  each("SELECT blob_id FROM assets WHERE use_time <= $1 AND" + kUnnamed, cutoff,
       [&](const std::string& id) { RemoveAsset(id, cutoff); });
  each("SELECT id FROM servers WHERE live_until <= $1", now, [&](const std::string& id) {
    database_.Write(
        [&](Transaction& transaction) {
          transaction.sql.Query("DELETE FROM servers WHERE id = $1 AND live_until <= $2", id, now);
        },
        Durability::kLazy);
  });
  return found;
}

bool Store::Evict(const std::optional<std::string>& owner, int64_t least, int64_t most) {
  // Time enough for a client to learn how its job ended, or to name the file that it has sent.
  constexpr Duration kRecent = std::chrono::minutes(1);
  const int64_t recent = database_.Read("SELECT now_us()")[0].Integer() - kRecent.count();
  static const std::string query = R"(
      SELECT end_time, id, '' FROM jobs WHERE end_time > 0 AND ($1 = 1 OR owner = $2) AND (
        fetched = 1 OR end_time <= $3 AND (state <> 3 OR NOT EXISTS (
          SELECT 1 FROM results JOIN blobs ON blobs.id = blob_id WHERE key = result_key AND size > 0)))
      UNION ALL
      SELECT use_time, '', blob_id FROM assets WHERE ($1 = 1 OR owner = $2) AND)" +
                                   kUnnamed + "ORDER BY 1 LIMIT 1000";
  Rows rows = database_.Read(query, {int64_t{!owner}, owner.value_or(""), recent});
  int64_t freed = 0;
  for (Row& row : rows) {
    const int64_t time = row.Integer();
    if (freed >= (time <= recent ? most : least)) break;
    const std::string job_id = row.String();
    freed +=
        job_id.empty() ? RemoveAsset(row.String(), time) : RemoveJob(job_id, Durability::kLazy);
  }
  return !rows.empty();
}

}  // namespace nesots::server
