// The defaults of the sliced solver. docs/sliced.md gives the reasons.
#include <algorithm>
#include <cmath>

#include "core/transport/sliced.h"

namespace nesots {

SlicedSettings TunedSettings(const Space& space, bool homogeneous, size_t count,
                             const SlicedOptions& options) {
  // Slices tell neighbours apart only if their number grows like the root of the count.
  const double growth = std::min(std::sqrt(static_cast<double>(count) / 2048), 4.0);
  SlicedSettings settings;
  settings.slices =
      options.slices > 0 ? options.slices : 8 * static_cast<int>(4 * std::max(growth, 1.0));
  settings.bank = std::max(static_cast<int>((homogeneous ? 16'384 : 512) * growth), 128);
  settings.cover = std::clamp<size_t>(16 * count, 4096, std::max<size_t>(1 << 20, 2 * count));

  // A slice corrects one direction of d, so the step grows with d until the noise of a batch caps
  // it.
  const double d = space.dimension;
  const double calm = std::min(std::sqrt(settings.slices / 32.0), 1.5);
  settings.step =
      options.step > 0 ? options.step : calm * std::min({1.5 * d, 4 * std::sqrt(d), 24.0});

  settings.median =
      options.pooling == Pooling::kAuto ? !homogeneous : options.pooling == Pooling::kMedian;
  if (options.iterations > 0) settings.iterations = options.iterations;
  return settings;
}

uint64_t SlicedMemory(const Space& space, bool homogeneous, size_t count,
                      const SlicedOptions& options) {
  const SlicedSettings settings = TunedSettings(space, homogeneous, count, options);
  const uint64_t width = space.dimension + 1;
  const uint64_t slices = std::min(settings.slices, 4096);
  return count * (300 + 48 * width + 4 * slices) + (homogeneous ? 0 : settings.cover * width * 12);
}

}  // namespace nesots
