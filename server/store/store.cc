#include "server/store/store.h"

#include <utility>

#include "server/store/rows.h"
#include "server/store/schema.h"

namespace nesots::server {

Store::Store(Database::Driver driver, Monitor& monitor, const Limits& limits)
    : database_(std::move(driver)), monitor_(monitor), limits_(limits) {
  if (database_.is_writable()) Migrate(database_);
}

std::vector<v1::Job> Store::Announce(Transaction& transaction, Rows rows) {
  std::vector<v1::Job> jobs;
  bool frees_work = false;  // A job that stops running may have kept others waiting.
  for (Row& row : rows) {
    const v1::Job& job = jobs.emplace_back(ReadJob(row));
    frees_work |= job.state() != v1::JOB_STATE_RUNNING;
    transaction.topics.push_back(job.id());
    transaction.after_commit.emplace_back([this, job] { monitor_.JobChanged(job); });
  }
  if (frees_work) transaction.topics.emplace_back(kQueueTopic);
  return jobs;
}

}  // namespace nesots::server
