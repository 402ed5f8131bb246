// A million samples on a mesh, in a tile and in a volume, and how a cloud's time grows with its
// rows.
#include <benchmark/benchmark.h>

#include "tests/bench/timing.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

void AMillion(benchmark::State& state, Domain domain) {
  Request request = {.domain = domain, .count = 1'000'000, .columns = {"coordinates"}};
  if (domain == Domain::kBox) request.periodic = true;
  if (domain != Domain::kBox) request.mesh = TorusMesh(64);
  Timed(state, request);
}

void ThinningACloud(benchmark::State& state) {
  Timed(state, {.domain = Domain::kCloud,
                .count = static_cast<size_t>(state.range(1)),
                .cloud = Scan(state.range(0), /*uneven=*/true)});
}

BENCHMARK_CAPTURE(AMillion, mesh, Domain::kMesh)->Apply(Once);
BENCHMARK_CAPTURE(AMillion, tile, Domain::kBox)->Apply(Once);
BENCHMARK_CAPTURE(AMillion, volume, Domain::kVolume)->Apply(Once);
BENCHMARK(ThinningACloud)
    ->ArgNames({"rows", "count"})
    ->Args({1'000'000, 10'000})
    ->Args({10'000'000, 100'000})
    ->Apply(Once);

}  // namespace
}  // namespace nesots
