// The files that say who the server is and who may call it. Each is read again as it changes, and a
// faulty one leaves the last sound one in force. At the start, a faulty one throws `ServiceError`.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "server/api/tokens.h"
#include "server/program/flags.h"
#include "server/program/log.h"

namespace grpc {
class ServerCredentials;
}

namespace nesots::server {

// As `Tokens::Identify`, by the file as it was at most a second ago.
[[nodiscard]] std::function<Caller(std::string_view)> FollowTokens(const Flags& flags,
                                                                   const Log& log);

// Each handshake takes the files as they were at most a second ago. It must outlive its server.
[[nodiscard]] std::shared_ptr<grpc::ServerCredentials> FollowCertificates(const Flags& flags,
                                                                          const Log& log);

}  // namespace nesots::server
