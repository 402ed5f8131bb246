#include "core/mesh/check.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/errors.h"

namespace nesots {
namespace {

constexpr size_t kMaxTriangles = std::numeric_limits<uint32_t>::max() / 3;  // Sides have 32 bits.
constexpr double kMaxCoordinate = 1e60;  // Squared areas stay finite.

void CheckVertex(const Mesh& mesh, size_t triangle, uint32_t vertex, const char* field) {
  if (vertex >= mesh.positions.size()) {
    throw BadField(field, "{}: triangle {} uses vertex {}, but there are {} vertices", NameOf(mesh),
                   triangle, vertex, mesh.positions.size());
  }
  for (const double coordinate : mesh.positions[vertex]) {
    if (!std::isfinite(coordinate)) {
      throw BadField(field, "{}: vertex {} is not finite: it has the coordinate {}", NameOf(mesh),
                     vertex, coordinate);
    }
    if (std::abs(coordinate) > kMaxCoordinate) {
      throw BadField(field, "{}: vertex {} has the coordinate {}, past the limit of {}",
                     NameOf(mesh), vertex, coordinate, kMaxCoordinate);
    }
  }
}

}  // namespace

void CheckMesh(const Mesh& mesh, const char* field) {
  const size_t triangles = mesh.triangles.size();
  if (triangles == 0) throw BadField(field, "{} has no faces", NameOf(mesh));
  if (triangles > kMaxTriangles) {
    throw OverLimit(field, "{} has {} triangles, past the limit of {}", NameOf(mesh), triangles,
                    kMaxTriangles);
  }
  for (size_t triangle = 0; triangle < triangles; ++triangle) {
    for (const uint32_t vertex : mesh.triangles[triangle]) {
      CheckVertex(mesh, triangle, vertex, field);
    }
  }
  const auto check_size = [&](std::string_view what, size_t size, size_t wanted) {
    if (size == 0 || size == wanted) return;
    throw BadField(field, "{} has {} {}, but its {} triangles need {} or none", NameOf(mesh), size,
                   what, triangles, wanted);
  };
  check_size("face numbers", mesh.faces.size(), triangles);
  check_size("UVs", mesh.uvs.size(), 3 * triangles);
  check_size("normals", mesh.normals.size(), 3 * triangles);
}

void CheckUvs(const Mesh& mesh, std::string_view texture, const char* field) {
  constexpr double kMaxUv = 1e6;
  if (mesh.uvs.empty()) {
    throw BadField(field, "{}: a texture needs UVs, and {} has none", texture, NameOf(mesh));
  }
  for (size_t corner = 0; corner < mesh.uvs.size(); ++corner) {
    const auto [u, v] = mesh.uvs[corner];
    if (std::abs(u) <= kMaxUv && std::abs(v) <= kMaxUv) continue;
    throw BadField("mesh", "{}: triangle {} has the UV ({}, {}), but UVs must be within {} of zero",
                   NameOf(mesh), corner / 3, u, v, kMaxUv);
  }
}

size_t PolygonCount(const Mesh& mesh) {
  return mesh.faces.empty() ? mesh.triangles.size() : size_t{std::ranges::max(mesh.faces)} + 1;
}

std::string_view NameOf(const Mesh& mesh) {
  return mesh.name.empty() ? std::string_view("the mesh") : mesh.name;
}

}  // namespace nesots
