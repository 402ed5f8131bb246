#include "server/store/postgres.h"

#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <sstream>
#include <thread>
#include <unordered_map>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

constexpr Dialect kDialect = {.serial_key = "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
                              .bytes = "BYTEA",
                              .skip_locked = "FOR UPDATE SKIP LOCKED",
                              .first_setup = R"(
      CREATE FUNCTION now_us() RETURNS BIGINT LANGUAGE SQL STABLE
        RETURN (extract(epoch FROM statement_timestamp()) * 1000000)::BIGINT;
      ALTER TABLE chunks ALTER COLUMN data SET STORAGE EXTERNAL;  -- Samples do not compress.
    )"};

// A process that freezes in a transaction must not keep its locks. Plans are made once, perhaps
// while the tables are still empty, so they are told to use the indexes.
constexpr const char* kSessionSettings = R"(
  SET idle_in_transaction_session_timeout = '10s';
  SET lock_timeout = '20s';
  SET default_transaction_isolation = 'read committed';
  SET client_min_messages = error;
  SET plan_cache_mode = force_generic_plan;
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET jit = off;
)";

constexpr Oid kByteaType = 17;
constexpr Oid kBigintType = 20;
constexpr Oid kTextType = 25;
constexpr int kBinaryFormat = 1;

using Answer = std::unique_ptr<PGresult, void (*)(PGresult*)>;

// libpq gives a line for each host that it tried, and indents its hints.
std::string WithoutHints(const char* message) {
  std::istringstream lines(message);
  std::string text;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with('\t')) text += (text.empty() ? "" : "; ") + line;
  }
  return text;
}

ServiceError Unavailable(const char* message) {
  return {v1::ERROR_REASON_STORE_UNAVAILABLE, "cannot use the store: {}", WithoutHints(message)};
}

// Parameters in libpq's binary format. They refer to the originals.
struct Encoded {
  explicit Encoded(std::span<const Parameter> parameters)
      : formats(parameters.size(), kBinaryFormat) {
    numbers.reserve(parameters.size());
    for (const Parameter& parameter : parameters) {
      if (const auto* number = std::get_if<int64_t>(&parameter)) {
        numbers.push_back(htobe64(*number));
        Add(kBigintType, {reinterpret_cast<const char*>(&numbers.back()), sizeof(uint64_t)});
      } else if (const auto* binary = std::get_if<Bytes>(&parameter)) {
        Add(kByteaType, binary->data);
      } else {
        Add(kTextType, std::get<std::string_view>(parameter));
      }
    }
  }

  void Add(Oid type, std::string_view bytes) {
    types.push_back(type);
    values.push_back(bytes.empty() ? "" : bytes.data());
    lengths.push_back(static_cast<int>(bytes.size()));
  }

  std::vector<int> formats;
  std::vector<uint64_t> numbers;
  std::vector<Oid> types;
  std::vector<const char*> values;
  std::vector<int> lengths;
};

Rows Decode(const PGresult* answer) {
  Rows rows(PQntuples(answer));
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (int column = 0; column < PQnfields(answer); ++column) {
      const std::string_view cell(PQgetvalue(answer, row, column),
                                  PQgetlength(answer, row, column));
      if (PQftype(answer, column) == kBigintType && !cell.empty()) {
        uint64_t number = 0;
        std::memcpy(&number, cell.data(), sizeof(number));
        rows[row].Add(static_cast<int64_t>(be64toh(number)));
      } else {
        rows[row].Add(cell);
      }
    }
  }
  return rows;
}

// What the connections of one driver share.
struct Endpoint {
  std::string url;
  Duration timeout;
  // Counts the times that a connection found its server of no use. The others then leave too,
  // rather than each wait for the timeout, or read what a former primary has.
  std::atomic<int> era = 0;
};

