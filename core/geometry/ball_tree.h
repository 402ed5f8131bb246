#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace nesots {

// Finds which of some balls meet another. Their sizes may differ by any factor, which a k-d tree of
// their centres would not bear. It is quick if runs of them are compact.
// Immutable after construction, so threads may share it.
template <size_t kAxes>
class BallTree {
 public:
  using Point = std::array<double, kAxes>;

  struct Ball {
    Point centre;
    double radius;
  };

  BallTree() = default;
  explicit BallTree(std::vector<Ball> balls)
      : balls_(std::move(balls)), bounds_(2 * std::bit_ceil(balls_.size() / kLeaf + 1)) {
    Build(1, 0, balls_.size());
  }

  [[nodiscard]] const Ball& operator[](size_t index) const { return balls_[index]; }

  // Calls `visit(index)` for each, in their order.
  template <typename Visit>
  void ForEachMeeting(const Ball& ball, const Visit& visit) const {
    Search(1, 0, balls_.size(), ball, visit);
  }

 private:
  static constexpr size_t kLeaf = 8;

  struct Bounds {
    Point low;
    Point high;
  };

  // Node k has the children 2 k and 2 k + 1.
  void Build(size_t node, size_t first, size_t last) {
    Bounds& bounds = bounds_[node];
    bounds.low.fill(INFINITY);
    bounds.high.fill(-INFINITY);
    const auto include = [&](const Point& low, const Point& high, double margin) {
      for (size_t axis = 0; axis < kAxes; ++axis) {
        bounds.low[axis] = std::min(bounds.low[axis], low[axis] - margin);
        bounds.high[axis] = std::max(bounds.high[axis], high[axis] + margin);
      }
    };
    if (last - first <= kLeaf) {
      for (size_t i = first; i < last; ++i) {
        include(balls_[i].centre, balls_[i].centre, balls_[i].radius);
      }
      return;
    }
    Build(2 * node, first, (first + last) / 2);
    Build(2 * node + 1, (first + last) / 2, last);
    for (const size_t child : {2 * node, 2 * node + 1}) {
      include(bounds_[child].low, bounds_[child].high, 0);
    }
  }

  template <typename Visit>
  void Search(size_t node, size_t first, size_t last, const Ball& ball, const Visit& visit) const {
    const auto is_within = [&](const Point& low, const Point& high, double reach) {
      double square = 0;
      for (size_t axis = 0; axis < kAxes; ++axis) {
        const double centre = ball.centre[axis];
        const double gap = centre - std::min(std::max(centre, low[axis]), high[axis]);
        square += gap * gap;
      }
      return square <= reach * reach;
    };
    if (!is_within(bounds_[node].low, bounds_[node].high, ball.radius)) return;
    if (last - first > kLeaf) {
      Search(2 * node, first, (first + last) / 2, ball, visit);
      Search(2 * node + 1, (first + last) / 2, last, ball, visit);
      return;
    }
    for (uint32_t i = first; i < last; ++i) {
      if (is_within(balls_[i].centre, balls_[i].centre, ball.radius + balls_[i].radius)) visit(i);
    }
  }

  std::vector<Ball> balls_;
  std::vector<Bounds> bounds_;
};

}  // namespace nesots
