// The estimates of nesots/memory.h beside the real peak, for each method and kind of job. Each job
// runs in a process of its own, and the program fails if one outgrows its estimate.
#include <benchmark/benchmark.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

#include "core/pipeline/counted.h"
#include "nesots/analysis.h"
#include "nesots/memory.h"
#include "tests/bench/timing.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

enum class Kind { kSamples, kPreview, kReport };

struct Job {
  std::string name;
  std::function<Request()> request;
  Kind kind = Kind::kSamples;
};

struct Bytes {
  uint64_t estimate;
  uint64_t peak;
};

uint64_t PeakSoFar() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return uint64_t{1024} * usage.ru_maxrss;
}

Bytes Weigh(const Job& job) {
  (void)Sample({.count = 500});  // The code and the threads are the program's, not the job's.
  const uint64_t idle = PeakSoFar();
  const Request request = job.request();
  uint64_t estimate = 0;
  if (job.kind == Kind::kSamples) {
    (void)SampleCounted(
        request, {}, [&](size_t /*count*/, uint64_t bytes) { estimate = bytes; },
        [](const Samples& /*rows*/, size_t /*count*/) {});
    return {estimate, PeakSoFar() - idle};
  }
  const Result result = Sample(request);
  if (job.kind == Kind::kPreview) (void)DrawPreview(request, result.samples);
  if (job.kind == Kind::kReport) (void)MakeReport(request, result);
  const size_t count = result.samples.size();
  return {std::max(EstimateMemory(request, count), EstimateAnalysisMemory(request, count)),
          PeakSoFar() - idle};
}

