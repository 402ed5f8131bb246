// The channel to a server, and the one place that decides whether a call is repeated.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>

#include "nesots/client.h"
#include "nesots/v1/service.grpc.pb.h"

namespace nesots::client {

[[nodiscard]] std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address,
                                                         const Options& options);

// An id by which the server knows the repeats of one call.
[[nodiscard]] std::string UniqueId();

// What a failed call or job reports, as an exception.
[[nodiscard]] Error ToError(const v1::Error& error);

// One try at a call.
struct Attempt {
  grpc::ClientContext context;
  bool is_repeat = false;
  bool advanced = false;  // Set by a stream that got further; the time for retries starts anew.
};

class Connection {
 public:
  using Stub = v1::SamplerService::Stub;

  enum class OnStop {
    kAbort,   // Cancel the attempt that is under way.
    kFinish,  // Make no further attempt, but learn how this one ends.
  };

  // Messages call the server `name`.
  Connection(const std::shared_ptr<grpc::Channel>& channel, std::string name, Options options);

  [[nodiscard]] const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  [[nodiscard]] Stub& stub() const { return *stub_; }

  // Adds the token to a call.
  void Authorize(grpc::ClientContext& context) const;

  // Makes attempts until one succeeds, one fails for good, or the time for retries is up.
  void Call(const std::stop_token& stop, const std::function<grpc::Status(Attempt&)>& call,
            OnStop on_stop = OnStop::kAbort);

  template <typename Request, typename Response>
  Response Unary(const std::stop_token& stop,
                 grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                 const Request& request, OnStop on_stop = OnStop::kAbort) {
    Response response;
    const auto call = [&](Attempt& attempt) {
      attempt.context.set_deadline(std::chrono::system_clock::now() + kUnaryDeadline);
      return (stub().*method)(&attempt.context, request, &response);
    };
    Call(stop, call, on_stop);
    return response;
  }

  // The same for a call that removes something. An earlier attempt may have done the work and lost
  // only its reply, so a repeat that finds nothing has succeeded.
  template <typename Request, typename Response>
  void Remove(const std::stop_token& stop,
              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
              const Request& request) {
    Call(stop, [&](Attempt& attempt) {
      attempt.context.set_deadline(std::chrono::system_clock::now() + kUnaryDeadline);
      Response response;
      const grpc::Status status = (stub().*method)(&attempt.context, request, &response);
      return attempt.is_repeat && FoundNothing(attempt, status) ? grpc::Status::OK : status;
    });
  }

  static constexpr std::chrono::seconds kUnaryDeadline{60};

 private:
  static bool FoundNothing(const Attempt& attempt, const grpc::Status& status);

  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Stub> stub_;
  std::string name_;
  Options options_;
  std::atomic<bool> has_answered_ = false;
};

// Passes each message of a stream to `handle`, and returns the stream's status.
template <typename Response, typename Handler>
grpc::Status ReadAll(Attempt& attempt, std::unique_ptr<grpc::ClientReader<Response>> reader,
                     const Handler& handle) {
  try {
    for (Response response; reader->Read(&response);) handle(response);
  } catch (...) {
    attempt.context.TryCancel();
    reader->Finish();
    throw;
  }
  return reader->Finish();
}

}  // namespace nesots::client
