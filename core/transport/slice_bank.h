#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "core/base/progress.h"
#include "core/base/random.h"
#include "core/geometry/space.h"
#include "core/transport/coordinates.h"
#include "core/transport/kernels.h"
#include "core/transport/matching.h"

namespace nesots {

// More samples than this share a table by interpolation.
inline constexpr size_t kMaxKnots = 8192;
// In all tables together. Many coarse tables do better than few fine ones.
inline constexpr size_t kMostQuantiles = 1 << 24;

// Uniformly distributed slices (section 3.1), each with the target's quantiles on it. Where the
// paper draws fresh targets for each slice, these are exact and are made once.
// Immutable after construction, so threads may share it.
class SliceBank {
 public:
  // For a homogeneous target, which needs no tables.
  SliceBank(const Space& space, size_t size, Random random);

  // For `samples` samples of a discrete target.
  SliceBank(const Space& space, size_t size, Random random, const Axes& target,
            std::span<const double> masses, size_t samples, const Progress& progress);

  // For `samples` samples in a flat space. Each run of slices gets points of equal mass of its own
  // from `draw(run)`, so that the errors of the tables cancel.
  SliceBank(const Space& space, size_t size, Random random,
            const std::function<Axes(size_t run)>& draw, size_t samples, const Progress& progress);

  [[nodiscard]] size_t size() const { return planes_.size() / (2 * width_); }

  [[nodiscard]] Slice slice(size_t index) const {
    return {&planes_[2 * index * width_], &planes_[(2 * index + 1) * width_]};
  }

  [[nodiscard]] SliceTarget target(size_t index) const {
    return {std::span(quantiles_).subspan(index * knots_, knots_), period_};
  }

 private:
  // Slides each closed slice so that its origin is the projection of the target's first point. A
  // small target then lies far from the seam, where the coordinate jumps by a period.
  void Anchor(const Axes& target);

  // Fills in the tables of some slices. Without shares, all points have the same mass.
  void Tabulate(Geometry geometry, size_t begin, size_t end, const Axes& target,
                std::span<const float> shares, const Progress& progress);

  size_t width_;
  float period_;
  std::vector<float> planes_;
  size_t knots_ = 0;
  std::vector<float> quantiles_;
};

}  // namespace nesots
