// What the store needs of a database. SQLite and PostgreSQL implement it.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

namespace nesots::server {

// Marks a parameter as binary.
struct Bytes {
  std::string_view data;
};

using Parameter = std::variant<int64_t, std::string_view, Bytes>;

// A row of an answer, read from left to right. NULL reads as zero or as empty.
class Row {
 public:
  struct Cell {
    int64_t number = 0;
    std::string bytes;
  };

  void Add(int64_t number) { cells_.push_back({.number = number}); }
  void Add(std::string_view bytes) { cells_.push_back({.bytes = std::string(bytes)}); }

  int64_t Integer() { return cells_.at(next_++).number; }
  std::string String() { return std::move(cells_.at(next_++).bytes); }

  [[nodiscard]] std::vector<Cell>& cells() { return cells_; }

 private:
  std::vector<Cell> cells_;
  size_t next_ = 0;
};

using Rows = std::vector<Row>;

// Thrown when a transaction lost a race with another, and may succeed if it is run again.
class Conflict : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Durability {
  kSynced,  // On disk when the commit returns, with all that was committed before.
  kLazy,    // A power cut may undo it, but only whole.
};

// One thread at a time. SQL may call now_us(), the database's clock in microseconds since 1970.
// Failures are thrown as `ServiceError` or `Conflict`.
class Connection {
 public:
  Connection() = default;
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  virtual ~Connection() = default;

  // Runs one statement, whose parameters are written $1, $2 and so on. It is prepared only once.
  virtual Rows Run(const std::string& sql, std::span<const Parameter> parameters) = 0;

  template <typename... Values>
  Rows Query(const std::string& sql, const Values&... values) {
    return Run(sql, std::array<Parameter, sizeof...(values)>{ToParameter(values)...});
  }

  // Runs statements that have no parameters.
  virtual void RunScript(const std::string& sql) = 0;

  virtual void Begin(Durability durability) = 0;

  // Lifts the deadline of statements until the transaction ends.
  virtual void AllowLongStatements() {}

  // Keeps out other transactions that lock the same name, until this one ends.
  virtual void Lock(std::string_view name) = 0;

  // Commits, then publishes the topics to the `Changes` of as many processes as it can reach.
  virtual void Commit(std::span<const std::string> topics) = 0;

  // Ends the transaction, if there is one.
  virtual void Rollback() noexcept = 0;

  // Makes the space of deleted chunks fit for new ones, where deleting does not. Outside any
  // transaction.
  virtual void ReuseSpace() {}

  // Whether it is worth using again. It never waits.
  [[nodiscard]] virtual bool IsAlive() = 0;

 private:
  template <typename Value>
  static Parameter ToParameter(const Value& value) {
    if constexpr (std::is_integral_v<Value> || std::is_enum_v<Value>) {
      return static_cast<int64_t>(value);
    } else {
      return value;
    }
  }
};

}  // namespace nesots::server
