// Strikes real processes while they work, then checks that no job was lost or ended twice.
// NESOTS_FAULT_SEED picks another order of faults, and NESOTS_FAULT_ROUNDS makes the run longer.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <future>
#include <optional>
#include <random>
#include <thread>

#include "tests/server/support/helpers.h"
#include "tests/server/support/postgres.h"

namespace nesots::testing {
namespace {

enum class Fault {
  kKillApi,
  kKillWorker,
  kKillAll,
  kDrainApi,
  kDrainWorker,
  kFreezeWorker,
  kCrashingJob,
  kCrashDatabase,
  kFreezeDatabase,
  kFailover,
};

constexpr int kApi = 0;
constexpr int kJobsPerFault = 4;  // As many as the workers run at once.
constexpr size_t kMostOpenJobs = 16;

int Setting(const char* name, int fallback) {
  const char* value = std::getenv(name);
  return value == nullptr ? fallback : std::stoi(value);
}

std::string LastLineOf(const std::filesystem::path& file) {
  std::ifstream in(file, std::ios::ate);
  in.seekg(-std::min<std::streamoff>(in.tellg(), 1000), std::ios::cur);
  std::string last;
  for (std::string line; std::getline(in, line);) last = line;
  return last;
}

// What a client saw of a job, from submission to download.
struct Receipt {
  v1::Job job;
  bool has_the_bytes_of_a_local_run = false;
};

// An API server and two workers on one store.
class FaultTest : public ::testing::TestWithParam<std::string> {
 protected:
  FaultTest() {
    if (GetParam() == "Postgres") {
      postgres_.emplace().AddStandby();
      store_ = postgres_->NewStore();
    }
    for (int index = 0; index < std::ssize(servers_); ++index) Restart(index);
  }

  [[nodiscard]] std::filesystem::path LogOf(int index) const {
    return folder_.path() / (std::to_string(index) + ".log");
  }

  // Kills the server first, if it is running. On a busy machine, the short timeout can fail a
  // start.
  void Restart(int index) {
    const std::vector<std::string> flags = {"--store",
                                            store_,
                                            "--role",
                                            index == kApi ? "api" : "worker",
                                            "--listen",
                                            index == kApi ? address_ : "127.0.0.1:0",
                                            "--threads=1",
                                            "--workers=2",
                                            "--lease=1",
                                            "--drain=0",
                                            "--linger=0.1",
                                            "--store-timeout=2",
                                            "--store-connections=5",
                                            "--max-attempts=1000",
                                            "--log-format=json"};
    for (int tries = 1;; ++tries) {
      try {
        servers_[index].emplace(flags, LogOf(index));
        return;
      } catch (const std::runtime_error&) {
        if (tries == 3) throw;
      }
    }
  }

  void Drain(int index) {
    servers_[index]->Signal(SIGTERM);
    EXPECT_EQ(servers_[index]->Wait(), 0);
    Restart(index);
  }

  // Each job has a client of its own. Some are twins, so that the cache is in play.
  void AddLoad() {
    // Or, in a long run on a slow machine, the clients would pile up without bound.
    if (receipts_.size() >= kMostOpenJobs) receipts_[receipts_.size() - kMostOpenJobs].wait();
    for (int job = 0; job < kJobsPerFault; ++job) {
      const v1::JobSpec spec = SphereSpec(1000, receipts_.size() * 3 / 4, 250);
      receipts_.push_back(std::async(std::launch::async, [this, spec] {
        const client::Client client = Connect();
        const v1::Job done = client.Run(spec);
        return Receipt{done, ToCore(client.Download(done.id())) == SampleDirectly(spec)};
      }));
    }
  }

  // A worker that is in the middle of a job, or any worker once all the work is done.
  int BusyWorker() {
    int worker = 1 + random_() % 2;
    EXPECT_TRUE(Eventually([&] {
      worker = 3 - worker;
      return LastLineOf(LogOf(worker)).find("job started") != std::string::npos ||
             receipts_.back().wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    }));
    return worker;
  }

  // A job whose process dies whenever it starts, beside the others, until it is cancelled.
  void RunCrashingJob() {
    const client::Client client = Connect();
    v1::JobOptions options;
    options.set_priority(1);
    const std::string id = client.Submit(EndlessSpec(), options).id();
    EXPECT_TRUE(Eventually([&] {
      for (const int worker : {1, 2}) {
        if (const pid_t pid = ProcessOfJob(servers_[worker]->pid(), id)) kill(pid, SIGKILL);
      }
      return client.Get(id).attempts() > 2;
    }));
    client.Delete(client.Cancel(id).id());
  }