class PostgresConnection final : public Connection {
 public:
  explicit PostgresConnection(std::shared_ptr<Endpoint> endpoint)
      : endpoint_(std::move(endpoint)), era_(endpoint_->era), patience_(endpoint_->timeout) {
    // Each host gets half the timeout to log in, so that a frozen one leaves time for the next.
    const std::string login_seconds =
        std::to_string(std::chrono::ceil<std::chrono::seconds>(patience_ / 2).count());
    // The URL comes last, so that it can override the rest.
    constexpr std::array<const char*, 9> kKeys = {
        "application_name",    "client_encoding",  "target_session_attrs",
        "connect_timeout",     "tcp_user_timeout", "keepalives_idle",
        "keepalives_interval", "dbname",           nullptr};
    const std::array<const char*, 9> values = {
        "nesots-server",        "UTF8", "read-write", login_seconds.c_str(), "15000", "5", "2",
        endpoint_->url.c_str(), nullptr};
    // libpq prints the notices of a login unless it has a processor by then, and only a login that
    // blocks keeps to the timeouts. So the first call just makes the handle, and the reset logs in.
    handle_.reset(PQconnectStartParams(kKeys.data(), values.data(), /*expand_dbname=*/1));
    PQsetNoticeProcessor(handle_.get(), [](void*, const char*) {}, nullptr);
    if (PQstatus(handle_.get()) != CONNECTION_BAD) PQreset(handle_.get());
    if (PQstatus(handle_.get()) != CONNECTION_OK) throw Unavailable(PQerrorMessage(handle_.get()));
    PQsetnonblocking(handle_.get(), 1);
    RunScript(kSessionSettings);
  }

  Rows Run(const std::string& sql, std::span<const Parameter> parameters) override {
    const Encoded encoded(parameters);
    const int count = static_cast<int>(parameters.size());
    if (!statements_.contains(sql)) {
      const std::string name = std::to_string(statements_.size());
      Await(PQsendPrepare(handle_.get(), name.c_str(), sql.c_str(), count, encoded.types.data()));
      statements_.emplace(sql, name);
    }
    const Answer answer = Await(PQsendQueryPrepared(handle_.get(), statements_[sql].c_str(), count,
                                                    encoded.values.data(), encoded.lengths.data(),
                                                    encoded.formats.data(), kBinaryFormat));
    return Decode(answer.get());
  }

  void RunScript(const std::string& sql) override {
    Await(PQsendQuery(handle_.get(), sql.c_str()));
  }

  void Begin(Durability durability) override {
    RunScript(durability == Durability::kSynced ? "BEGIN"
                                                : "BEGIN; SET LOCAL synchronous_commit = off");
  }

  void AllowLongStatements() override { patience_ = std::chrono::hours(1); }

  void Lock(std::string_view name) override {
    Query("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", name);
  }

  void Commit(std::span<const std::string> topics) override {
    std::string script;
    for (const std::string& topic : topics) script += "NOTIFY nesots, " + Literal(topic) + ";";
    patience_ = endpoint_->timeout;
    RunScript(script + "COMMIT");
  }

  void Rollback() noexcept override {
    patience_ = endpoint_->timeout;
    try {
      RunScript("ROLLBACK");
    } catch (const std::exception&) {
      Leave();
    }
  }

  // Left to autovacuum, which looks once a minute, the files could grow by a minute's writes.
  void ReuseSpace() override { RunScript("VACUUM (SKIP_LOCKED, TRUNCATE false) chunks"); }

  // A server that has gone leaves a farewell and then the end of the stream, hence two reads.
  bool IsAlive() override {
    for (int reads = 0; reads < 2; ++reads) PQconsumeInput(handle_.get());
    return PQstatus(handle_.get()) == CONNECTION_OK && era_ == endpoint_->era;
  }

  // Publishes what any process commits, until the connection breaks or a stop is requested.
  void Relay(Changes& changes, const std::stop_token& stop) {
    constexpr int kStopCheckMilliseconds = 100;
    RunScript("LISTEN nesots");
    while (!stop.stop_requested() && IsAlive()) {
      while (PGnotify* notice = PQnotifies(handle_.get())) {
        changes.Publish(notice->extra);
        PQfreemem(notice);
      }
      pollfd socket = {.fd = PQsocket(handle_.get()), .events = POLLIN};
      poll(&socket, 1, kStopCheckMilliseconds);
    }
  }

 private:
  std::string Literal(std::string_view text) const {
    const std::unique_ptr<char, void (*)(void*)> quoted(
        PQescapeLiteral(handle_.get(), text.data(), text.size()), PQfreemem);
    if (!quoted) throw Unavailable(PQerrorMessage(handle_.get()));
    return quoted.get();
  }

