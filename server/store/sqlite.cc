#include "server/store/sqlite.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <unordered_map>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

constexpr Dialect kDialect = {.serial_key = "INTEGER PRIMARY KEY AUTOINCREMENT", .bytes = "BLOB"};

void NowInMicroseconds(sqlite3_context* context, int /*count*/, sqlite3_value** /*arguments*/) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  sqlite3_result_int64(context, std::chrono::duration_cast<Duration>(now).count());
}

int Bind(sqlite3_stmt* statement, int index, const Parameter& parameter) {
  if (const auto* number = std::get_if<int64_t>(&parameter)) {
    return sqlite3_bind_int64(statement, index, *number);
  }
  const auto* binary = std::get_if<Bytes>(&parameter);
  const std::string_view view = binary ? binary->data : std::get<std::string_view>(parameter);
  const char* data = view.empty() ? "" : view.data();  // A null pointer would bind NULL.
  return binary
             ? sqlite3_bind_blob64(statement, index, data, view.size(), SQLITE_STATIC)
             : sqlite3_bind_text64(statement, index, data, view.size(), SQLITE_STATIC, SQLITE_UTF8);
}

Row CurrentRow(sqlite3_stmt* statement) {
  Row row;
  for (int column = 0; column < sqlite3_column_count(statement); ++column) {
    if (sqlite3_column_type(statement, column) == SQLITE_INTEGER) {
      row.Add(sqlite3_column_int64(statement, column));
    } else {
      const auto* data = static_cast<const char*>(sqlite3_column_blob(statement, column));
      row.Add(std::string_view(data, sqlite3_column_bytes(statement, column)));
    }
  }
  return row;
}

// Even a deletion needs room, in the write-ahead log. So that it has some on a full disk, the log's
// space is taken in advance, and the main file grows before the commits that need it to. A
// checkpoint then always succeeds, after which the log is written from its start again.
class SqliteConnection final : public Connection {
 public:
  SqliteConnection(const std::string& path, std::shared_ptr<Changes> changes)
      : changes_(std::move(changes)) {
    constexpr int kFlags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    constexpr int kBusyMilliseconds = 10'000;
    sqlite3* handle = nullptr;
    const int status = sqlite3_open_v2(path.c_str(), &handle, kFlags, nullptr);
    handle_.reset(handle);
    Check(status);
    Check(sqlite3_busy_timeout(handle, kBusyMilliseconds));
    Check(sqlite3_create_function(handle, "now_us", 0, SQLITE_UTF8, nullptr, NowInMicroseconds,
                                  nullptr, nullptr));
    RunScript(
        "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 67108864;"
        "PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF;");
    page_bytes_ = static_cast<int>(Query("PRAGMA page_size")[0].Integer());
    // Without a size in which to grow, the file ignores the hints of `Commit`.
    Check(sqlite3_file_control(handle, "main", SQLITE_FCNTL_CHUNK_SIZE, &page_bytes_));
  }

  Rows Run(const std::string& sql, std::span<const Parameter> parameters) override {
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> running(Prepare(sql),
                                                                        sqlite3_reset);
    sqlite3_stmt* statement = running.get();
    // To SQLite "$2" is a name, and it numbers names in the order in which they appear.
    for (int index = 1; index <= sqlite3_bind_parameter_count(statement); ++index) {
      const int number = std::atoi(sqlite3_bind_parameter_name(statement, index) + 1);
      Check(Bind(statement, index, parameters[number - 1]));
    }
    Rows rows;
    while (Check(sqlite3_step(statement)) == SQLITE_ROW) rows.push_back(CurrentRow(statement));
    return rows;
  }

  void RunScript(const std::string& sql) override {
    Check(sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr));
  }

  void Begin(Durability durability) override {
    RunScript(durability == Durability::kSynced ? "PRAGMA synchronous = FULL; BEGIN IMMEDIATE"
                                                : "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE");
    if (!has_reserve_) has_reserve_ = ReserveLog();
  }

  void Lock(std::string_view /*name*/) override {}  // There is only ever one writer.

  void Commit(std::span<const std::string> topics) override {
    sqlite3_int64 bytes = Query("PRAGMA page_count")[0].Integer() * page_bytes_;
    if (sqlite3_file_control(handle_.get(), "main", SQLITE_FCNTL_SIZE_HINT, &bytes) != SQLITE_OK) {
      Check(SQLITE_FULL);
    }
    Query("COMMIT");
    for (const std::string& topic : topics) changes_->Publish(topic);
  }

  void Rollback() noexcept override {
    sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    if (std::exchange(met_full_disk_, false)) sqlite3_wal_checkpoint(handle_.get(), "main");
  }

  bool IsAlive() override { return true; }

 private:
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  bool ReserveLog() const {
    constexpr off_t kLogBytes = 8 << 20;  // Twice the size at which SQLite makes a checkpoint.
    const char* name = sqlite3_filename_wal(sqlite3_db_filename(handle_.get(), "main"));
    const int log = open(name, O_WRONLY | O_CLOEXEC);  // SQLite has no lock on it to lose.
    if (log < 0) return false;
    const bool done = fallocate(log, FALLOC_FL_KEEP_SIZE, 0, kLogBytes) == 0 || errno == EOPNOTSUPP;
    close(log);
    return done;
  }

  sqlite3_stmt* Prepare(const std::string& sql) {
    if (const auto found = statements_.find(sql); found != statements_.end()) {
      return found->second.get();
    }
    sqlite3_stmt* statement = nullptr;
    Check(sqlite3_prepare_v3(handle_.get(), sql.c_str(), -1, SQLITE_PREPARE_PERSISTENT, &statement,
                             nullptr));
    statements_.emplace(sql, Statement(statement, sqlite3_finalize));
    return statement;
  }

  int Check(int status) {
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return status;
    const int cause = errno;  // SQLite does not keep it when a commit fails.
    const char* message = sqlite3_errmsg(handle_.get());
    const bool no_room = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    if (status == SQLITE_FULL || (status == SQLITE_IOERR && no_room)) {
      met_full_disk_ = true;
      throw ServiceError(v1::ERROR_REASON_STORE_FULL, "the store's disk is full");
    }
    if (status == SQLITE_BUSY || status == SQLITE_IOERR || status == SQLITE_CANTOPEN ||
        status == SQLITE_PROTOCOL || status == SQLITE_READONLY) {
      throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE, "cannot use the store: {}", message);
    }
    throw ServiceError(v1::ERROR_REASON_INTERNAL, "SQLite: {}", message);
  }

  std::shared_ptr<Changes> changes_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_{nullptr, sqlite3_close};
  std::unordered_map<std::string, Statement> statements_;
  int page_bytes_ = 0;
  bool has_reserve_ = false;
  bool met_full_disk_ = false;
};

}  // namespace

Database::Driver SqliteDriver(const std::filesystem::path& directory) {
  if (std::filesystem::create_directories(directory)) {
    std::filesystem::permissions(directory, std::filesystem::perms::owner_all);
  }
  const std::string path = std::filesystem::absolute(directory) / "nesots.db";
  auto changes = std::make_shared<Changes>();
  return {.dialect = kDialect,
          .connect = [=] { return std::make_unique<SqliteConnection>(path, changes); },
          .readers = 8,
          .changes = changes};
}

}  // namespace nesots::server
