#include "server/store/rows.h"
#include "server/store/store.h"

namespace nesots::server {
namespace {

// Their number, and the memory of the largest.
Row LiveWorkers(Database& database) {
  return database.Read(
      "SELECT count(*), max(memory) FROM servers WHERE memory > 0 AND live_until > now_us()")[0];
}

}  // namespace

void Store::CheckIn(const std::string& server_id, uint64_t memory, Duration lifetime) {
  database_.Write([&](Transaction& transaction) {
    transaction.sql.Query(R"(
        INSERT INTO servers VALUES ($1, $2, now_us() + $3)
        ON CONFLICT (id) DO UPDATE SET live_until = excluded.live_until)",
                          server_id, memory, lifetime.count());
  });
}

void Store::FailOversized() {
  Row workers = LiveWorkers(database_);
  if (workers.Integer() == 0) return;
  const int64_t largest = workers.Integer();
  for (Row& row : database_.Read(
           "SELECT id, memory FROM jobs WHERE state = 1 AND memory > $1 LIMIT 100", {largest})) {
    const std::string id = row.String();
    const ServiceError error(
        v1::ERROR_REASON_OVER_LIMIT,
        "the job needs about {} MiB of memory, but the limit is {} MiB on the largest worker",
        (row.Integer() >> 20) + 1, largest >> 20);
    database_.Write([&](Transaction& transaction) { FailQueued(transaction, id, error.error()); });
  }
}

v1::GetUsageResponse Store::Usage() {
  v1::GetUsageResponse usage;
  for (v1::OwnerUsage& owner : UsageByOwner()) *usage.add_owners() = std::move(owner);
  Row workers = LiveWorkers(database_);
  usage.set_workers(workers.Integer());
  usage.set_largest_worker_bytes(workers.Integer());
  return usage;
}

}  // namespace nesots::server
