#include "server/store/rows.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>

namespace nesots::server {

v1::Job ReadJob(Row& row) {
  constexpr auto kToTimestamp = google::protobuf::util::TimeUtil::MicrosecondsToTimestamp;
  auto job = Parse<v1::Job>(row.String());
  job.set_id(row.String());
  job.set_owner(row.String());
  job.set_state(static_cast<v1::JobState>(row.Integer()));
  job.set_attempts(row.Integer());
  job.set_cached(row.Integer() != 0);
  *job.mutable_create_time() = kToTimestamp(row.Integer());
  if (const int64_t time = row.Integer()) *job.mutable_start_time() = kToTimestamp(time);
  if (const int64_t time = row.Integer()) *job.mutable_end_time() = kToTimestamp(time);
  *job.mutable_progress() = Parse<v1::Progress>(row.String());
  if (const std::string error = row.String(); !error.empty()) {
    *job.mutable_error() = Parse<v1::Error>(error);
  }
  if (job.state() == v1::JOB_STATE_SUCCEEDED) {
    *job.mutable_result() = Parse<v1::Result>(row.String());
    job.mutable_progress()->Clear();
    job.mutable_progress()->set_fraction(1);
  }
  return job;
}

ServiceError JobNotFound(const std::string& id) {
  return ServiceError(v1::ERROR_REASON_JOB_NOT_FOUND, "there is no job \"{}\"", id).At("job_id");
}

Row OnlyRow(Rows rows, const std::string& id) {
  if (rows.empty()) throw JobNotFound(id);
  return std::move(rows[0]);
}

ServiceError AssetMissing(const v1::Asset& asset) {
  return {v1::ERROR_REASON_ASSET_MISSING, "{} is not on the server; upload the file with digest {}",
          asset.name(), asset.sha256()};
}

void LockResults(Connection& sql, const ResultKeys& keys) {
  const auto [first, second] = std::minmax(keys.result, keys.basis);
  sql.Lock(first);
  if (second != first) sql.Lock(second);
}

bool HasResult(Connection& sql, const std::string& key) {
  return !sql.Query("SELECT key FROM results WHERE key = $1", key).empty();
}

std::optional<std::string> TouchAsset(Connection& sql, const std::string& owner,
                                      const std::string& sha256) {
  Rows rows = sql.Query(
      "UPDATE assets SET use_time = now_us() WHERE owner = $1 AND sha256 = $2 RETURNING blob_id",
      owner, sha256);
  if (rows.empty()) return std::nullopt;
  return rows[0].String();
}

}  // namespace nesots::server
