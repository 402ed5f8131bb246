#pragma once

#include <sys/types.h>

#include <array>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/client/support/server_process.h"

namespace nesots::testing {

// A free port on loopback, below those that the kernel hands out, so that it stays free while its
// server restarts.
[[nodiscard]] int StablePort();

// A real PostgreSQL on loopback with a cluster of its own. Under root it runs as nobody. It ends
// with this object, or with the thread that last started it.
class Postgres {
 public:
  Postgres();
  Postgres(const Postgres&) = delete;
  Postgres& operator=(const Postgres&) = delete;
  ~Postgres();

  // The URL of a new, empty schema.
  [[nodiscard]] std::string NewStore();

  // The URL of a new, empty database.
  [[nodiscard]] std::string NewDatabase();

  // Runs one of PostgreSQL's programs in a folder of its own, and throws unless it succeeds.
  void Run(std::vector<std::string> command) const;
  void RunSql(const std::string& sql) const;

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.path(); }
  [[nodiscard]] const std::string& password() const { return password_; }

  // Stops at once, with no checkpoint, so that `Start` has to recover.
  void Crash();
  void Start();

  // Sends SIGSTOP or SIGCONT to all the processes of the primary.
  void Signal(int signal) const;

  // Adds a synchronous standby. URLs from now on name both servers, the standby first.
  void AddStandby();

  // Crashes the primary, promotes the standby and makes a new standby on the old primary's port.
  void FailOver();

 private:
  struct Node {
    int port = 0;
    pid_t pid = 0;
  };

  void Stop(int node);
  void Launch(int node);
  void LaunchStandby();
  pid_t Spawn(std::vector<std::string> command) const;
  [[nodiscard]] std::string Url(const std::string& database) const;
  [[nodiscard]] std::string UrlOf(int node) const;
  [[nodiscard]] std::runtime_error Failure(const std::string& what) const;

  TemporaryFolder folder_;
  std::string password_;
  std::array<Node, 2> nodes_;  // The data of each is in a folder named by its index.
  int primary_ = 0;
  int stores_ = 0;
};

}  // namespace nesots::testing
