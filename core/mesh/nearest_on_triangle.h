#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "core/geometry/vec3.h"

namespace nesots {

// How far along the segment from `a` to `b` its nearest point to `point` lies, from 0 to 1.
[[nodiscard]] inline double NearestOnSegment(const Vec3& point, const Vec3& a, const Vec3& b) {
  const double square = Dot(b - a, b - a);
  return square > 0 ? std::clamp(Dot(point - a, b - a) / square, 0.0, 1.0) : 0;
}

struct Foot {
  Vec3 weights = {1, 0, 0};
  double square = INFINITY;  // Of the distance.
};

// The point of a triangle, which may be degenerate, that is nearest to `point`.
[[nodiscard]] inline Foot NearestOnTriangle(const Vec3& point, const std::array<Vec3, 3>& corners) {
  const std::array to = {corners[0] - point, corners[1] - point, corners[2] - point};
  Foot best;
  const auto offer = [&](const Vec3& weights) {
    const Vec3 offset = weights[0] * to[0] + weights[1] * to[1] + weights[2] * to[2];
    if (Dot(offset, offset) < best.square) best = {weights, Dot(offset, offset)};
  };
  const Vec3 normal = Cross(corners[1] - corners[0], corners[2] - corners[0]);
  const Vec3 areas = {Dot(normal, Cross(to[1], to[2])), Dot(normal, Cross(to[2], to[0])),
                      Dot(normal, Cross(to[0], to[1]))};
  const double total = areas[0] + areas[1] + areas[2];
  if (total > 0 && std::ranges::min(areas) >= 0) offer((1 / total) * areas);
  for (int k = 0; k < 3; ++k) {
    Vec3 weights = {};
    weights[(k + 1) % 3] = NearestOnSegment({}, to[k], to[(k + 1) % 3]);
    weights[k] = 1 - weights[(k + 1) % 3];
    offer(weights);
  }
  return best;
}

}  // namespace nesots
