// One primitive of a glTF's mesh, as its node shows it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "core/io/gltf_document.h"
#include "core/io/gltf_nodes.h"

namespace nesots {

// Each attribute has its numbers vertex after vertex, or is empty.
struct GltfPrimitive {
  struct Size {
    uint64_t vertices = 0;
    uint64_t triangles = 0;
  };

  std::vector<double> positions;
  std::vector<double> normals;
  std::vector<double> uvs;  // As its material's texture sees them, with v downwards.
  std::vector<double> colors;
  std::vector<Triangle> triangles;
  std::string_view material;
};

// As the file declares it. Points and lines count for nothing.
[[nodiscard]] GltfPrimitive::Size SizeOfPrimitive(const GltfDocument& document,
                                                  const GltfDocument::Json& primitive);

// With the morph targets at their default weights. A skin poses it in the world, and without one it
// is in its node's space.
[[nodiscard]] GltfPrimitive ReadPrimitive(const Source& source, GltfDocument& document,
                                          const GltfNodes& nodes,
                                          const GltfNodes::Placement& placement,
                                          const GltfDocument::Json& primitive);

// Entry i of an accessor's numbers, or `fallback` if there are none.
template <size_t N>
std::array<double, N> EntryOf(const std::vector<double>& values, size_t i,
                              std::array<double, N> fallback = {}) {
  if (!values.empty()) std::copy_n(&values[N * i], N, fallback.begin());
  return fallback;
}

}  // namespace nesots