// Zero if the job fails. This process starts no thread, so it may fork.
Bytes WeighApart(const Job& job) {
  auto* shared = static_cast<Bytes*>(
      mmap(nullptr, sizeof(Bytes), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  if (shared == MAP_FAILED) return {};
  const pid_t child = fork();
  if (child == 0) {
    *shared = Weigh(job);
    std::_Exit(EXIT_SUCCESS);
  }
  waitpid(child, nullptr, 0);
  const Bytes bytes = *shared;
  munmap(shared, sizeof(Bytes));
  return bytes;
}

Request OnTorus(Request request, int segments = 64) {
  if (request.domain == Domain::kSphere) request.domain = Domain::kMesh;
  request.mesh = TorusMesh(segments);
  return request;
}

// The peak does not depend on the iterations once they have dealt the whole bank of slices.
Request Sliced(Request request) {
  request.method = Method::kSliced;
  if (request.sliced.iterations == 0) request.sliced.iterations = 16;
  return request;
}

Texture Grey(size_t side) {
  return {GreyMap(side, side, [](size_t x, size_t y) { return (x + y) % 7 / 7.0; }).image};
}

Request Edited(size_t count) {
  Request request = OnTorus({.count = count / 2, .quality = Quality::kFast});
  request.keep = KeepListOf(Sample(request).samples);
  request.count = count;
  return request;
}

std::vector<Job> Jobs() {
  using enum Domain;
  using enum Kind;
  using R = Request;
  constexpr size_t kMany = 400'000;
  constexpr size_t kSome = 32'768;
  constexpr Quality kFast = Quality::kFast;
  // clang-format off
  return {
      {"auto/mesh", [] { return OnTorus({.count = kMany}); }},
      {"auto/mesh/best", [] { return OnTorus({.count = kSome, .quality = Quality::kBest}); }},
      {"auto/mesh/fine", [] { return OnTorus({.count = kSome}, 300); }},
      {"auto/mesh/curvature", [] { return OnTorus({.density = MeanCurvature{}, .count = kMany}); }},
      {"auto/mesh/masks", [] { return R{.domain = kMesh, .mesh = TerrainMesh(200),
          .density = Grey(2048), .count = kSome, .exposed = true, .height = Interval{0, 1}}; }},
      {"auto/mesh/progressive", [] { return OnTorus({.count = kMany, .progressive = true}); }},
      {"auto/mesh/classes", [] { return OnTorus({.count = kMany / 2, .classes = {1, 5, 10}}); }},
      {"auto/mesh/distance", [] { return OnTorus({.min_distance = 0.01}); }},
      {"auto/mesh/keep", [] { return Edited(kMany); }},
      {"auto/sphere/hull", [] { return R{.count = kMany / 2, .hull = true}; }},
      {"auto/sky", [] { return R{.density = SunAndSky(2048), .count = kMany}; }},
      {"auto/list", [] { return R{.density = Scan(kMany, true), .count = kSome}; }},
      {"auto/rotations", [] { return R{.domain = kRotations, .count = kMany}; }},
      {"auto/hyperbolic", [] { return R{.domain = kHyperbolic, .count = kMany}; }},
      {"auto/picture", [] { return R{.domain = kBox, .density = Grey(1024), .count = kMany}; }},
      {"auto/box8", [] { return R{.domain = kBox, .dimension = 8, .count = kSome, .quality = kFast}; }},
      {"auto/volume", [] { return OnTorus({.domain = kVolume, .count = kMany}); }},
      {"auto/cloud", [] { return R{.domain = kCloud, .count = kSome, .cloud = Scan(5 * kMany)}; }},
      {"sliced/sphere", [] { return Sliced({.count = kMany / 2}); }},
      {"sliced/sphere64", [] { return Sliced({.dimension = 64, .count = kSome}); }},
      {"sliced/sky", [] { return Sliced({.density = SunAndSky(512), .count = kSome}); }},
      {"sliced/many_slices", [] { return Sliced({.density = SunAndSky(512), .count = kSome / 4,
          .sliced = {.iterations = 2, .slices = 4096}}); }},
      {"sliced/box64", [] { return Sliced({.domain = kBox, .dimension = 64, .count = kSome / 4}); }},
      {"sliced/genus0", [] { return Sliced({.domain = kMesh, .mesh = SphereMesh(5), .count = kSome}); }},
      {"sliced/genus1", [] { return Sliced(OnTorus({.count = 2 * kSome})); }},
      {"sliced/genus1/fine", [] { return Sliced(OnTorus({.count = 2048}, 160)); }},
      {"preview/sphere", [] { return R{.count = 2048}; }, kPreview},
      {"preview/box", [] { return R{.domain = kBox, .count = 2048}; }, kPreview},
      {"preview/mesh", [] { return OnTorus({.count = kMany, .quality = kFast}); }, kPreview},
      {"report/sphere", [] { return R{.count = 4096}; }, kReport},
      {"report/sphere16", [] { return R{.dimension = 16, .count = 4096, .quality = kFast}; }, kReport},
      {"report/mesh", [] { return OnTorus({.count = kMany, .quality = kFast}); }, kReport},
      {"report/volume", [] { return OnTorus({.domain = kVolume, .count = kMany / 2}); }, kReport},
  };
  // clang-format on
}

}  // namespace
}  // namespace nesots

int main(int argc, char** argv) {
  constexpr double kMebibyte = 1 << 20;
  benchmark::Initialize(&argc, argv);
  bool held = true;
  for (const nesots::Job& job : nesots::Jobs()) {
    const auto run = [&held, job](benchmark::State& state) {
      nesots::Bytes bytes = {};
      for (auto _ : state) bytes = nesots::WeighApart(job);
      state.counters["estimate_MiB"] = static_cast<double>(bytes.estimate) / kMebibyte;
      state.counters["peak_MiB"] = static_cast<double>(bytes.peak) / kMebibyte;
      if (bytes.estimate > bytes.peak) return;
      state.SetLabel(bytes.estimate == 0 ? "FAILED" : "OVER THE ESTIMATE");
      held = false;
    };
    benchmark::RegisterBenchmark(job.name.c_str(), run)->Apply(nesots::Once);
  }
  benchmark::RunSpecifiedBenchmarks();
  return held ? EXIT_SUCCESS : EXIT_FAILURE;
}
