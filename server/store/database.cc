#include "server/store/database.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {

// Lends connections in the order of asking, so that a flood of calls cannot starve a heartbeat.
class Database::Pool {
 public:
  Pool(std::function<std::unique_ptr<Connection>()> connect, int size)
      : connect_(std::move(connect)), idle_(size) {}

  // Makes every connection now, rather than when it is first needed. Call it before any use.
  void Fill() { std::ranges::generate(idle_, connect_); }

  void Use(const std::function<void(Connection&)>& body) {
    std::unique_ptr<Connection> connection = Take();
    try {
      if (!connection || !connection->IsAlive()) connection = connect_();
      body(*connection);
    } catch (...) {
      if (connection && connection->IsAlive()) connection->Rollback();
      if (connection && !connection->IsAlive()) connection.reset();  // That frees its locks.
      GiveBack(std::move(connection));
      throw;
    }
    GiveBack(std::move(connection));
  }

 private:
  struct Waiter {
    std::condition_variable served;
    std::optional<std::unique_ptr<Connection>> connection;
  };

  // Null stands for a connection that is yet to be made.
  std::unique_ptr<Connection> Take() {
    constexpr std::chrono::seconds kPatience(10);  // Clients repeat, perhaps at another server.
    std::unique_lock lock(mutex_);
    if (!idle_.empty()) {
      std::unique_ptr<Connection> connection = std::move(idle_.back());
      idle_.pop_back();
      return connection;
    }
    Waiter waiter;
    waiters_.push_back(&waiter);
    if (!waiter.served.wait_for(lock, kPatience, [&] { return waiter.connection.has_value(); })) {
      std::erase(waiters_, &waiter);
      throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE, "the store has been busy for {} s",
                         kPatience.count());
    }
    return std::move(*waiter.connection);
  }

  void GiveBack(std::unique_ptr<Connection> connection) {
    const std::scoped_lock lock(mutex_);
    if (waiters_.empty()) {
      idle_.push_back(std::move(connection));
      return;
    }
    waiters_.front()->connection = std::move(connection);
    waiters_.front()->served.notify_one();
    waiters_.pop_front();
  }

  std::function<std::unique_ptr<Connection>()> connect_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Connection>> idle_;
  std::deque<Waiter*> waiters_;
};

Database::Database(Driver driver)
    : driver_(std::move(driver)),
      writers_(std::make_unique<Pool>(driver_.connect, driver_.writers)),
      readers_(std::make_unique<Pool>(driver_.connect, driver_.readers)) {
  readers_->Fill();  // Or the first burst of status calls would wait for PostgreSQL's logins.
}

Database::~Database() = default;

Rows Database::Read(const std::string& sql, std::span<const Parameter> parameters) {
  Rows rows;
  readers_->Use([&](Connection& connection) { rows = connection.Run(sql, parameters); });
  return rows;
}

void Database::Write(const std::function<void(Transaction&)>& body, Durability durability) {
  constexpr int kMaxTries = 20;
  std::vector<std::function<void()>> after_commit;
  for (int tries = 1;; ++tries) {
    try {
      writers_->Use([&](Connection& connection) {
        Transaction transaction{.sql = connection};
        connection.Begin(durability);
        body(transaction);
        connection.Commit(transaction.topics);
        after_commit = std::move(transaction.after_commit);
      });
      break;
    } catch (const Conflict& conflict) {
      if (tries < kMaxTries) continue;
      throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE, "the store is contended: {}",
                         conflict.what());
    }
  }
  for (const auto& action : after_commit) action();
}

void Database::ReuseSpace() { writers_->Use(&Connection::ReuseSpace); }

}  // namespace nesots::server
