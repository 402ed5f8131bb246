// What the files that implement `Store` share.
#pragma once

#include <string>

#include "server/base/service_error.h"
#include "server/store/store.h"

namespace nesots::server {

// Partial indexes serve only queries that spell the state out, so the SQL has these numbers.
static_assert(v1::JOB_STATE_QUEUED == 1 && v1::JOB_STATE_RUNNING == 2 &&
              v1::JOB_STATE_SUCCEEDED == 3 && v1::JOB_STATE_FAILED == 4 &&
              v1::JOB_STATE_CANCELLED == 5);

// The columns of `jobs` that `ReadJob` reads.
inline const std::string kJobColumns = R"(
    outline, id, owner, state, attempts, cached, create_time, start_time, end_time, progress, error,
    (SELECT summary FROM results WHERE key = result_key AND state = 3) )";

// Picks the job with the id $2, if its owner is $1. Joining the owner to '' keeps PostgreSQL from
// walking all the owner's jobs, as a plan made for an empty table may.
inline const std::string kOwnJob = " WHERE id = $2 AND owner || '' = $1 ";

[[nodiscard]] v1::Job ReadJob(Row& row);

template <typename Message>
[[nodiscard]] Message Parse(const std::string& bytes) {
  Message message;
  if (!message.ParseFromString(bytes)) {
    throw ServiceError(v1::ERROR_REASON_INTERNAL, "the store is damaged: a {} cannot be read",
                       message.GetTypeName());
  }
  return message;
}

[[nodiscard]] ServiceError JobNotFound(const std::string& id);

// The one row of a query for the job `id`.
[[nodiscard]] Row OnlyRow(Rows rows, const std::string& id);

[[nodiscard]] ServiceError AssetMissing(const v1::Asset& asset);

// What the rows and index entries of a job take beside its spec.
inline constexpr int64_t kJobRowBytes = 2048;

// To be held by whoever adds or removes a result, or makes a job refer to one.
void LockResults(Connection& sql, const ResultKeys& keys);

[[nodiscard]] bool HasResult(Connection& sql, const std::string& key);

// Marks an asset as used now, and gives its blob if it is stored. To avoid deadlocks, touch assets
// in the order of their digests.
std::optional<std::string> TouchAsset(Connection& sql, const std::string& owner,
                                      const std::string& sha256);

}  // namespace nesots::server
