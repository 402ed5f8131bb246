#pragma once

#include <google/protobuf/message_lite.h>

namespace nesots::server {

// Messages over a stream socket, each after its length. Both return false if the other end has
// gone.
[[nodiscard]] bool SendMessage(int socket, const google::protobuf::MessageLite& message);
[[nodiscard]] bool ReceiveMessage(int socket, google::protobuf::MessageLite& message);

}  // namespace nesots::server
