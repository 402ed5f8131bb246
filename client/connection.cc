#include "client/connection.h"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <charconv>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <random>
#include <tuple>

#include "client/files.h"

namespace nesots::client {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Kind = Error::Kind;

constexpr Seconds kFirstPause{0.05};
constexpr Seconds kLongestPause{2};

// gRPC would take a missing port for 443, and let one that is too large wrap around.
void CheckAddress(const std::string& address) {
  if (address.starts_with("unix:")) return;
  const size_t colon = address.rfind(':');
  if (colon != std::string::npos && colon > 0) {
    uint16_t port = 0;
    const char* end = address.data() + address.size();
    if (std::from_chars(&address[colon + 1], end, port).ptr == end && port > 0) return;
  }
  throw Error(Kind::kBadInput, address + " is not HOST:PORT with a port from 1 to 65535");
}

bool IsLoopback(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  if (inet_pton(AF_INET, host.c_str(), &ip) == 1) return ntohl(ip.s_addr) >> 24 == IN_LOOPBACKNET;
  return host == "localhost" || host == "[::1]" || address.starts_with("unix:");
}

std::string ReadPem(const std::filesystem::path& path) {
  if (path.empty()) return {};
  std::string pem = ReadFile(path);
  if (pem.find("-----BEGIN ") == std::string::npos) {
    throw Error(Kind::kBadInput, path.string() + " is not a PEM file");
  }
  return pem;
}

std::shared_ptr<grpc::ChannelCredentials> Credentials(const std::string& address,
                                                      const Options& options) {
  if (options.cert_file.empty() != options.key_file.empty()) {
    throw Error(Kind::kBadInput, "a client certificate needs both its file and its key's");
  }
  if (options.tls || !options.ca_file.empty() || !options.cert_file.empty()) {
    return grpc::SslCredentials({.pem_root_certs = ReadPem(options.ca_file),
                                 .pem_private_key = ReadPem(options.key_file),
                                 .pem_cert_chain = ReadPem(options.cert_file)});
  }
  if (!options.token.empty() && !options.allow_insecure && !IsLoopback(address)) {
    throw Error(Kind::kBadInput, "the token would travel to " + address +
                                     " in the clear; use TLS, or allow insecure connections");
  }
  return grpc::InsecureChannelCredentials();
}

Kind KindOf(const v1::Error& error) {
  switch (error.code()) {
    case grpc::INVALID_ARGUMENT:
    case grpc::OUT_OF_RANGE:
    case grpc::NOT_FOUND:
    case grpc::ALREADY_EXISTS:
    case grpc::FAILED_PRECONDITION:
      return Kind::kBadInput;
    case grpc::ABORTED:
    case grpc::CANCELLED:
    case grpc::DEADLINE_EXCEEDED:
      return Kind::kJobFailed;
    case grpc::UNAVAILABLE:
    case grpc::RESOURCE_EXHAUSTED:
      return Kind::kUnavailable;
    case grpc::UNAUTHENTICATED:
    case grpc::PERMISSION_DENIED:
      return Kind::kDenied;
    default:
      return Kind::kInternal;
  }
}

struct Verdict {
  Error error;
  bool may_pass = false;  // Whether the same call could succeed later.
};

// The error that the service attached to a call. A failure in gRPC itself has none.
std::optional<v1::Error> ServiceError(const grpc::ClientContext& context) {
  const auto& metadata = context.GetServerTrailingMetadata();
  const auto entry = metadata.find("nesots-error-bin");
  v1::Error error;
  if (entry == metadata.end() ||
      !error.ParseFromArray(entry->second.data(), entry->second.size())) {
    return std::nullopt;
  }
  return error;
}

Verdict Judge(const v1::Error& error) {
  return {ToError(error), error.code() == grpc::UNAVAILABLE || error.code() == grpc::CANCELLED ||
                              error.reason() == v1::ERROR_REASON_QUEUE_FULL ||
                              error.reason() == v1::ERROR_REASON_SERVER_BUSY};
}

Verdict Judge(const grpc::Status& status, const std::string& server) {
  const std::string& cause = status.error_message();
  switch (status.error_code()) {
    case grpc::UNIMPLEMENTED:
      return {
          {Kind::kUnavailable, server + " does not serve the NESOTS API; is it only a worker?"}};
    case grpc::UNAUTHENTICATED:
    case grpc::PERMISSION_DENIED:
      return {{Kind::kDenied, server + " refused the caller: " + cause}};
    case grpc::RESOURCE_EXHAUSTED:  // Only the text tells a large message from a lack of threads.
      if (cause.find("larger than max") == std::string::npos) {
        return {{Kind::kUnavailable, server + " is overloaded: " + cause}, true};
      }
      [[fallthrough]];
    case grpc::INVALID_ARGUMENT:
      return {{Kind::kBadInput, server + " refused the message: " + cause}};
    default:  // A broken connection shows up under many codes.
      return {{Kind::kUnavailable, "cannot reach " + server + ": " + cause}, true};
  }
}

// Pauses that double, each cut at random so that clients do not come back all at once.
class Backoff {
 public:
  // The length of the next, which is not positive once they have lasted for `patience`.
  Seconds Next(Seconds patience) {
    const Seconds pause = longest_ * std::uniform_real_distribution(0.5, 1.0)(random_);
    longest_ = std::min(2 * longest_, kLongestPause);
    return std::min<Seconds>(pause, patience - (Clock::now() - start_));
  }

