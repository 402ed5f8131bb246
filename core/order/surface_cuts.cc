#include "core/order/surface_cuts.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/paths.h"
#include "core/order/bisect.h"

namespace nesots {
namespace {

constexpr uint32_t kNone = Connectivity::kNone;
// A plane cuts a piece whose mean normal is at least this long. That is much quicker than paths,
// but would leave the halves of a more curved piece in fragments.
constexpr double kFlatness = 0.7;

SurfaceCuts::Vector Narrowed(const Vec3& v) {
  return {static_cast<float>(v[0]), static_cast<float>(v[1]), static_cast<float>(v[2])};
}

Vec3 Widened(const SurfaceCuts::Vector& v) { return {v[0], v[1], v[2]}; }

}  // namespace

SurfaceCuts::SurfaceCuts(const Mesh& mesh, const Connectivity& connectivity,
                         std::span<const uint32_t> triangles, double unit)
    : mesh_(mesh), hinges_(mesh, connectivity, unit), facets_(mesh.triangles.size()) {
  std::vector<int8_t> signs(facets_.size());
  if (triangles.empty()) return;
  for (const uint32_t triangle : triangles) {
    if (signs[triangle] == 0) signs[triangle] = 1;
    for (uint32_t side = 3 * triangle; side < 3 * triangle + 3; ++side) {
      const uint32_t other = connectivity.Across(side);
      if (other == kNone || signs[other / 3] != 0) continue;
      const bool agrees = connectivity.Tail(side) != connectivity.Tail(other);
      signs[other / 3] = static_cast<int8_t>(agrees ? signs[triangle] : -signs[triangle]);
    }
  }
  const Vec3& origin = mesh.positions[mesh.triangles[triangles.front()][0]];
  ParallelFor(triangles.size(), 4096, [&](size_t k) {
    const auto& [a, b, c] = mesh.triangles[triangles[k]];
    const auto way = [&](const Vec3& from, uint32_t to) {
      return Narrowed((1 / unit) * (mesh.positions[to] - from));
    };
    facets_[triangles[k]] = {
        way(origin, a),
        {way(mesh.positions[a], b), way(mesh.positions[a], c)},
        Narrowed(signs[triangles[k]] * Normalized(AreaNormal(mesh, triangles[k])))};
  });
}

void SurfaceCuts::SetKeys(std::span<CutPoint> piece) const {
  Moments<3> spread;
  Vec3 normal = {};
  double mass = 0;
  for (size_t i = 0; i < piece.size(); i += ProbeStride(piece.size())) {
    spread.Add(PositionOf(piece[i]), piece[i].mass);
    normal = normal + piece[i].mass * Widened(facets_[piece[i].triangle].normal);
    mass += piece[i].mass;
  }
  const Vec3 mean = spread.Mean();
  const Vec3 axis = spread.Axis();
  for (CutPoint& atom : piece) atom.key = static_cast<float>(Dot(axis, PositionOf(atom) - mean));
  if (Norm(normal) < kFlatness * mass) SetKeysByDistances(piece);
}

void SurfaceCuts::SetKeysByDistances(std::span<CutPoint> piece) const {
  std::vector<PathPoint> points;
  points.reserve(piece.size());
  for (const auto& [key, mass, triangle, second, third] : piece) {
    const SurfacePoint point = {triangle, {1.0 - second - third, second, third}};
    points.push_back({nesots::PositionOf(point, mesh_), triangle, mass, key});
  }
  SetKeysByPaths(mesh_, hinges_, points);
  for (size_t i = 0; i < piece.size(); ++i) piece[i].key = points[i].key;
}

}  // namespace nesots
