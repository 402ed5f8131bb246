#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/geometry/vec3.h"
#include "core/mesh/surface_point.h"

namespace nesots {

// A triangle within a triangle of a mesh, by default the whole of it.
struct Facet {
  uint32_t triangle = 0;
  std::array<Vec3, 3> corners = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};  // As `SurfacePoint::weights`.

  // The point that has these weights in the facet.
  [[nodiscard]] SurfacePoint At(const Vec3& weights) const {
    return {triangle, weights[0] * corners[0] + weights[1] * corners[1] + weights[2] * corners[2]};
  }

  [[nodiscard]] SurfacePoint Centre() const { return At({1.0 / 3, 1.0 / 3, 1.0 / 3}); }

  // Its area over that of the mesh's triangle.
  [[nodiscard]] double Share() const {
    return std::abs(Cross(corners[1] - corners[0], corners[2] - corners[0])[0]);
  }

  // The values at its corners of the linear function that has these at the triangle's.
  [[nodiscard]] Vec3 Restrict(const Vec3& values) const {
    return {Dot(corners[0], values), Dot(corners[1], values), Dot(corners[2], values)};
  }

  [[nodiscard]] std::array<Vec3, 3> Positions(const Mesh& mesh) const {
    return {PositionOf({triangle, corners[0]}, mesh), PositionOf({triangle, corners[1]}, mesh),
            PositionOf({triangle, corners[2]}, mesh)};
  }

  // Calls `visit(facet)` for the one or two facets, if any, in which the linear function with these
  // values at the corners is not negative.
  template <typename Visit>
  void Clip(const Vec3& values, const Visit& visit) const {
    std::array<Vec3, 4> polygon;
    int size = 0;
    for (int tail = 0; tail < 3; ++tail) {
      const int head = (tail + 1) % 3;
      if (values[tail] >= 0) polygon[size++] = corners[tail];
      if ((values[tail] >= 0) == (values[head] >= 0)) continue;
      const double along = values[tail] / (values[tail] - values[head]);
      polygon[size++] = corners[tail] + along * (corners[head] - corners[tail]);
    }
    for (int k = 2; k < size; ++k) visit(Facet{triangle, {polygon[0], polygon[k - 1], polygon[k]}});
  }
};

// The squared length of the side opposite each corner.
[[nodiscard]] inline Vec3 OppositeSquares(const std::array<Vec3, 3>& corners) {
  const auto square = [](const Vec3& side) { return Dot(side, side); };
  return {square(corners[2] - corners[1]), square(corners[0] - corners[2]),
          square(corners[1] - corners[0])};
}

// The distance from a triangle's centre to its furthest corner.
[[nodiscard]] inline double RadiusOf(const std::array<Vec3, 3>& corners) {
  const auto [a, b, c] = OppositeSquares(corners);
  return std::sqrt(2 * (a + b + c) - 3 * std::min({a, b, c})) / 3;
}

}  // namespace nesots
