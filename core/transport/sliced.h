// Algorithm 1 of Genest et al. 2024 and its projective variant, for any model space.
#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "core/base/progress.h"
#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "core/measure/measure.h"
#include "nesots/request.h"

namespace nesots {

struct SlicedSettings {
  int iterations = 300;
  int slices = 32;  // In a batch.
  double step = 2;  // Of the first iteration. It falls linearly to zero.
  double momentum = 0.5;
  bool median = false;     // Pool a batch by its geometric median, not its mean.
  int bank = 256;          // The slices whose quantiles are tabulated. Batches are drawn from them.
  size_t cover = 1 << 16;  // The points that stand for a `Measure` in those tables.

  // If set, a sample's move is ignored unless this accepts its new place.
  std::function<bool(size_t sample, std::span<const double> place)> accepts;
};

// The tuned settings for `count` samples, except where `options` gives its own.
[[nodiscard]] SlicedSettings TunedSettings(const Space& space, bool homogeneous, size_t count,
                                           const SlicedOptions& options);

// The peak memory in bytes of a solve with those settings, the points included.
[[nodiscard]] uint64_t SlicedMemory(const Space& space, bool homogeneous, size_t count,
                                    const SlicedOptions& options);

// Moves `points` towards the target, and advances the running stage of `progress` to its end.
void SolveSliced(const Measure& target, const SlicedSettings& settings, Random random,
                 Progress& progress, PointSet& points);

// The same for a discrete target. Several calls may run at once, each with its own `progress`.
void SolveSliced(const Space& space, const WeightedPoints& target, const SlicedSettings& settings,
                 Random random, Progress& progress, PointSet& points);

}  // namespace nesots