  void Leave() {
    int current = era_;
    endpoint_->era.compare_exchange_strong(current, era_ + 1);
  }

  // Takes what a PQsend function returned, and gives the last answer. libpq's calls that block
  // would wait for ever on a frozen server, whose kernel still answers keepalives.
  Answer Await(int sent) {
    if (sent == 0) throw Unavailable(PQerrorMessage(handle_.get()));
    Answer last(nullptr, PQclear);
    while (true) {
      Exchange();
      PGresult* next = PQgetResult(handle_.get());
      if (next == nullptr) break;
      last.reset(next);  // Nothing runs after a statement that fails.
    }
    Check(last.get());
    return last;
  }

  // Sends and receives until an answer is whole.
  void Exchange() {
    const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(patience_).count();
    for (int unsent = 0; (unsent = PQflush(handle_.get())) == 1 || PQisBusy(handle_.get()) == 1;) {
      pollfd socket = {.fd = PQsocket(handle_.get()), .events = POLLIN};
      if (unsent == 1) socket.events |= POLLOUT;
      if (poll(&socket, 1, std::min<int64_t>(milliseconds, INT32_MAX)) == 0) {
        Leave();
        throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE,
                           "cannot use the store: PostgreSQL gave no answer for {} s",
                           milliseconds / 1e3);
      }
      if (PQconsumeInput(handle_.get()) == 0) throw Unavailable(PQerrorMessage(handle_.get()));
    }
  }

  // The states are those of appendix A of PostgreSQL's manual.
  void Check(const PGresult* answer) {
    const ExecStatusType status = PQresultStatus(answer);
    if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) return;
    const char* field = PQresultErrorField(answer, PG_DIAG_SQLSTATE);
    if (field == nullptr) throw Unavailable(PQerrorMessage(handle_.get()));
    const std::string_view state = field;
    const char* message = PQresultErrorField(answer, PG_DIAG_MESSAGE_PRIMARY);
    if (state == "23505" || state.starts_with("40")) throw Conflict(message);
    if (state == "53100") {
      throw ServiceError(v1::ERROR_REASON_STORE_FULL, "the store's disk is full");
    }
    if (state == "25006") Leave();  // It has turned read-only.
    for (const std::string_view passing : {"08", "25", "53", "55", "57", "58"}) {
      if (state.starts_with(passing)) throw Unavailable(message);
    }
    throw ServiceError(v1::ERROR_REASON_INTERNAL, "PostgreSQL: {}", message);
  }

  std::shared_ptr<Endpoint> endpoint_;
  int era_;
  Duration patience_;
  std::unique_ptr<PGconn, void (*)(PGconn*)> handle_{nullptr, PQfinish};
  std::unordered_map<std::string, std::string> statements_;  // From SQL to its prepared name.
};

// libpq would quote a malformed URL in its message, password and all.
void CheckUrl(const std::string& url) {
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  if (options == nullptr) {
    throw BadInput("store", "the store's URL is malformed; write postgresql://USER@HOST/DATABASE");
  }
  PQconninfoFree(options);
}

void Listen(const std::stop_token& stop, const std::shared_ptr<Endpoint>& endpoint,
            const std::shared_ptr<Changes>& changes) {
  while (!stop.stop_requested()) {
    try {
      PostgresConnection(endpoint).Relay(*changes, stop);
    } catch (const ServiceError&) {
      Pause(kPollInterval, stop);  // Meanwhile everyone polls, and meets the same error.
    }
  }
}

}  // namespace

Database::Driver PostgresDriver(const std::string& url, int connections, Duration timeout) {
  CheckUrl(url);
  auto endpoint = std::make_shared<Endpoint>(url, timeout);
  auto changes = std::make_shared<Changes>();
  return {.dialect = kDialect,
          .connect = [endpoint] { return std::make_unique<PostgresConnection>(endpoint); },
          .writers = connections / 2,
          .readers = (connections - 1) / 2,
          .changes = changes,
          .listener = std::make_shared<std::jthread>(Listen, endpoint, changes)};
}

}  // namespace nesots::server
