#include "server/api/streams.h"

#include <grpcpp/server_context.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "server/base/service_error.h"
#include "server/store/blobs.h"

namespace nesots::server {

Streams::Place::Place(Streams& streams, grpc::ServerContext& context, std::string owner, Kind kind)
    : streams_(streams), context_(context), owner_(std::move(owner)), kind_(kind) {
  const std::scoped_lock lock(streams_.mutex_);
  streams_.MakeRoom(*this);
  // Whole chunks stream fastest, but a paused download holds three copies of its piece beside its
  // chunk. So only the first few get them, for some 100 MiB in all.
  constexpr ptrdiff_t kFastTransfers = 32;
  const bool few = kind == Kind::kTransfer &&
                   std::ranges::count(streams_.places_, kind, &Place::kind_) < kFastTransfers;
  piece_bytes_ = few ? kChunkBytes : kChunkBytes / 8;
  streams_.places_.push_back(this);
}

Streams::Place::~Place() {
  const std::scoped_lock lock(streams_.mutex_);
  streams_.places_.remove(this);
  if (streams_.places_.empty()) streams_.emptied_.notify_all();
}

bool Streams::Place::Transfer(const std::function<bool()>& transfer) {
  waiting_since_ = Clock::now();
  const bool done = transfer();
  waiting_since_ = Clock::time_point::max();
  return done;
}

void Streams::AwaitEnd(Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  emptied_.wait_until(lock, deadline, [&] { return places_.empty(); });
}

void Streams::MakeRoom(const Place& newcomer) {
  constexpr std::chrono::seconds kStallTime(10);
  if (places_.size() < limit_ && (owner_limit_ == 0 || places_.size() < owner_limit_)) return;
  std::map<std::string_view, size_t> held;
  for (const Place* place : places_) ++held[place->owner_];
  const size_t own = held[newcomer.owner_];
  const bool at_own_limit = owner_limit_ > 0 && own >= owner_limit_;
  if (places_.size() < limit_ && !at_own_limit) return;

  const Clock::time_point long_ago = Clock::now() - kStallTime;
  // Whether a stream may be cancelled, and then the reasons to prefer it.
  const auto rank = [&](const Place* place) {
    const size_t theirs = held[place->owner_];
    const bool stalled = place->waiting_since_.load() <= long_ago;
    const bool is_watch = place->kind_ == Kind::kWatch;
    const bool in_the_way = is_watch && newcomer.kind_ == Kind::kTransfer && theirs >= own;
    const bool makes_room = !at_own_limit || place->owner_ == newcomer.owner_;
    return std::tuple(makes_room && (stalled || theirs > own + 1 || in_the_way), stalled, theirs,
                      is_watch);
  };
  const auto loser = std::ranges::max_element(places_, {}, rank);
  if (!std::get<0>(rank(*loser))) {
    throw ServiceError(v1::ERROR_REASON_SERVER_BUSY,
                       "the server is at its limit of {} open streams{}; try again shortly",
                       at_own_limit ? owner_limit_ : limit_, at_own_limit ? " for one owner" : "");
  }
  (*loser)->context_.TryCancel();
  places_.erase(loser);
}

}  // namespace nesots::server
