#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/atlas/atlas.h"

namespace nesots {

// Tells from some points of a surface, and the areas that they stand for, whether it lies in
// layers, as the two sides of a thin wall or the folds of a cloth do. A plane would give each half
// scraps of every layer, so there the bisection cuts along the surface instead.
class Layers {
 public:
  // Paths are slow, and the more samples a region has, the less a few scraps matter.
  static constexpr uint64_t kMostSamples = 4096;
  static constexpr uint64_t kFewestSamples = 4;

  void Add(const Offset& at, float area) {
    area_ += area;
    sum_ += area * at;
    for (int axis = 0; axis < 3; ++axis) products_[axis] += area * at[axis] * at;
  }

  // By its area over that of a rectangle of the same spread. A ball and a tube have 1.8, and gain
  // from paths only once they have few samples.
  [[nodiscard]] bool NeedPaths(uint64_t samples) const {
    const auto covariance = [&](int a, int b) {
      return (products_[a][b] - sum_[a] / area_ * sum_[b]) / area_;
    };
    float minors = 0;
    for (int a = 0; a < 3; ++a) {
      const int b = (a + 1) % 3;
      minors += covariance(a, a) * covariance(b, b) - covariance(a, b) * covariance(a, b);
    }
    const float most = samples <= 64 ? 1.4 : 1.85;
    return area_ > most * 12 * std::sqrt(std::max(minors, 0.0F));
  }

 private:
  float area_ = 1e-30;
  Offset sum_ = {};
  std::array<Offset, 3> products_ = {};
};

// Sets the keys of points that have the mass of `count` samples, as `Atlas::SetKeysByPaths` does.
// Returns how many to cut off: `wanted`, unless whole sheets make another number.
[[nodiscard]] inline uint64_t KeysAlongSurface(const Atlas& atlas, std::span<PathPoint> points,
                                               uint64_t count, uint64_t wanted) {
  const double sheets = atlas.SetKeysByPaths(points);
  return sheets > 0 ? std::clamp<uint64_t>(std::llround(sheets), 1, count - 1) : wanted;
}

}  // namespace nesots
