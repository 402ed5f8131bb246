#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/errors.h"
#include "core/columns/columns.h"
#include "core/columns/coordinates.h"
#include "core/columns/instances.h"
#include "core/geometry/vec3.h"
#include "core/mesh/check.h"
#include "core/mesh/places.h"

namespace nesots {
namespace {

bool IsUnit(const Vec3& vector) { return std::abs(Dot(vector, vector) - 1) < 1e-9; }

// From the file's normals where it has them, or else the triangle's own.
Vec3 NormalAt(const Mesh& mesh, const SurfacePoint& point) {
  if (!mesh.normals.empty()) {
    if (const Vec3 normal = Normalized(Interpolate(mesh.normals, point)); IsUnit(normal)) {
      return normal;
    }
  }
  const Vec3 normal = Normalized(AreaNormal(mesh, point.triangle));
  return IsUnit(normal) ? normal : Vec3{0, 0, 1};
}

// The way in which u grows, or else the triangle's first edge. Both turn with the surface.
Vec3 TangentOf(const Mesh& mesh, size_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  const Vec3 first = mesh.positions[b] - mesh.positions[a];
  if (mesh.uvs.empty()) return first;
  const auto step = [&](size_t corner, size_t axis) {
    return double{mesh.uvs[3 * triangle + corner][axis]} - mesh.uvs[3 * triangle][axis];
  };
  const double area = step(1, 0) * step(2, 1) - step(2, 0) * step(1, 1);
  if (area == 0) return first;
  return (1 / area) * (step(2, 1) * first - step(1, 1) * (mesh.positions[c] - mesh.positions[a]));
}

// `part` of the way from one unit vector to another, along a great circle.
Vec3 Between(const Vec3& from, const Vec3& to, double part) {
  const Vec3 normal = Cross(from, to);
  const double angle = part * std::atan2(Norm(normal), Dot(from, to));
  // Between opposites any way will do, and x is never up.
  const Vec3 aside = Norm(normal) > 1e-12 ? Normalized(Cross(normal, from)) : Vec3{1, 0, 0};
  return std::cos(angle) * from + std::sin(angle) * aside;
}

// The rotation that takes the up axis to the normal, or part of the way there, and +X as near to
// the tangent as it then can. The spin comes on top.
Quaternion Orientation(const Request& request, const Vec3& normal, const Vec3& tangent,
                       uint64_t id) {
  const bool y_up = request.up == UpAxis::kY;
  const Vec3 up = y_up ? Vec3{0, 1, 0} : Vec3{0, 0, 1};
  const Vec3 axis = request.align ? Between(up, normal, *request.align) : normal;
  Vec3 left = Cross(axis, Normalized(tangent));
  if (!(Norm(left) > 1e-6)) {
    left = Cross(axis, std::abs(axis[0]) < 0.5 ? Vec3{1, 0, 0} : Vec3{0, 1, 0});
  }
  left = Normalized(left);
  if (request.spin) {
    const double angle = 2 * std::numbers::pi * ChanceOf(id, Trait::kSpin);
    left = std::cos(angle) * left + std::sin(angle) * Cross(axis, left);
  }
  const Vec3 x = Cross(left, axis);
  const Vec3 y = y_up ? axis : left;
  const Vec3 z = y_up ? -1 * left : axis;
  return QuaternionOf({x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2]});
}

// The triangle of a polygon that has the given corners.
uint32_t TriangleOf(const Mesh& mesh, uint32_t face, const Triangle& corners) {
  size_t first = face;
  size_t last = std::min(first + 1, mesh.triangles.size());
  if (!mesh.faces.empty()) {
    const auto range = std::ranges::equal_range(mesh.faces, face);
    first = range.begin() - mesh.faces.begin();
    last = range.end() - mesh.faces.begin();
  }
  for (size_t triangle = first; triangle < last; ++triangle) {
    if (mesh.triangles[triangle] == corners) return triangle;
  }
  throw BadInput(
      "the samples are not of {}: its face {} has no triangle of the vertices {}, {}, {}",
      mesh.name, face, corners[0], corners[1], corners[2]);
}

template <typename T>
const std::vector<T>& Required(const std::vector<T>* column, size_t size) {
  if (column == nullptr || column->size() != size) {
    throw BadInput("the samples are not of a mesh: they lack face, v0, v1, v2, b0, b1 or b2");
  }
  return *column;
}

}  // namespace

void AddSurfaceColumns(const Request& request, const Mesh& mesh, const Placement& placement,
                       ColumnPlan& plan) {
  const auto at = [&placement](size_t row) { return PointAt(placement.places, row); };
  plan.Add({"x", "y", "z"}, [&, at](size_t row) {
    if (placement.origins.empty() || !placement.origins[row].stays)
      return PositionOf(at(row), mesh);
    // To the last bit, which the way through the weights would not give.
    const double* earlier = &request.keep->coordinates[3 * size_t{placement.origins[row].row}];
    return Vec3{earlier[0], earlier[1], earlier[2]};
  });
  plan.Add({"face"}, [&, at](size_t row) { return std::array{PolygonOf(mesh, at(row).triangle)}; });
  plan.Add({"v0", "v1", "v2"}, [&, at](size_t row) { return mesh.triangles[at(row).triangle]; });
  plan.Add({"b0", "b1", "b2"}, [at](size_t row) { return at(row).weights; });
  plan.Add({"nx", "ny", "nz", "qx", "qy", "qz", "qw"}, [&, at](size_t row) {
    const SurfacePoint point = at(row);
    const Vec3 n = NormalAt(mesh, point);
    const Quaternion q =
        Orientation(request, n, TangentOf(mesh, point.triangle), placement.IdOf(row));
    return std::array{n[0], n[1], n[2], q[0], q[1], q[2], q[3]};
  });
  if (mesh.uvs.empty()) return;
  plan.Add({"u", "v"}, [&, at](size_t row) { return Interpolate(mesh.uvs, at(row)); });
}

bool NamesItsTriangles(const Samples& samples) {
  return std::ranges::all_of(std::array{"face", "v0", "v1", "v2", "b0", "b1", "b2"},
                             [&](const char* name) {
                               return std::ranges::count(samples.columns, name, &Column::name) > 0;
                             });
}

std::vector<SurfacePoint> SurfacePointsOf(const Mesh& mesh, const Samples& samples) {
  std::vector<SurfacePoint> points(samples.size());
  const auto indices = [&](auto name) {
    return &Required(samples.FindIndices(name), points.size());
  };
  const auto reals = [&](auto name) { return &Required(samples.FindReals(name), points.size()); };
  const std::vector<uint32_t>& faces = *indices("face");
  const std::array v = {indices("v0"), indices("v1"), indices("v2")};
  const std::array b = {reals("b0"), reals("b1"), reals("b2")};
  for (size_t i = 0; i < points.size(); ++i) {
    points[i] = {TriangleOf(mesh, faces[i], {(*v[0])[i], (*v[1])[i], (*v[2])[i]}),
                 {(*b[0])[i], (*b[1])[i], (*b[2])[i]}};
  }
  return points;
}

}  // namespace nesots
