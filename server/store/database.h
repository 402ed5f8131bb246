#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "server/store/changes.h"
#include "server/store/connection.h"

namespace nesots::server {

// Where the SQL of the databases differs.
struct Dialect {
  std::string_view serial_key;   // The type of a primary key that counts up and is never reused.
  std::string_view bytes;        // The type of binary strings.
  std::string_view skip_locked;  // Ends a SELECT, to lock its rows and pass over locked ones.
  std::string_view first_setup;  // Runs once, after the first tables are made.
};

// The changes of one call of `Database::Write`.
struct Transaction {
  Connection& sql;
  std::vector<std::string> topics;                  // To publish.
  std::vector<std::function<void()>> after_commit;  // To call once the changes hold.
};

// Pools of connections to one database. Readers never queue behind writers. Thread-safe.
class Database {
 public:
  struct Driver {
    Dialect dialect;
    std::function<std::unique_ptr<Connection>()> connect;
    int writers = 1;  // With none, the database is only read.
    int readers = 1;
    std::shared_ptr<Changes> changes;
    std::shared_ptr<void> listener;  // Whatever feeds `changes` from other processes.
  };

  explicit Database(Driver driver);
  ~Database();

  // Runs one statement that changes nothing.
  Rows Read(const std::string& sql, std::span<const Parameter> parameters);

  Rows Read(const std::string& sql, std::initializer_list<Parameter> parameters = {}) {
    return Read(sql, std::span(parameters));
  }

  // Runs `body` in a transaction, and again after a `Conflict`. If it throws, nothing changes.
  void Write(const std::function<void(Transaction&)>& body,
             Durability durability = Durability::kSynced);

  // See `Connection::ReuseSpace`.
  void ReuseSpace();

  [[nodiscard]] bool is_writable() const { return driver_.writers > 0; }
  [[nodiscard]] const Dialect& dialect() const { return driver_.dialect; }
  [[nodiscard]] Changes& changes() const { return *driver_.changes; }

 private:
  class Pool;

  Driver driver_;
  std::unique_ptr<Pool> writers_;
  std::unique_ptr<Pool> readers_;
};

}  // namespace nesots::server
