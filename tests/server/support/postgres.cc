#include "tests/server/support/postgres.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <libpq-fe.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <memory>
#include <random>
#include <utility>

#include "server/store/blobs.h"
#include "tests/server/support/helpers.h"

namespace nesots::testing {
namespace {

constexpr uid_t kNobody = 65534;
const std::filesystem::path kPrograms = NESOTS_POSTGRES_BIN;

}  // namespace

int StablePort() {
  std::random_device random;
  for (int tries = 0; tries < 100; ++tries) {
    const int port = std::uniform_int_distribution(12'000, 32'000)(random);
    const sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int status = bind(probe, reinterpret_cast<const sockaddr*>(&address), sizeof(address));
    close(probe);
    if (status == 0) return port;
  }
  throw std::runtime_error("found no free port");
}

Postgres::Postgres() : password_(server::RandomId()) {
  if (geteuid() == 0 && chown(folder_.path().c_str(), kNobody, kNobody) != 0) {
    throw Failure("cannot give the cluster's folder away");
  }
  std::ofstream(folder_.path() / "password") << password_;
  std::filesystem::permissions(folder_.path() / "password", std::filesystem::perms::others_read,
                               std::filesystem::perm_options::add);
  Run({"initdb", "--pgdata=0", "--username=nesots", "--no-sync", "--pwfile=password",
       "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"});
  nodes_[0].port = StablePort();
  Start();
}

Postgres::~Postgres() {
  Stop(0);
  Stop(1);
}

std::string Postgres::NewStore() {
  const std::string schema = fmt::format("store_{}", ++stores_);
  RunSql("CREATE SCHEMA " + schema);
  return Url("postgres") + "?options=-csearch_path%3D" + schema;
}

std::string Postgres::NewDatabase() {
  const std::string database = fmt::format("store_{}", ++stores_);
  RunSql("CREATE DATABASE " + database);
  return Url(database);
}

void Postgres::Run(std::vector<std::string> command) const {
  int status = 0;
  waitpid(Spawn(command), &status, 0);
  if (status != 0) throw Failure(command[0] + " failed");
}

void Postgres::RunSql(const std::string& sql) const {
  const std::unique_ptr<PGconn, void (*)(PGconn*)> session(PQconnectdb(UrlOf(primary_).c_str()),
                                                           PQfinish);
  PQclear(PQexec(session.get(), sql.c_str()));
  if (const std::string error = PQerrorMessage(session.get()); !error.empty()) throw Failure(error);
}

void Postgres::Crash() { Stop(primary_); }

void Postgres::Start() { Launch(primary_); }

void Postgres::Signal(int signal) const {
  const pid_t pid = nodes_[primary_].pid;
  // The parent stops first and goes on last, so that its children stay those of the list.
  if (signal == SIGSTOP) {
    kill(pid, signal);
    waitpid(pid, nullptr, WUNTRACED);
  }
  for (const pid_t child : ChildrenOf(pid)) kill(child, signal);
  kill(pid, signal);
}

void Postgres::AddStandby() {
  nodes_[1].port = StablePort();
  RunSql("ALTER SYSTEM SET synchronous_standby_names = '*'");
  RunSql("SELECT pg_reload_conf()");
  LaunchStandby();
}

void Postgres::FailOver() {
  // Only a commit that the standby has is acknowledged, so wait for one.
  RunSql("CREATE TABLE fence (); DROP TABLE fence");
  Crash();
  primary_ = 1 - primary_;
  RunSql("SELECT pg_promote(wait_seconds => 90)");
  LaunchStandby();
}

void Postgres::Stop(int node) {
  pid_t& pid = nodes_[node].pid;
  if (pid == 0) return;
  kill(pid, SIGQUIT);
  kill(pid, SIGCONT);
  waitpid(std::exchange(pid, 0), nullptr, 0);
}

void Postgres::Launch(int node) {
  nodes_[node].pid =
      Spawn({"postgres", "-D", std::to_string(node), "-h", "127.0.0.1", "-p",
             std::to_string(nodes_[node].port), "--unix_socket_directories=", "--wal_keep_size=1GB",
             "--wal_retrieve_retry_interval=100ms"});
  if (!Eventually([&] { return PQping(UrlOf(node).c_str()) == PQPING_OK; })) {
    throw Failure("PostgreSQL did not start");
  }
}

void Postgres::LaunchStandby() {
  const std::string data = std::to_string(1 - primary_);
  std::filesystem::remove_all(folder() / data);
  Run({"pg_basebackup", "--dbname=" + UrlOf(primary_), "--pgdata=" + data, "--checkpoint=fast",
       "--no-sync", "--write-recovery-conf"});
  Launch(1 - primary_);
}

pid_t Postgres::Spawn(std::vector<std::string> command) const {
  command[0] = kPrograms / command[0];
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (std::string& word : command) words.push_back(word.data());
  words.push_back(nullptr);
  const pid_t pid = fork();
  if (pid < 0) throw Failure("cannot fork");
  if (pid > 0) return pid;

  if (chdir(folder_.path().c_str()) != 0) _exit(1);
  const int log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0600);
  dup2(log, STDOUT_FILENO);
  dup2(log, STDERR_FILENO);
  if (geteuid() == 0 && (setgid(kNobody) != 0 || setuid(kNobody) != 0)) _exit(1);
  prctl(PR_SET_PDEATHSIG, SIGQUIT);
  execv(words[0], words.data());
  _exit(1);
}

std::string Postgres::Url(const std::string& database) const {
  const std::string standby =
      nodes_[1].port == 0 ? "" : fmt::format("127.0.0.1:{},", nodes_[1].port);
  return fmt::format("postgresql://nesots:{}@{}127.0.0.1:{}/{}", password_, standby, nodes_[0].port,
                     database);
}

std::string Postgres::UrlOf(int node) const {
  return fmt::format("postgresql://nesots:{}@127.0.0.1:{}/postgres", password_, nodes_[node].port);
}

std::runtime_error Postgres::Failure(const std::string& what) const {
  return std::runtime_error(what + ":\n" + ReadText(folder_.path() / "log"));
}

}  // namespace nesots::testing
