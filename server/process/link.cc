#include "server/process/link.h"

#include <sys/socket.h>

#include <cerrno>
#include <cstdint>
#include <string>

namespace nesots::server {
namespace {

// Takes `send` or `recv`. A stopped and continued process sees their calls cut short.
template <typename Transfer>
bool MoveAll(Transfer transfer, int socket, char* data, size_t size, int flags) {
  while (size > 0) {
    const ssize_t moved = transfer(socket, data, size, flags);
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return false;
    data += moved;
    size -= moved;
  }
  return true;
}

}  // namespace

bool SendMessage(int socket, const google::protobuf::MessageLite& message) {
  const auto size = static_cast<uint32_t>(message.ByteSizeLong());
  std::string bytes(reinterpret_cast<const char*>(&size), sizeof(size));
  return message.AppendToString(&bytes) &&
         MoveAll(send, socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

bool ReceiveMessage(int socket, google::protobuf::MessageLite& message) {
  uint32_t size = 0;
  if (!MoveAll(recv, socket, reinterpret_cast<char*>(&size), sizeof(size), 0)) return false;
  std::string bytes(size, '\0');
  return MoveAll(recv, socket, bytes.data(), size, MSG_WAITALL) && message.ParseFromString(bytes);
}

}  // namespace nesots::server
