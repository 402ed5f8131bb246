// The defaults of the sliced solver. docs/sliced.md gives the reasons.
#include <algorithm>
#include <cmath>

#include "core/transport/slice_bank.h"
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
  settings.step = calm * std::min({1.5 * d, 4 * std::sqrt(d), 24.0});
  settings.median = !homogeneous;

  // A sample table has so many directions that the samples would fit a small bank and no others.
  // There the mean, in shorter steps, also leaves a twentieth less discrepancy than the median.
  if (space.curvature() == 0 && space.dimension > 3) {
    constexpr size_t kSamplesAKnot = 4;
    settings.bank = static_cast<int>(
        std::clamp<size_t>(kSamplesAKnot * kMostQuantiles / (count + 1), 2048, 16'384));
    settings.cover = std::clamp<size_t>(3 * count, 1024, settings.cover);
    settings.step = calm * std::min(0.75 * d, 32.0);
    settings.median = false;
  }

  if (options.step > 0) settings.step = options.step;
  if (options.pooling != Pooling::kAuto) settings.median = options.pooling == Pooling::kMedian;
  if (options.iterations > 0) settings.iterations = options.iterations;
  return settings;
}

uint64_t SlicedMemory(const Space& space, bool homogeneous, size_t count,
                      const SlicedOptions& options) {
  const SlicedSettings settings = TunedSettings(space, homogeneous, count, options);
  const uint64_t width = space.dimension + 1;
  const uint64_t slices = std::clamp(settings.slices, 0, 4096);
  const uint64_t samples = count * (120 + 36 * width + 4 * slices);
  const uint64_t planes = settings.bank * width * 32;
  if (homogeneous) return samples + planes;
  const uint64_t quantiles = std::min(settings.bank * std::min(count, kMaxKnots), kMostQuantiles);
  return samples + planes + 4 * quantiles + settings.cover * (80 + 20 * width);
}

}  // namespace nesots
