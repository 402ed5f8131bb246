#include "server/program/listener.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>

#include "server/base/service_error.h"
#include "server/program/credentials.h"

namespace nesots::server {
namespace {

// Linking reflection adds it to every server. This takes it off one.
class WithoutReflection final : public grpc::ServerBuilderOption {
  void UpdateArguments(grpc::ChannelArguments* /*arguments*/) override {}

  void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>* plugins) override {
    std::erase_if(*plugins,
                  [](const auto& plugin) { return plugin->name() == "proto_server_reflection"; });
  }
};

void Tune(grpc::ServerBuilder& builder, const Flags& flags) {
  const Limits& limits = flags.worker.limits;
  constexpr int kThreadsForShortCalls = 2048;
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.max_message_bytes));
  builder.SetResourceQuota(
      grpc::ResourceQuota().SetMaxThreads(limits.max_streams + kThreadsForShortCalls));
  // With the default of 2, nearly every call would start a thread.
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, 16);
  // A second server on the port must fail, rather than take half of the calls.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Clients then connect anew, which spreads them over the replicas. Open calls go on to their end.
  builder.AddChannelArgument(
      GRPC_ARG_MAX_CONNECTION_AGE_MS,
      static_cast<int>(std::min<int64_t>(flags.max_connection_age.count() / 1000, INT32_MAX)));
  // Both ends ping, to find a peer that has vanished.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 10'000);
}

}  // namespace

Listener::Listener(const std::string& address, const Flags& flags, const Log& log,
                   grpc::Service* service)
    : credentials_(FollowCertificates(flags, log)) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(address, credentials_, &port);
  if (service != nullptr) {
    builder.RegisterService(service);
  } else {
    builder.SetOption(std::make_unique<WithoutReflection>());
    // A server must have some service. This one answers every call with UNIMPLEMENTED.
    no_service_ = std::make_unique<grpc::CallbackGenericService>();
    builder.RegisterCallbackGenericService(no_service_.get());
  }
  Tune(builder, flags);
  server_ = builder.BuildAndStart();
  if (!server_) {
    throw BadInput("listen", "cannot listen on {}: the port is taken, the host is not this one{}",
                   address,
                   flags.tls_cert.empty() ? "" : ", or the TLS key and certificate differ");
  }
  address_ = WithPort(address, port);
  server_->GetHealthCheckService()->SetServingStatus("liveness", true);
  SetReady(false);
}

Listener::~Listener() {
  server_->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
}

void Listener::SetReady(bool ready) {
  for (const char* name : {"", "nesots.v1.SamplerService"}) {
    server_->GetHealthCheckService()->SetServingStatus(name, ready);
  }
}

std::string WithPort(const std::string& address, int port) {
  return address.substr(0, address.rfind(':') + 1) + std::to_string(port);
}

}  // namespace nesots::server
