// How the default method's time grows with the samples and the faces.
#include <benchmark/benchmark.h>

#include "nesots/sample.h"
#include "tests/bench/timing.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

Request OnTorus(int64_t segments, int64_t count) {
  return {.domain = Domain::kMesh,
          .mesh = TorusMesh(static_cast<int>(segments)),
          .count = static_cast<size_t>(count)};
}

void GrowthInSamples(benchmark::State& state) { Timed(state, OnTorus(64, state.range(0))); }

void GrowthInFaces(benchmark::State& state) {
  const Request request = OnTorus(state.range(0), 10'000);
  Timed(state, request);
  state.counters["faces"] = static_cast<double>(request.mesh->triangles.size());
}

BENCHMARK(GrowthInSamples)->RangeMultiplier(10)->Range(10'000, 1'000'000)->Apply(Once);
BENCHMARK(GrowthInFaces)->Arg(50)->Arg(158)->Arg(500)->Apply(Once);

}  // namespace
}  // namespace nesots
