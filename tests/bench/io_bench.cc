// Reading and writing in memory, at the sizes at which they show in a job's time.
#include <benchmark/benchmark.h>

#include "core/columns/hull.h"
#include "core/measure/measure.h"
#include "nesots/io.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/files.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

PointSet Directions(size_t count) { return MakeMeasure({})->Draw(count, Random(1)); }

Samples OnTheSphere(size_t count) {
  return SpaceColumns({}, Directions(count), std::vector(count, 0.08));
}

void ReadList(benchmark::State& state) {
  const std::string text = Written(OnTheSphere(500'000), {Format::kPts});
  for (auto _ : state) benchmark::DoNotOptimize(ReadPoints({"a.pts", text}, {}));
  state.counters["MB"] = static_cast<double>(text.size()) / 1e6;
}

void ReadMillionFaces(benchmark::State& state) {
  const std::string text = ObjText(TorusMesh(500));
  for (auto _ : state) benchmark::DoNotOptimize(ReadMesh({"a.obj", text}));
  state.counters["MB"] = static_cast<double>(text.size()) / 1e6;
}

void WriteMillion(benchmark::State& state, Format format) {
  const Samples samples = OnTheSphere(1'000'000);
  for (auto _ : state) benchmark::DoNotOptimize(Written(samples, {format}));
}

void Hull(benchmark::State& state) {
  const PointSet directions = Directions(100'000);
  for (auto _ : state) benchmark::DoNotOptimize(SphereHull(directions));
}

void Timed(benchmark::internal::Benchmark* run) {
  run->MeasureProcessCPUTime()->UseRealTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK(ReadList)->Apply(Timed);
BENCHMARK(ReadMillionFaces)->Apply(Timed);
BENCHMARK_CAPTURE(WriteMillion, pts, Format::kPts)->Apply(Timed);
BENCHMARK_CAPTURE(WriteMillion, ply, Format::kPly)->Apply(Timed);
BENCHMARK(Hull)->Apply(Timed);

}  // namespace
}  // namespace nesots
