#include "server/local_service.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/support/channel_arguments.h>

#include "nesots/io.h"
#include "server/api/service.h"
#include "server/base/machine.h"
#include "server/store/sqlite.h"
#include "server/worker/worker.h"

namespace nesots::server {
namespace {

Limits LocalLimits() {
  const ReadOptions sampler;
  constexpr Duration kForever = std::chrono::years(100);
  return {.max_samples = kMaxCount,
          .max_triangles = sampler.max_triangles,
          .max_pixels = sampler.max_pixels,
          .max_asset_bytes = INT64_MAX,
          .max_message_bytes = INT32_MAX,
          .max_memory_bytes = INT64_MAX,
          .max_run_time = kForever,
          .retention = kForever};
}

}  // namespace

struct LocalService::Parts {
  Monitor monitor;
  Store store{MemoryDriver(), monitor};
  Streams streams{LocalLimits()};
  std::stop_source closing;
  std::shared_ptr<grpc::Service> service = MakeService(
      store, streams, monitor,
      {.limits = LocalLimits(), .verify_uploads = false, .closing = closing.get_token()});
  Worker worker{store, monitor, {.limits = LocalLimits(), .threads = AvailableThreads()}};
  std::unique_ptr<grpc::Server> server;
};

LocalService::LocalService() : parts_(std::make_unique<Parts>()) {
  grpc::EnableDefaultHealthCheckService(true);
  parts_->server = grpc::ServerBuilder()
                       .RegisterService(parts_->service.get())
                       .SetMaxReceiveMessageSize(INT32_MAX)
                       .BuildAndStart();
}

LocalService::~LocalService() {
  parts_->closing.request_stop();
  parts_->server->Shutdown(std::chrono::system_clock::now());
}

std::shared_ptr<grpc::Channel> LocalService::Connect() {
  return parts_->server->InProcessChannel(grpc::ChannelArguments());
}

}  // namespace nesots::server
