#pragma once

#include "nesots/data.h"

namespace nesots {

// Throws `Error`, blaming `field`, unless the mesh has triangles, they name its vertices, those are
// finite, and its other arrays have the sizes that `Mesh` gives. Unused vertices may hold anything.
void CheckMesh(const Mesh& mesh, const char* field = "mesh");

// The number of polygons in the mesh's file.
[[nodiscard]] size_t PolygonCount(const Mesh& mesh);

// The polygon of the mesh's file that a triangle is part of.
[[nodiscard]] inline uint32_t PolygonOf(const Mesh& mesh, size_t triangle) {
  return mesh.faces.empty() ? triangle : mesh.faces[triangle];
}

// Throws `Error`, blaming `field`, unless the mesh has UVs of a sane size for a texture.
void CheckUvs(const Mesh& mesh, std::string_view texture, const char* field);

// What messages call a mesh: its name, or "the mesh".
[[nodiscard]] std::string_view NameOf(const Mesh& mesh);

}  // namespace nesots
