#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "core/io/source.h"
#include "nesots/data.h"

namespace nesots {

// A mesh as its file has it.
struct Polygons {
  Mesh mesh;                      // Without triangles. Its selections count polygons.
  std::vector<uint32_t> sizes;    // The corners of each polygon.
  std::vector<uint32_t> corners;  // Indices of positions, polygon after polygon.
  // One a corner, or none.
  std::vector<std::array<float, 2>> uvs;
  std::vector<std::array<float, 3>> normals;
};

[[nodiscard]] inline bool IsFinite(const Vec3& v) {
  return std::isfinite(v[0]) && std::isfinite(v[1]) && std::isfinite(v[2]);
}

// Adds the run to the selection of that name, if it has one. No earlier run may end after it.
void Select(Mesh& mesh, std::string_view name, Mesh::Run run);

// For formats that count from zero. Throws unless `index` is one of so many vertices.
[[nodiscard]] uint32_t CheckedVertex(const Source& source, size_t line, size_t face, double index,
                                     size_t vertices);

// Cuts each polygon of k corners, convex or not, into k - 2 triangles that wind as it does. One of
// fewer corners becomes a triangle without area, so that the faces keep their numbers.
[[nodiscard]] Mesh Triangulate(const Source& source, Polygons polygons);

}  // namespace nesots
