// The nearest neighbours of every point of a set at once.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots {

// Points in a flat space without joined faces, where short straight lines measure as geodesics do,
// up to a factor that varies slowly. They lie within about a unit of the origin.
class FlatPoints {
 public:
  // The images of these points, in this order. Requires that there is one.
  FlatPoints(const Space& space, const PointSet& points, std::span<const uint32_t> order);

  [[nodiscard]] size_t size() const { return coordinates_.size() / width_; }
  [[nodiscard]] size_t width() const { return width_; }
  const float* operator[](size_t i) const { return &coordinates_[i * width_]; }

  [[nodiscard]] float SquareDistance(size_t i, size_t j) const {
    float square = 0;
    for (size_t axis = 0; axis < width_; ++axis) {
      const float step = (*this)[i][axis] - (*this)[j][axis];
      square += step * step;
    }
    return square;
  }

 private:
  size_t width_;
  std::vector<float> coordinates_;
};

inline constexpr size_t kNear = 12;

// Nearest first. If there are too few others, the rest are the point itself, infinitely far away.
struct NearList {
  std::array<uint32_t, kNear> members;  // Their places in the list of members.
  std::array<float, kNear> squares;     // Of the distances, to three digits.
};

// For each of `members`, the nearest others among them. It is quick if runs of members are compact.
// If they are far from that, or the dimension is high, it may miss a neighbour.
[[nodiscard]] std::vector<NearList> NearLists(const FlatPoints& points,
                                              std::span<const uint32_t> members);

}  // namespace nesots
