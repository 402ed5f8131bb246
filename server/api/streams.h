#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <string>

#include "server/base/limits.h"

namespace grpc {
class ServerContext;
}

namespace nesots::server {

// Counts the open streams, each of which takes a thread. When all places are taken, one may be
// cancelled to make room: a stream whose client has stalled, one of an owner who has more than a
// fair share, or a watch that stands in the way of a transfer. Thread-safe.
class Streams {
 public:
  using Clock = std::chrono::steady_clock;

  enum class Kind { kWatch, kTransfer };

  // A place among the open streams.
  class Place {
   public:
    // Throws `ServiceError` if there is none.
    Place(Streams& streams, grpc::ServerContext& context, std::string owner, Kind kind);
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

    // How much a download should send in one message.
    [[nodiscard]] size_t piece_bytes() const { return piece_bytes_; }

    // Runs a read or a write, which waits for the client.
    bool Transfer(const std::function<bool()>& transfer);

   private:
    friend class Streams;

    Streams& streams_;
    grpc::ServerContext& context_;
    std::string owner_;
    Kind kind_;
    size_t piece_bytes_;
    std::atomic<Clock::time_point> waiting_since_ = Clock::time_point::max();
  };

  explicit Streams(const Limits& limits)
      : limit_(limits.max_streams), owner_limit_(limits.max_owner_streams) {}

  // Returns when no stream is open, or at the deadline.
  void AwaitEnd(Clock::time_point deadline);

 private:
  void MakeRoom(const Place& newcomer);

  size_t limit_;
  size_t owner_limit_;
  std::mutex mutex_;
  std::condition_variable emptied_;
  std::list<Place*> places_;  // Oldest first.
};

}  // namespace nesots::server
