// A count of bytes in the database would be a row that every commit waits for. So each process
// measures now and then, and adds what it writes itself in between.
#include <algorithm>

#include "server/store/rows.h"
#include "server/store/store.h"

namespace nesots::server {
namespace {

using Clock = std::chrono::steady_clock;

bool HasSpaceLimit(const Limits& limits) {
  return limits.max_store_bytes > 0 || limits.max_owner_bytes > 0;
}

int64_t Excess(uint64_t bytes, uint64_t limit) {
  return limit == 0 || bytes <= limit ? 0 : bytes - limit;
}

}  // namespace

std::unique_ptr<BlobWriter> Store::NewBlob(const std::string& owner, std::string id) {
  return std::make_unique<BlobWriter>(
      database_,
      BlobWriter::Options{.owner = owner,
                          .id = std::move(id),
                          .make_room = [this, owner](uint64_t bytes) { MakeRoom(owner, bytes); }});
}

void Store::NoteFetched(const std::string& id) {
  if (!HasSpaceLimit(limits_)) return;
  try {
    database_.Write(
        [&](Transaction& transaction) {
          transaction.sql.Query("UPDATE jobs SET fetched = 1 WHERE id = $1 AND fetched = 0", id);
        },
        Durability::kLazy);
  } catch (const ServiceError& error) {
    monitor_.Trouble(id, error.error());  // That is no reason to fail a download.
  }
}

std::vector<v1::OwnerUsage> Store::UsageByOwner() {
  std::vector<v1::OwnerUsage> owners;
  for (Row& row : database_.Read(R"(
           SELECT owner, count(*) FILTER (WHERE state = 1), count(*) FILTER (WHERE state = 2),
                  CAST(sum(bytes) AS BIGINT)
           FROM (SELECT owner, state, spec_bytes + $1 AS bytes FROM jobs
                 UNION ALL SELECT payer, 0, size FROM blobs WHERE size > 0) AS things
           GROUP BY owner ORDER BY owner)",
                                 {kJobRowBytes})) {
    v1::OwnerUsage& usage = owners.emplace_back();
    usage.set_owner(row.String());
    usage.set_queued_jobs(row.Integer());
    usage.set_running_jobs(row.Integer());
    usage.set_stored_bytes(row.Integer());
  }
  return owners;
}

void Store::MeasureSpace() {
  const Clock::time_point start = Clock::now();
  const std::vector<v1::OwnerUsage> owners = UsageByOwner();
  space_ = {};
  for (const v1::OwnerUsage& usage : owners) {
    space_.bytes += space_.owner_bytes[usage.owner()] = usage.stored_bytes();
  }
  // Each second, unless that would take more than a tenth of the time.
  space_.stale_at =
      start + std::max<Clock::duration>(std::chrono::seconds(1), 10 * (Clock::now() - start));
}

void Store::MakeRoom(const std::string& owner, uint64_t bytes) {
  constexpr uint64_t kShareToFree = 16;  // Beyond the need, so that evictions come in batches.
  if (!HasSpaceLimit(limits_)) return;
  const std::scoped_lock lock(space_mutex_);
  for (bool fresh = false;; fresh = true) {
    if (fresh || Clock::now() >= space_.stale_at) MeasureSpace();
    const int64_t own = Excess(space_.owner_bytes[owner] + bytes, limits_.max_owner_bytes);
    const int64_t all = Excess(space_.bytes + bytes, limits_.max_store_bytes);
    if (own == 0 && all == 0) break;
    if (!fresh) continue;
    const uint64_t limit = own > 0 ? limits_.max_owner_bytes : limits_.max_store_bytes;
    const int64_t excess = own > 0 ? own : all;
    if (!Evict(own > 0 ? std::optional(owner) : std::nullopt, excess,
               excess + limit / kShareToFree)) {
      throw ServiceError(v1::ERROR_REASON_STORE_FULL,
                         "the store is at its limit of {:.4g} MiB{}; fetch or delete some jobs",
                         limit / 0x1p20, own > 0 ? " for one owner" : "");
    }
    if (own == 0) database_.ReuseSpace();
  }
  space_.owner_bytes[owner] += bytes;
  space_.bytes += bytes;
}

}  // namespace nesots::server
