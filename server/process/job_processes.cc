#include "server/process/job_processes.h"

#include <algorithm>
#include <map>
#include <system_error>
#include <utility>

#include "server/base/service_error.h"
#include "server/process/link.h"
#include "server/process/messages.pb.h"
#include "server/store/results.h"

namespace nesots::server {
namespace {

void Answer(Database& database, const wire::Query& query, wire::Reply& reply) {
  std::vector<Parameter> parameters;
  for (const wire::Value& value : query.parameters()) {
    if (value.has_number()) parameters.emplace_back(value.number());
    if (value.has_text()) parameters.emplace_back(value.text());
    if (value.has_binary()) parameters.emplace_back(Bytes{value.binary()});
  }
  for (Row& row : database.Read(query.sql(), parameters)) {
    wire::Row& added = *reply.add_rows();
    for (Row::Cell& cell : row.cells()) {
      wire::Value& value = *added.add_cells();
      cell.bytes.empty() ? value.set_number(cell.number) : value.set_binary(std::move(cell.bytes));
    }
  }
}

// The server's side of one job. If it throws, the process is in the middle of the job.
class Session {
 public:
  // `running` counts this job too, for as long as the session lasts.
  Session(const Process& process, const Workshop& workshop, const Observer& observer,
          std::atomic<int>& running)
      : process_(process), workshop_(workshop), observer_(observer), running_(running) {
    ++running_;
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { --running_; }

  // Serves the process's calls, and returns the last.
  wire::Call Run(const Claim& claim) {
    const std::stop_callback on_stop(observer_.stop, [&] { process_.Kill(); });
    Reserve(claim.memory);
    Send(OrderOf(claim));
    while (true) {
      wire::Call call = Receive();
      if (call.has_outcome() || call.has_error()) return call;
      if (call.has_chunk()) {
        BlobNamed(call.chunk().blob())
            ->AppendChunk(std::move(*call.mutable_chunk()->mutable_data()));
        continue;
      }
      wire::Reply reply;
      if (call.has_query()) Answer(workshop_.store.database(), call.query(), reply);
      if (call.has_reserve()) Reserve(call.reserve());
      if (call.has_progress()) Report(call.progress());
      reply.set_share(Share());
      Send(reply);
    }
  }

  Outcome OutcomeOf(wire::Outcome& message) {
    Outcome outcome = {.keys = {.result = message.keys().result(), .basis = message.keys().basis()},
                       .cached = message.cached()};
    for (wire::Draft& draft : *message.mutable_drafts()) {
      outcome.drafts.push_back(
          {draft.key(), std::move(BlobNamed(draft.blob())), std::move(*draft.mutable_summary())});
    }
    return outcome;
  }

 private:
  wire::Order OrderOf(const Claim& claim) const {
    static_assert(std::is_trivially_copyable_v<Limits>);
    wire::Order order;
    *order.mutable_job() = claim.job;
    *order.mutable_inputs() = claim.inputs;
    order.mutable_keys()->set_result(claim.keys.result);
    order.mutable_keys()->set_basis(claim.keys.basis);
    order.set_limits(&workshop_.limits, sizeof(Limits));
    order.set_memory(reserved_);
    order.set_threads(workshop_.threads);
    order.set_share(Share());
    return order;
  }

  int Share() const {
    const int jobs = running_;
    return (workshop_.threads + jobs - 1) / jobs;
  }

  void Send(const google::protobuf::MessageLite& message) const {
    if (!SendMessage(process_.socket(), message)) ThrowEnding();
  }

  wire::Call Receive() {
    constexpr int kMillisecondsBetweenLooks = 10;  // In which a core fills about 50 MiB.
    do {
      WatchMemory();
    } while (!process_.Stirs(kMillisecondsBetweenLooks));
    wire::Call call;
    if (!ReceiveMessage(process_.socket(), call)) ThrowEnding();
    return call;
  }

  [[noreturn]] void ThrowEnding() const {
    ThrowIfStopped(observer_.stop);
    throw ServiceError(v1::ERROR_REASON_ATTEMPTS_EXHAUSTED, "the job's process ended {}",
                       process_.Ending());
  }

  void Reserve(uint64_t bytes) {
    workshop_.reserve(bytes);
    reserved_ = std::max(reserved_, bytes);
  }

  // A job that outgrows its estimate gets half as much again, so that it is seldom put back twice.
  void WatchMemory() {
    const uint64_t held = std::max(process_.Bytes(), kIdleProcessBytes) - kIdleProcessBytes;
    if (held <= reserved_) return;
    Reserve(std::max(held, std::min(held + held / 2, workshop_.limits.max_memory_bytes)));
  }

  void Report(const v1::Progress& progress) const {
    observer_.on_progress(
        {.stage = progress.stage(),
         .fraction = progress.fraction(),
         .energy = progress.has_energy() ? std::optional(progress.energy()) : std::nullopt});
  }

  std::unique_ptr<BlobWriter>& BlobNamed(const std::string& name) {
    std::unique_ptr<BlobWriter>& blob = blobs_[name];
    if (!blob) blob = workshop_.new_blob();
    return blob;
  }

  const Process& process_;
  const Workshop& workshop_;
  const Observer& observer_;
  std::atomic<int>& running_;
  uint64_t reserved_ = 0;
  std::map<std::string, std::unique_ptr<BlobWriter>> blobs_;
};

}  // namespace

Outcome JobProcesses::Execute(const Workshop& workshop, const Claim& claim,
                              const Observer& observer) {
  std::unique_ptr<Process> process = Take();
  Session session(*process, workshop, observer, running_);
  wire::Call last;
  try {
    last = session.Run(claim);
  } catch (const std::exception&) {
    process->Kill();  // At once, since removing its drafts takes time.
    throw;
  }
  if (!observer.stop.stop_requested() && process->Bytes() <= kIdleProcessBytes) {
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(process));
  }
  if (last.has_error()) throw ServiceError(last.error());
  return session.OutcomeOf(*last.mutable_outcome());
}

std::unique_ptr<Process> JobProcesses::Take() {
  for (const std::scoped_lock lock(mutex_); !idle_.empty(); idle_.pop_back()) {
    if (idle_.back()->Stirs(0)) continue;  // It has died, through no fault of this job.
    std::unique_ptr<Process> process = std::move(idle_.back());
    idle_.pop_back();
    return process;
  }
  try {
    return std::make_unique<Process>();
  } catch (const std::system_error& error) {
    throw ServiceError(v1::ERROR_REASON_ATTEMPTS_EXHAUSTED, "{}", error.what());
  }
}

}  // namespace nesots::server
