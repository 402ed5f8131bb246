// A million samples on a terrain of a million faces: plain, behind masks, and after a small edit.
#include <benchmark/benchmark.h>

#include <cmath>

#include "tests/bench/timing.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

constexpr size_t kCount = 1'000'000;

Request OnTerrain(size_t count = kCount) {
  return {.domain = Domain::kMesh,
          .mesh = TerrainMesh(708),
          .count = count,
          .columns = {"face", "pdf"}};
}

// Meadows of 4,096 texels a side. A path takes 0.6% of them.
Texture Meadows(bool with_path) {
  return {GreyMap(4096, 4096, [&](size_t column, size_t row) {
            const double x = static_cast<double>(column) / 4096;
            const double y = static_cast<double>(row) / 4096;
            if (with_path && std::abs(x - 0.5) < 0.15 && std::abs(y - x) < 0.01) return 0.0;
            return 0.6 + 0.4 * std::sin(40 * x) * std::sin(31 * y);
          }).image};
}

void Plain(benchmark::State& state) { Timed(state, OnTerrain()); }

void WithAMask(benchmark::State& state) {
  Request request = OnTerrain();
  request.density = Meadows(false);
  Timed(state, request);
}

void WithAMaskASlopeAndTrees(benchmark::State& state) {
  Request request = OnTerrain();
  request.density = Meadows(false);
  request.slope = {0, 30};
  request.avoid = {{KeepListOf(Sample(OnTerrain(10'000)).samples), 0.002}};
  Timed(state, request);
}

// At a fixed count, the samples that a path displaces must find room elsewhere.
void AnEdit(benchmark::State& state, bool had_path, bool fixed_count) {
  Request request = OnTerrain(fixed_count ? kCount : 0);
  request.per_area = fixed_count ? 0 : 1.46 * kCount;
  request.density = Meadows(had_path);
  request.keep = KeepListOf(Sample(request).samples);
  request.density = Meadows(!had_path);
  state.counters["samples"] = static_cast<double>(Timed(state, request).samples.size());
}

BENCHMARK(Plain)->Apply(Once);
BENCHMARK(WithAMask)->Apply(Once);
BENCHMARK(WithAMaskASlopeAndTrees)->Apply(Once);
BENCHMARK_CAPTURE(AnEdit, painting_out, false, false)->Apply(Once);
BENCHMARK_CAPTURE(AnEdit, painting_in, true, false)->Apply(Once);
BENCHMARK_CAPTURE(AnEdit, painting_out_at_a_fixed_count, false, true)->Apply(Once);

}  // namespace
}  // namespace nesots
