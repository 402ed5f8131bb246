// A real server under load on loopback, on each store. The clients share the machine with it.
#include <benchmark/benchmark.h>
#include <grpcpp/create_channel.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <optional>
#include <thread>

#include "nesots/v1/service.grpc.pb.h"
#include "tests/server/support/helpers.h"
#include "tests/server/support/postgres.h"

namespace nesots::testing {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr int kClients = 200;
constexpr uint64_t kSmall = 64;

// PostgreSQL shares the cores with the server, or has one to itself as a farm's database would.
enum class Backing : uint8_t { kSqlite, kPostgres, kPostgresApart };

// Calls `start`, and keeps the processes that it starts to `cpus`.
void OnCpus(const cpu_set_t& cpus, const std::function<void()>& start) {
  cpu_set_t before;
  sched_getaffinity(0, sizeof(before), &before);
  if (sched_setaffinity(0, sizeof(cpus), &cpus) != 0) throw std::runtime_error("too few cores");
  start();
  sched_setaffinity(0, sizeof(before), &before);
}

class Service {
 public:
  explicit Service(Backing backing) {
    sched_getaffinity(0, sizeof(server_cpus_), &server_cpus_);
    cpu_set_t database_cpus = server_cpus_;
    if (backing == Backing::kPostgresApart) {
      const int cpu = sched_getcpu();
      CPU_ZERO(&database_cpus);
      CPU_SET(cpu, &database_cpus);
      CPU_CLR(cpu, &server_cpus_);
    }
    if (backing != Backing::kSqlite) {
      OnCpus(database_cpus, [&] { store_ = postgres_.emplace().NewStore(); });
    }
    Restart();
  }

  void Restart() {
    OnCpus(server_cpus_, [&] {
      server_.emplace(std::vector<std::string>{"--store", store_}, folder_.path() / "log");
    });
  }

  [[nodiscard]] const std::string& address() const { return server_->address(); }

  [[nodiscard]] client::Client Connect() const {
    return client::Client(server_->address(), {.connect_for = 60s});
  }

  [[nodiscard]] double PeakMebibytes() const {
    const std::string status = ReadText("/proc/" + std::to_string(server_->pid()) + "/status");
    return std::stod(status.substr(status.find("VmHWM:") + 6)) / 1024;
  }

 private:
  cpu_set_t server_cpus_ = {};
  TemporaryFolder folder_;
  std::optional<Postgres> postgres_;
  std::string store_ = folder_.path() / "store";
  std::optional<ServerProcess> server_;
};

double Milliseconds(const std::function<void()>& work) {
  const Clock::time_point start = Clock::now();
  work();
  return std::chrono::duration<double, std::milli>(Clock::now() - start).count();
}

void ReportPercentiles(benchmark::State& state, const std::string& name,
                       std::vector<double> times) {
  std::ranges::sort(times);
  state.counters[name + "_p50_ms"] = times.at(times.size() / 2);
  state.counters[name + "_p99_ms"] = times.at(times.size() * 99 / 100);
}

// Runs `work(client, index)` for each of `kClients` connections at once, and joins what they
// return.
template <typename Work>
auto OnAllClients(const Service& service, const Work& work) {
  using List = decltype(work(service.Connect(), 0));
  std::vector<std::future<List>> threads(kClients);
  for (int index = 0; index < kClients; ++index) {
    threads[index] = std::async(std::launch::async, work, service.Connect(), index);
  }
  List all;
  for (auto& thread : threads) std::ranges::copy(thread.get(), std::back_inserter(all));
  return all;
}

// Each client submits, watches and downloads distinct jobs, one after another. Meanwhile one more
// asks for the status of a job.
void ManySmallJobs(benchmark::State& state, Backing backing) {
  constexpr int kJobsEach = 50;
  const Service service(backing);
  const client::Client observer = service.Connect();
  const std::string observed = observer.Run(SphereSpec(1)).id();
  std::vector<double> status_times;
  std::jthread asker([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(10ms)) {
      status_times.push_back(Milliseconds([&] { (void)observer.Get(observed); }));
    }
  });
  std::vector<size_t> sizes;
  for ([[maybe_unused]] auto iteration : state) {
    sizes = OnAllClients(service, [](const client::Client& client, int index) {
      std::vector<size_t> own(kJobsEach);
      for (int job = 0; job < kJobsEach; ++job) {
        own[job] =
            client.Download(client.Run(SphereSpec(kSmall, index * kJobsEach + job)).id()).size();
      }
      return own;
    });
  }
  asker = {};
  state.counters["jobs"] = benchmark::Counter(sizes.size(), benchmark::Counter::kIsRate);
  state.counters["lost"] = kClients * kJobsEach - std::ranges::count(sizes, kSmall);
  state.counters["server_MiB"] = service.PeakMebibytes();
  ReportPercentiles(state, "status", status_times);
  if (observer.List().size() != sizes.size() + 1) state.SkipWithError("jobs were lost or doubled");
}

