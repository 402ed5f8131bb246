#pragma once

#include <memory>
#include <string>

#include "server/program/flags.h"
#include "server/program/log.h"

namespace grpc {
class CallbackGenericService;
class Server;
class ServerCredentials;
class Service;
}  // namespace grpc

namespace nesots::server {

// A gRPC server on one address, with the standard health service. That reports
// readiness for "" and the sampler's name, and liveness for "liveness". It starts as not ready.
class Listener {
 public:
  // Takes the TLS settings and limits from `flags`. `service` may be null; if not, reflection
  // describes it. Throws `ServiceError`.
  Listener(const std::string& address, const Flags& flags, const Log& log, grpc::Service* service);

  // Gives open calls a second to end, then cancels them.
  ~Listener();

  // With the port that was picked, if that was 0.
  [[nodiscard]] const std::string& address() const { return address_; }

  void SetReady(bool ready);

 private:
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  std::unique_ptr<grpc::CallbackGenericService> no_service_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

// HOST:PORT with another port.
[[nodiscard]] std::string WithPort(const std::string& address, int port);

}  // namespace nesots::server
