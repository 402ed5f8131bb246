#pragma once

#include <functional>
#include <memory>
#include <stop_token>
#include <string_view>

#include "server/api/streams.h"
#include "server/api/tokens.h"
#include "server/base/limits.h"
#include "server/base/monitor.h"
#include "server/store/store.h"

namespace grpc {
class Service;
}

namespace nesots::server {

struct ServiceOptions {
  Limits limits;
  // As `Tokens::Identify`. Without it, every caller is the owner with the empty name.
  std::function<Caller(std::string_view authorization)> identify;
  // A stop request ends the watches, which would otherwise hold up a shutdown.
  std::stop_token closing;
};

// nesots.v1.SamplerService, which turns calls into uses of the store and never decodes a file.
// `store`, `streams` and `monitor` must outlive it.
[[nodiscard]] std::shared_ptr<grpc::Service> MakeService(Store& store, Streams& streams,
                                                         Monitor& monitor, ServiceOptions options);

}  // namespace nesots::server