// Each client asks for the status of its job five times a second, while jobs fill every core.
void StatusWhileBusy(benchmark::State& state, Backing backing) {
  constexpr int kCallsEach = 25;
  constexpr std::chrono::microseconds kPeriod = 200ms;
  const Service service(backing);
  std::vector<double> times;
  for ([[maybe_unused]] auto iteration : state) {
    const Clock::time_point start = Clock::now() + 2s;
    times = OnAllClients(service, [&](const client::Client& client, int index) {
      const std::string id = client.Submit(EndlessSpec(index)).id();
      std::vector<double> own(kCallsEach);
      for (int call = 0; call < kCallsEach; ++call) {
        std::this_thread::sleep_until(start + kPeriod * index / kClients + kPeriod * call);
        own[call] = Milliseconds([&] { (void)client.Get(id); });
      }
      return own;
    });
  }
  ReportPercentiles(state, "status", times);
}

// What submitting, watching and downloading add to a direct call of the sampler.
void OverheadOfAJob(benchmark::State& state, Backing backing) {
  const Service service(backing);
  const client::Client client = service.Connect();
  std::vector<double> times;
  for ([[maybe_unused]] auto iteration : state) {
    for (int seed = 0; seed < 500; ++seed) {
      const v1::JobSpec spec = SphereSpec(kSmall, seed);
      times.push_back(Milliseconds([&] { (void)client.Download(client.Run(spec).id()); }) -
                      Milliseconds([&] { (void)SampleDirectly(spec); }));
    }
  }
  ReportPercentiles(state, "overhead", times);
}

// From a fresh server, whose peak memory is then that of streaming. The client checks the digest.
void StreamAMillion(benchmark::State& state, Backing backing) {
  constexpr int kDownloads = 5;
  const v1::JobSpec spec = SphereSpec(1'000'000);
  Service service(backing);
  service.Connect().Run(spec);
  service.Restart();
  const client::Client client = service.Connect();
  const std::string id = client.Submit(spec).id();
  const double idle = service.PeakMebibytes();
  double bytes = 0;
  const auto count = [&](const v1::SampleTable&, const v1::SampleBatch& batch) {
    for (const std::string& column : batch.columns()) bytes += column.size();
  };
  for ([[maybe_unused]] auto iteration : state) {
    for (int download = 0; download < kDownloads; ++download) client.Stream(id, count);
  }
  state.counters["MB"] = benchmark::Counter(bytes / 1e6, benchmark::Counter::kIsRate);
  state.counters["result_MB"] = bytes / 1e6 / kDownloads;
  state.counters["server_growth_MiB"] = service.PeakMebibytes() - idle;
}

// As many downloads as a server allows by default, none of which is read past its first batch.
void PausedDownloads(benchmark::State& state, Backing backing) {
  constexpr int kDownloads = 1024;
  const Service service(backing);
  v1::StreamSamplesRequest request;
  request.set_job_id(service.Connect().Run(SphereSpec(1'000'000)).id());
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);  // Or this process would buffer the result.
  const auto stub = v1::SamplerService::NewStub(
      grpc::CreateCustomChannel(service.address(), grpc::InsecureChannelCredentials(), arguments));
  const double idle = service.PeakMebibytes();
  std::vector<grpc::ClientContext> contexts(kDownloads);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::StreamSamplesResponse>>> streams;
  for ([[maybe_unused]] auto iteration : state) {
    for (grpc::ClientContext& context : contexts) {
      const auto& stream = streams.emplace_back(stub->StreamSamples(&context, request));
      for (v1::StreamSamplesResponse part; !part.has_batch() && stream->Read(&part);) continue;
    }
    std::this_thread::sleep_for(1s);
  }
  state.counters["each_MiB"] = (service.PeakMebibytes() - idle) / kDownloads;
}

void Once(benchmark::internal::Benchmark* run) {
  run->Iterations(1)->UseRealTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(ManySmallJobs, sqlite, Backing::kSqlite)->Apply(Once);
BENCHMARK_CAPTURE(ManySmallJobs, postgres, Backing::kPostgres)->Apply(Once);
BENCHMARK_CAPTURE(StatusWhileBusy, sqlite, Backing::kSqlite)->Apply(Once);
BENCHMARK_CAPTURE(StatusWhileBusy, postgres, Backing::kPostgres)->Apply(Once);
BENCHMARK_CAPTURE(StatusWhileBusy, postgres_apart, Backing::kPostgresApart)->Apply(Once);
BENCHMARK_CAPTURE(OverheadOfAJob, sqlite, Backing::kSqlite)->Apply(Once);
BENCHMARK_CAPTURE(OverheadOfAJob, postgres, Backing::kPostgres)->Apply(Once);
BENCHMARK_CAPTURE(StreamAMillion, sqlite, Backing::kSqlite)->Apply(Once);
BENCHMARK_CAPTURE(StreamAMillion, postgres, Backing::kPostgres)->Apply(Once);
BENCHMARK_CAPTURE(PausedDownloads, sqlite, Backing::kSqlite)->Apply(Once);
BENCHMARK_CAPTURE(PausedDownloads, postgres, Backing::kPostgres)->Apply(Once);

}  // namespace
}  // namespace nesots::testing
