#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/measure/surface_field.h"
#include "core/mesh/surface_point.h"
#include "nesots/request.h"

namespace nesots {

// A probability measure on a mesh. It refers to the mesh and the density, which must outlive it.
// Immutable after construction, so threads may share it.
class SurfaceMeasure {
 public:
  // Throws `Error` if the mesh is malformed or has no area, or if the density is unfit for it.
  SurfaceMeasure(const Mesh& mesh, const Density& density);

  // The same for any field, which `make_field` makes once the mesh has been checked.
  SurfaceMeasure(const Mesh& mesh,
                 const std::function<std::unique_ptr<SurfaceField>()>& make_field);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] const SurfaceField& field() const { return *field_; }

  // The integral of the density as it was given.
  [[nodiscard]] double Total() const { return total_ * field_->Unit(); }

  // One for each triangle. They sum to one.
  [[nodiscard]] std::span<const double> masses() const { return masses_; }

  // True only if the density is the same on the whole mesh.
  [[nodiscard]] bool IsUniform() const { return field_->IsConstant(); }

  // The triangles of faces that coincide with another. They have no mass, so that a sheet with
  // faces on both sides counts once.
  [[nodiscard]] std::span<const uint32_t> repeated() const { return repeated_; }

  // False if the triangle's corners are in line up to rounding. It then has no mass either.
  [[nodiscard]] bool HasArea(uint32_t triangle) const;

  // The mass of a facet over the area of its triangle.
  [[nodiscard]] double MassOf(const Facet& facet) const { return field_->MassOf(facet) / total_; }

  // The mass by unit area.
  [[nodiscard]] double DensityAt(const SurfacePoint& point) const {
    return field_->At(point) / total_;
  }

  // `count` distinct points of equal mass on the given triangles, stratified along their order.
  // Requires that they have mass.
  [[nodiscard]] std::vector<SurfacePoint> Draw(std::span<const uint32_t> triangles, size_t count,
                                               Random random) const;

  // The same on all triangles.
  [[nodiscard]] std::vector<SurfacePoint> Draw(size_t count, Random random) const;

  // Moves each point at which the density is zero to a place nearby at which it is not, and parts
  // points that coincide.
  void Confine(std::span<SurfacePoint> points, Random random) const;

 private:
  // The points that lie outside the support or repeat an earlier one.
  [[nodiscard]] std::vector<uint32_t> Strays(std::span<const SurfacePoint> points) const;

  // Looks for a place with mass nearby on the point's own triangle, for one of `count` samples.
  [[nodiscard]] bool Nudge(SurfacePoint& point, size_t count, Random random) const;

  const Mesh& mesh_;
  std::unique_ptr<SurfaceField> field_;
  std::vector<double> masses_;
  std::vector<uint32_t> repeated_;
  double total_ = 0;  // The integral of the field.
};

// The points' positions, as points of a flat space of dimension 3.
[[nodiscard]] PointSet PositionsOf(std::span<const SurfacePoint> points, const Mesh& mesh);

}  // namespace nesots
