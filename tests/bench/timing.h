// Timing one whole job.
#pragma once

#include <benchmark/benchmark.h>

#include "nesots/sample.h"

namespace nesots {

// Also reports the seconds of each stage.
inline Result Timed(benchmark::State& state, const Request& request) {
  Result result;
  for (auto _ : state) result = Sample(request);
  for (const Stage& stage : result.stages) state.counters[stage.name] = stage.seconds;
  return result;
}

inline void Once(benchmark::internal::Benchmark* run) {
  run->Unit(benchmark::kMillisecond)->UseRealTime()->MeasureProcessCPUTime()->Iterations(1);
}

}  // namespace nesots
