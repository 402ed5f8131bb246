#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>

namespace nesots::server {

// This program, started again to serve orders, and killed with this object.
class Process {
 public:
  // Throws `std::system_error`.
  Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] int socket() const { return socket_; }

  // Whether it has sent something, or has ended, within that time.
  [[nodiscard]] bool Stirs(int milliseconds) const;

  // Its resident memory, without the files that it shares.
  [[nodiscard]] uint64_t Bytes() const;

  // From any thread.
  void Kill() const;

  // Kills it unless it has ended, and says how it did: "by signal 11 (Segmentation fault)".
  [[nodiscard]] std::string Ending() const;

 private:
  pid_t pid_ = 0;
  int socket_ = -1;
  int statistics_ = -1;
};

}  // namespace nesots::server
