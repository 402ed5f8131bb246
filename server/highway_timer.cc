// As the shared library of Highway 1.0 loads, it measures the resolution of the clock for
// benchmarks that we never run. That takes over 3 ms, a third of a small job. A program that links
// this file answers in the library's place; with any other Highway, the function is never called.
#include <cstdint>

namespace hwy::platform {

uint64_t TimerResolution() { return 1; }

}  // namespace hwy::platform