  void Strike(Fault fault) {
    const int worker = BusyWorker();
    std::this_thread::sleep_for(std::chrono::milliseconds(random_() % 30));
    switch (fault) {
      case Fault::kKillApi:
        return Restart(kApi);
      case Fault::kKillWorker:
        return Restart(worker);
      case Fault::kKillAll:
        for (auto& server : servers_) server.reset();
        for (int index = 0; index < std::ssize(servers_); ++index) Restart(index);
        return;
      case Fault::kDrainApi:
        return Drain(kApi);
      case Fault::kDrainWorker:
        return Drain(worker);
      case Fault::kFreezeWorker:
        servers_[worker]->Signal(SIGSTOP);
        std::this_thread::sleep_for(std::chrono::seconds(2));
        return servers_[worker]->Signal(SIGCONT);
      case Fault::kCrashingJob:
        return RunCrashingJob();
      case Fault::kCrashDatabase:
        postgres_->Crash();
        return postgres_->Start();
      case Fault::kFreezeDatabase:
        postgres_->Signal(SIGSTOP);
        EXPECT_TRUE(Eventually([&] { return !Connect().IsReady(); }));
        return postgres_->Signal(SIGCONT);
      case Fault::kFailover:
        return postgres_->FailOver();
    }
  }

  // How often any server has logged the end of each job.
  [[nodiscard]] std::map<std::string, int> LoggedEndings() const {
    std::map<std::string, int> endings;
    for (int index = 0; index < std::ssize(servers_); ++index) {
      for (LogLine& line : ReadLog(LogOf(index))) {
        if (line["event"] == "job succeeded" || line["event"] == "job failed")
          ++endings[line["job"]];
      }
    }
    return endings;
  }

  [[nodiscard]] client::Client Connect() const {
    constexpr std::chrono::minutes kPatience(2);
    return client::Client(address_, {.connect_for = kPatience, .retry_for = kPatience});
  }

  TemporaryFolder folder_;
  std::optional<Postgres> postgres_;
  std::string store_ = folder_.path() / "store";
  std::string address_ = "127.0.0.1:" + std::to_string(StablePort());
  std::array<std::optional<ServerProcess>, 3> servers_;
  std::mt19937 random_ = std::mt19937(Setting("NESOTS_FAULT_SEED", 1));
  std::vector<std::future<Receipt>> receipts_;
};

INSTANTIATE_TEST_SUITE_P(Each, FaultTest, ::testing::Values("Sqlite", "Postgres"),
                         [](const auto& each) { return each.param; });

TEST_P(FaultTest, EveryAcknowledgedJobEndsOnceWithTheBytesOfALocalRun) {
  std::vector faults = {Fault::kKillApi,    Fault::kKillWorker,  Fault::kKillAll,
                        Fault::kDrainApi,   Fault::kDrainWorker, Fault::kFreezeWorker,
                        Fault::kCrashingJob};
  if (postgres_)
    faults.insert(faults.end(), {Fault::kCrashDatabase, Fault::kFreezeDatabase, Fault::kFailover});
  const int rounds = Setting("NESOTS_FAULT_ROUNDS", 2);
  for (int round = 0; round < rounds; ++round) {
    std::ranges::shuffle(faults, random_);
    for (const Fault fault : faults) {
      AddLoad();
      Strike(fault);
    }
  }
  for (const auto& receipt : receipts_) receipt.wait();

  const client::Client client = Connect();
  EXPECT_EQ(client.List().size(), receipts_.size());
  std::map<std::string, int> endings = LoggedEndings();
  int interrupted = 0;
  for (auto& future : receipts_) {
    const Receipt receipt = future.get();
    const std::string& id = receipt.job.id();
    EXPECT_TRUE(receipt.has_the_bytes_of_a_local_run) << id;
    EXPECT_EQ(client.Get(id).DebugString(), receipt.job.DebugString());
    EXPECT_LE(endings[id], 1) << id;  // A server may die between its commit and its log.
    if (receipt.job.attempts() > 1) ++interrupted;
  }
  EXPECT_GT(interrupted, 0) << "no fault hit a running job, so the test has shown nothing";
  std::cout << rounds * faults.size() << " faults and " << receipts_.size() << " jobs, of which "
            << interrupted << " were interrupted\n";
}

}  // namespace
}  // namespace nesots::testing
