// How the default method's time grows with the samples and the faces, and what each quality buys.
#include <benchmark/benchmark.h>

#include "core/columns/columns.h"
#include "nesots/sample.h"
#include "tests/bench/timing.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"

namespace nesots {
namespace {

Request OnTorus(int64_t segments, int64_t count) {
  return {.domain = Domain::kMesh,
          .mesh = TorusMesh(static_cast<int>(segments)),
          .count = static_cast<size_t>(count)};
}

// The mesh is that of open3d_bench.py.
void GrowthInSamples(benchmark::State& state) { Timed(state, OnTorus(64, state.range(0))); }

void GrowthInFaces(benchmark::State& state) {
  const Request request = OnTorus(state.range(0), 10'000);
  Timed(state, request);
  state.counters["faces"] = static_cast<double>(request.mesh->triangles.size());
}

void Qualities(benchmark::State& state, Quality quality) {
  Request request = OnTorus(64, 10'000);
  request.quality = quality;
  const Samples samples = Timed(state, request).samples;
  const Figures figures = FiguresOf(SurfaceMeasure(*request.mesh, request.density),
                                    SurfacePointsOf(*request.mesh, samples));
  state.counters["discrepancy"] = figures.discrepancy;
  state.counters["spacing"] = figures.spacing;
  state.counters["spacing_p1"] = figures.spacing_p1;
}

BENCHMARK(GrowthInSamples)->RangeMultiplier(10)->Range(10'000, 1'000'000)->Apply(Once);
BENCHMARK(GrowthInFaces)->Arg(50)->Arg(158)->Arg(500)->Apply(Once);
BENCHMARK_CAPTURE(Qualities, fast, Quality::kFast)->Apply(Once);
BENCHMARK_CAPTURE(Qualities, standard, Quality::kStandard)->Apply(Once);
BENCHMARK_CAPTURE(Qualities, best, Quality::kBest)->Apply(Once);

}  // namespace
}  // namespace nesots
