#include "server/process/child.h"

#include <malloc.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <tbb/global_control.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <mutex>
#include <thread>
#include <utility>

#include "server/base/service_error.h"
#include "server/process/job_processes.h"
#include "server/process/link.h"
#include "server/process/messages.pb.h"
#include "server/worker/execute.h"

namespace nesots::server {
namespace {

// The server at the other end of the socket. Thread-safe.
class Parent {
 public:
  // Waits for the next job. `top` and `ps` show the start of its id as the process's name.
  wire::Order Begin() {
    wire::Order order;
    prctl(PR_SET_NAME, "nesots-idle");
    ExitUnless(ReceiveMessage(STDIN_FILENO, order));
    prctl(PR_SET_NAME, order.job().id().c_str());
    const std::scoped_lock lock(mutex_);
    UseThreads(order.share());
    progress_.Clear();
    busy_ = true;
    return order;
  }

  wire::Reply Ask(const wire::Call& call) {
    const std::scoped_lock lock(mutex_);
    wire::Reply reply;
    ExitUnless(SendMessage(STDIN_FILENO, call) && ReceiveMessage(STDIN_FILENO, reply));
    UseThreads(reply.share());
    return reply;
  }

  void Tell(const wire::Call& call) {
    const std::scoped_lock lock(mutex_);
    ExitUnless(SendMessage(STDIN_FILENO, call));
    if (call.has_outcome() || call.has_error()) busy_ = false;
  }

  void Note(const ProgressUpdate& update) {
    const std::scoped_lock lock(mutex_);
    NoteProgress(update, *progress_.mutable_progress());
  }

  // Passes the progress on, twice for each heartbeat, and ends the process when the server has
  // gone.
  [[noreturn]] void KeepInTouch() {
    constexpr int kMilliseconds = 100;
    while (true) {
      pollfd socket = {.fd = STDIN_FILENO, .events = POLLRDHUP};
      ExitUnless(poll(&socket, 1, kMilliseconds) <= 0);
      const std::scoped_lock lock(mutex_);
      if (busy_ && progress_.has_progress()) Ask(progress_);
    }
  }

 private:
  static void ExitUnless(bool connected) {
    if (!connected) std::_Exit(EXIT_SUCCESS);
  }

  void UseThreads(int share) {
    if (std::exchange(share_, share) == share) return;
    limit_ =
        std::make_unique<tbb::global_control>(tbb::global_control::max_allowed_parallelism, share);
  }

  std::recursive_mutex mutex_;
  bool busy_ = false;
  wire::Call progress_;
  int share_ = 0;
  std::unique_ptr<tbb::global_control> limit_;
};

// Reads the store through the server. The driver has no writers, so no transaction ever begins.
class RelayedConnection final : public Connection {
 public:
  explicit RelayedConnection(Parent& parent) : parent_(parent) {}

  Rows Run(const std::string& sql, std::span<const Parameter> parameters) override {
    wire::Call call;
    call.mutable_query()->set_sql(sql);
    for (const Parameter& parameter : parameters) {
      wire::Value& value = *call.mutable_query()->add_parameters();
      if (const auto* number = std::get_if<int64_t>(&parameter)) value.set_number(*number);
      if (const auto* text = std::get_if<std::string_view>(&parameter))
        value.set_text(std::string(*text));
      if (const auto* binary = std::get_if<Bytes>(&parameter))
        value.set_binary(std::string(binary->data));
    }
    wire::Reply reply = parent_.Ask(call);
    Rows rows;
    for (wire::Row& row : *reply.mutable_rows()) {
      std::vector<Row::Cell>& cells = rows.emplace_back().cells();
      for (wire::Value& value : *row.mutable_cells()) {
        cells.push_back({.number = value.number()});
        cells.back().bytes = std::move(*value.mutable_binary());
      }
    }
    return rows;
  }

  void RunScript(const std::string& /*sql*/) override {}
  void Begin(Durability /*durability*/) override {}
  void Lock(std::string_view /*name*/) override {}
  void Commit(std::span<const std::string> /*topics*/) override {}
  void Rollback() noexcept override {}
  bool IsAlive() override { return true; }

 private:
  Parent& parent_;
};

class RelayedBlob final : public BlobWriter {
 public:
  RelayedBlob(Database& database, Parent& parent) : BlobWriter(database), parent_(parent) {}

  void AppendChunk(std::string chunk) override {
    wire::Call call;
    call.mutable_chunk()->set_blob(id());
    call.mutable_chunk()->set_data(std::move(chunk));
    parent_.Tell(call);
  }

 private:
  Parent& parent_;
};

wire::Outcome ToMessage(Outcome outcome) {
  wire::Outcome message;
  message.mutable_keys()->set_result(outcome.keys.result);
  message.mutable_keys()->set_basis(outcome.keys.basis);
  message.set_cached(outcome.cached);
  for (DraftResult& draft : outcome.drafts) {
    wire::Draft& added = *message.add_drafts();
    added.set_key(draft.key);
    added.set_blob(draft.blob->id());
    *added.mutable_summary() = std::move(draft.summary);
  }
  return message;
}

// Returns the job's last call.
wire::Call Obey(wire::Order order, Store& store, Parent& parent) {
  Limits limits;
  std::memcpy(&limits, order.limits().data(), sizeof(limits));
  uint64_t reserved = order.memory();
  const auto reserve = [&](uint64_t bytes) {
    if (bytes <= reserved) return;
    wire::Call call;
    call.set_reserve(reserved = bytes);
    parent.Ask(call);  // If the server refuses, it ends this process.
  };
  const Workshop workshop = {
      .store = store,
      .limits = limits,
      .threads = order.threads(),
      .reserve = reserve,
      .new_blob = [&] { return std::make_unique<RelayedBlob>(store.database(), parent); }};
  const Claim claim = {.job = order.job(),
                       .owner = order.job().owner(),
                       .inputs = std::move(*order.mutable_inputs()),
                       .keys = {.result = order.keys().result(), .basis = order.keys().basis()}};
  wire::Call last;
  try {
    const Observer observer = {
        .on_progress = [&](const ProgressUpdate& update) { parent.Note(update); }};
    *last.mutable_outcome() = ToMessage(Execute(workshop, claim, observer));
  } catch (const std::exception&) {
    *last.mutable_error() = CurrentError().error();
  }
  if (reserved > kIdleProcessBytes / 2) malloc_trim(0);
  return last;
}

// Calls go before jobs for the cores, and the server outlasts them if the kernel runs out of
// memory.
void GiveWayToTheServer() {
  constexpr int kNiceness = 5;
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + kNiceness);
  std::ofstream("/proc/self/oom_score_adj") << 1000;
}

}  // namespace

void ServeOrders() {
  GiveWayToTheServer();
  Parent parent;
  Monitor monitor;
  Store store({.connect = [&] { return std::make_unique<RelayedConnection>(parent); },
               .writers = 0,
               .readers = 1},
              monitor);
  std::thread(&Parent::KeepInTouch, &parent).detach();
  while (true) parent.Tell(Obey(parent.Begin(), store, parent));
}

}  // namespace nesots::server
