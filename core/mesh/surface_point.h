#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// A place on a mesh. The weights belong to the triangle's corners in the mesh's own order, are not
// negative and sum to one.
struct SurfacePoint {
  uint32_t triangle = 0;
  std::array<double, 3> weights = {1, 0, 0};

  bool operator==(const SurfacePoint&) const = default;
};

[[nodiscard]] inline SurfacePoint CentreOf(uint32_t triangle) {
  return {triangle, {1.0 / 3, 1.0 / 3, 1.0 / 3}};
}

[[nodiscard]] inline std::array<Vec3, 3> CornersOf(const Mesh& mesh, size_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  return {mesh.positions[a], mesh.positions[b], mesh.positions[c]};
}

// The point with its weights scaled to sum to one.
[[nodiscard]] inline SurfacePoint Balanced(SurfacePoint point) {
  const double sum = point.weights[0] + point.weights[1] + point.weights[2];
  for (double& weight : point.weights) weight /= sum;
  return point;
}

[[nodiscard]] inline Vec3 PositionOf(const SurfacePoint& point, const Mesh& mesh) {
  Vec3 position = {};
  for (int corner = 0; corner < 3; ++corner) {
    const Vec3& vertex = mesh.positions[mesh.triangles[point.triangle][corner]];
    for (int axis = 0; axis < 3; ++axis) position[axis] += point.weights[corner] * vertex[axis];
  }
  return position;
}

// The value at a point of a list that has three entries for each triangle, such as `Mesh::uvs`.
template <size_t N>
[[nodiscard]] std::array<double, N> Interpolate(const std::vector<std::array<float, N>>& by_corner,
                                                const SurfacePoint& point) {
  std::array<double, N> value = {};
  for (size_t corner = 0; corner < 3; ++corner) {
    for (size_t k = 0; k < N; ++k) {
      value[k] += point.weights[corner] * by_corner[3 * size_t{point.triangle} + corner][k];
    }
  }
  return value;
}

}  // namespace nesots
