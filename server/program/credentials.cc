#include "server/program/credentials.h"

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <chrono>
#include <fstream>
#include <mutex>
#include <sstream>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

// What `read` gave when it last succeeded. Thread-safe.
template <typename Value>
class Reloaded {
 public:
  Reloaded(std::string name, std::function<Value()> read, Log log)
      : name_(std::move(name)),
        read_(std::move(read)),
        log_(std::move(log)),
        value_(std::make_shared<Value>(read_())) {}

  // The same pointer for as long as the value is the same.
  std::shared_ptr<const Value> Get() {
    const std::scoped_lock lock(mutex_);
    if (const auto now = std::chrono::steady_clock::now(); now >= next_look_) {
      next_look_ = now + std::chrono::seconds(1);
      Look();
    }
    return value_;
  }

 private:
  void Look() {
    try {
      Value value = read_();
      complaint_.clear();
      if (value == *value_) return;
      value_ = std::make_shared<Value>(std::move(value));
      log_.Write(Log::Level::kInfo, "reloaded", {{"what", name_}});
    } catch (const std::exception& error) {
      if (std::exchange(complaint_, error.what()) == error.what()) return;
      log_.Write(Log::Level::kError, "cannot reload", {{"what", name_}, {"message", complaint_}});
    }
  }

  std::string name_;
  std::function<Value()> read_;
  Log log_;
  std::mutex mutex_;
  std::shared_ptr<const Value> value_;
  std::chrono::steady_clock::time_point next_look_;
  std::string complaint_;
};

struct Pems {
  std::string key;
  std::string chain;
  std::string client_authority;  // Empty if clients need no certificate.

  bool operator==(const Pems&) const = default;
};

std::string ReadPem(const std::filesystem::path& file) {
  if (file.empty()) return {};
  std::ifstream in(file);
  if (!in)
    throw BadInput("", "cannot read {}: {}", file.string(), std::generic_category().message(errno));
  std::string text = (std::ostringstream() << in.rdbuf()).str();
  if (text.find("-----BEGIN ") == std::string::npos) {
    throw BadInput("", "{} is not a PEM file", file.string());
  }
  return text;
}

// gRPC's C++ API has only a file watcher that is experimental, and that turns every client away
// while a key and its certificate differ. The C API keeps the last pair that worked.
class TlsCredentials final : public grpc::ServerCredentials {
 public:
  TlsCredentials(const Flags& flags, const Log& log)
      : pems_(
            "certificates",
            [flags] {
              return Pems{ReadPem(flags.tls_key), ReadPem(flags.tls_cert),
                          ReadPem(flags.tls_client_ca)};
            },
            log) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*unused*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    const auto demand = pems_.Get()->client_authority.empty()
                            ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                            : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(demand, Fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC calls it before each handshake, one call at a time.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* context, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<TlsCredentials*>(context);
    const std::shared_ptr<const Pems> pems = self.pems_.Get();
    if (std::exchange(self.given_, pems) == pems)
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair = {pems->key.c_str(), pems->chain.c_str()};
    // It insists on an authority even where it asks for no certificate.
    const std::string& authority =
        pems->client_authority.empty() ? pems->chain : pems->client_authority;
    *config = grpc_ssl_server_certificate_config_create(authority.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  Reloaded<Pems> pems_;
  std::shared_ptr<const Pems> given_;
};

}  // namespace

std::function<Caller(std::string_view)> FollowTokens(const Flags& flags, const Log& log) {
  if (flags.tokens.empty()) return {};
  const auto tokens = std::make_shared<Reloaded<Tokens>>(
      "tokens", [file = flags.tokens] { return Tokens(file); }, log);
  return
      [tokens](std::string_view authorization) { return tokens->Get()->Identify(authorization); };
}

std::shared_ptr<grpc::ServerCredentials> FollowCertificates(const Flags& flags, const Log& log) {
  if (flags.tls_cert.empty()) return grpc::InsecureServerCredentials();
  return std::make_shared<TlsCredentials>(flags, log);
}

}  // namespace nesots::server
