// The tree of a glTF's nodes: where each one stands, and which are shown.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <vector>

#include "core/columns/coordinates.h"
#include "core/geometry/vec3.h"
#include "core/io/gltf_document.h"

namespace nesots {

struct GltfTransform {
  std::array<Vec3, 3> axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3 origin = {};

  [[nodiscard]] static GltfTransform Of(const Vec3& translation, Quaternion rotation,
                                        const Vec3& scale);
  // From 4 x 4 numbers, column after column.
  [[nodiscard]] static GltfTransform Of(const std::array<double, 16>& matrix);

  [[nodiscard]] Vec3 Turn(const Vec3& v) const {
    return v[0] * axes[0] + v[1] * axes[1] + v[2] * axes[2];
  }
  [[nodiscard]] Vec3 Move(const Vec3& point) const { return Turn(point) + origin; }

  [[nodiscard]] GltfTransform After(const GltfTransform& inner) const {
    return {{Turn(inner.axes[0]), Turn(inner.axes[1]), Turn(inner.axes[2])}, Move(inner.origin)};
  }

  [[nodiscard]] bool Mirrors() const { return Dot(Cross(axes[0], axes[1]), axes[2]) < 0; }

  // The inverse transpose, up to a positive factor.
  [[nodiscard]] GltfTransform ForNormals() const {
    const double sign = Mirrors() ? -1 : 1;
    return {{sign * Cross(axes[1], axes[2]), sign * Cross(axes[2], axes[0]),
             sign * Cross(axes[0], axes[1])}};
  }
};

struct GltfNodes {
  // A node that has a mesh.
  struct Placement {
    const GltfDocument::Json* node;
    const GltfDocument::Json* mesh;
    GltfTransform transform;
  };

  // A named node, with the placements from `begin` up to `end`: its own and its descendants'.
  struct Branch {
    std::string_view name;
    size_t begin = 0;
    size_t end = 0;
  };

  std::vector<Placement> placements;  // The visible ones of the default scene, depth first.
  std::vector<Branch> branches;       // In the order of their ends.
  std::vector<GltfTransform> worlds;  // Of every node, in the scene or not.
};

[[nodiscard]] GltfNodes ReadGltfNodes(const Source& source, const GltfDocument& document);

}  // namespace nesots