 private:
  Clock::time_point start_ = Clock::now();
  Seconds longest_ = kFirstPause;
  std::minstd_rand random_{std::random_device()()};
};

void Sleep(Seconds pause, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, pause, [] { return false; });
}

// gRPC works on a broken connection only every five seconds, unless a call is waiting for it.
void AwaitConnection(const Connection& connection, Seconds longest, const std::stop_token& stop) {
  grpc::ClientContext context;
  connection.Authorize(context);
  context.set_wait_for_ready(true);
  context.set_deadline(std::chrono::system_clock::now() +
                       std::chrono::ceil<std::chrono::milliseconds>(longest));
  const std::stop_callback abort(stop, [&] { context.TryCancel(); });
  v1::GetServerInfoResponse ignored;
  std::ignore = connection.stub().GetServerInfo(&context, {}, &ignored);
}

}  // namespace

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address, const Options& options) {
  CheckAddress(address);
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(64 << 20);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000);  // In fact, the time to connect.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);       // Finds a server that has vanished.
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, IsLoopback(address) ? 0 : 1);
  if (!options.tls_name.empty()) arguments.SetSslTargetNameOverride(options.tls_name);
  return grpc::CreateCustomChannel(address, Credentials(address, options), arguments);
}

std::string UniqueId() {
  std::random_device random;
  std::string id;
  for (int word = 0; word < 4; ++word) id += (word ? "-" : "") + std::to_string(random());
  return id;
}

Error ToError(const v1::Error& error) {
  return {KindOf(error), error.message(), error.reason(), error.field()};
}

Connection::Connection(const std::shared_ptr<grpc::Channel>& channel, std::string name,
                       Options options)
    : channel_(channel),
      stub_(v1::SamplerService::NewStub(channel)),
      name_(std::move(name)),
      options_(std::move(options)) {
  if (!std::ranges::all_of(options_.token, [](char byte) { return byte > ' ' && byte <= '~'; })) {
    throw Error(Kind::kBadInput, "a token must be one word of printable ASCII");
  }
}

void Connection::Authorize(grpc::ClientContext& context) const {
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
}

bool Connection::FoundNothing(const Attempt& attempt, const grpc::Status& status) {
  const std::optional<v1::Error> answer = ServiceError(attempt.context);
  return status.error_code() == grpc::NOT_FOUND ||
         (answer && answer->reason() == v1::ERROR_REASON_ASSET_MISSING);
}

void Connection::Call(const std::stop_token& stop,
                      const std::function<grpc::Status(Attempt&)>& call, OnStop on_stop) {
  std::optional<Backoff> backoff;
  while (!stop.stop_requested()) {
    Attempt attempt{.is_repeat = backoff.has_value()};
    Authorize(attempt.context);
    const std::stop_callback abort(on_stop == OnStop::kAbort ? stop : std::stop_token(),
                                   [&] { attempt.context.TryCancel(); });
    const grpc::Status status = call(attempt);
    if (status.ok()) {
      has_answered_ = true;
      return;
    }
    if (stop.stop_requested()) break;

    const std::optional<v1::Error> answer = ServiceError(attempt.context);
    if (answer || attempt.advanced) has_answered_ = true;
    const Verdict verdict = answer ? Judge(*answer) : Judge(status, name_);
    const Seconds patience = has_answered_ ? options_.retry_for : options_.connect_for;
    if (!verdict.may_pass || patience <= Seconds::zero()) throw verdict.error;
    if (!backoff || attempt.advanced) {
      backoff.emplace();
      if (has_answered_ && options_.on_retry) options_.on_retry(verdict.error);
    }
    const Seconds pause = backoff->Next(patience);
    if (pause <= Seconds::zero()) throw verdict.error;
    const auto end = Clock::now() + pause;
    if (!answer) AwaitConnection(*this, pause, stop);
    Sleep(end - Clock::now(), stop);
  }
  throw Error(Kind::kStopped, "stopped");
}

}  // namespace nesots::client
