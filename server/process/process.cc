#include "server/process/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <sstream>
#include <system_error>

#include "server/process/child.h"

namespace nesots::server {

// It inherits the mask that blocks SIGTERM and SIGINT, so a signal to the whole group only drains.
Process::Process() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot make a socket for a job");
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  std::string flag(kJobProcessFlag);
  const std::array<char*, 3> words = {program_invocation_short_name, flag.data(), nullptr};
  // That path leads to the running program even after an upgrade has replaced its file.
  const int fault = posix_spawn(&pid_, "/proc/self/exe", &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (fault != 0) {
    close(ends[0]);
    throw std::system_error(fault, std::generic_category(), "cannot start a process for a job");
  }
  socket_ = ends[0];
  statistics_ = open(fmt::format("/proc/{}/statm", pid_).c_str(), O_RDONLY | O_CLOEXEC);
}

Process::~Process() {
  Kill();
  waitpid(pid_, nullptr, 0);
  close(socket_);
  close(statistics_);
}

bool Process::Stirs(int milliseconds) const {
  pollfd socket = {.fd = socket_, .events = POLLIN};
  return poll(&socket, 1, milliseconds) > 0;
}

uint64_t Process::Bytes() const {
  std::array<char, 128> text{};
  if (pread(statistics_, text.data(), text.size() - 1, 0) <= 0) return 0;
  uint64_t mapped = 0;
  uint64_t resident = 0;
  uint64_t shared = 0;
  std::istringstream(text.data()) >> mapped >> resident >> shared;
  return (resident - shared) * sysconf(_SC_PAGESIZE);
}

void Process::Kill() const { kill(pid_, SIGKILL); }

std::string Process::Ending() const {
  Kill();
  siginfo_t ending{};
  waitid(P_PID, pid_, &ending, WEXITED | WNOWAIT);  // The id stays ours until the destructor.
  if (ending.si_code == CLD_EXITED) return fmt::format("with status {}", ending.si_status);
  const char* name = sigdescr_np(ending.si_status);
  return fmt::format("by signal {} ({})", ending.si_status, name != nullptr ? name : "unnamed");
}

}  // namespace nesots::server
