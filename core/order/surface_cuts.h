// Where `Bisect` cuts a piece of a mesh, so that both halves are compact along the surface.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/mesh/surface_point.h"
#include "core/mesh/unfolding.h"

namespace nesots {

// A small part of the mass on a mesh.
struct CutPoint {
  float key;
  float mass;
  uint32_t triangle;
  float second;  // The weights of the triangle's second and third corners.
  float third;

  [[nodiscard]] static CutPoint At(const SurfacePoint& point, float mass) {
    return {0, mass, point.triangle, static_cast<float>(point.weights[1]),
            static_cast<float>(point.weights[2])};
  }
};

// Immutable after construction, so threads may share it.
class SurfaceCuts {
 public:
  using Vector = std::array<float, 3>;

  // A triangle in floats, as seen from a vertex of the mesh.
  struct Facet {
    Vector corner;
    std::array<Vector, 2> sides;
    Vector normal;  // On the same side of the surface as its neighbours', however they are wound.
  };

  // `triangles` are the parts of `connectivity`, one after the other.
  // Lengths are in `unit`s.
  SurfaceCuts(const Mesh& mesh, const Connectivity& connectivity,
              std::span<const uint32_t> triangles, double unit);

  [[nodiscard]] Vec3 PositionOf(const CutPoint& atom) const {
    const Facet& facet = facets_[atom.triangle];
    const auto at = [&](int axis) {
      return facet.corner[axis] + atom.second * facet.sides[0][axis] +
             atom.third * facet.sides[1][axis];
    };
    return {at(0), at(1), at(2)};
  }

  // Cuts by a plane across the piece's longest axis, or else by the difference of the distances
  // along the surface to two far points, which follows limbs and folds.
  void SetKeys(std::span<CutPoint> piece) const;

 private:
  void SetKeysByDistances(std::span<CutPoint> piece) const;

  const Mesh& mesh_;
  Hinges hinges_;
  std::vector<Facet> facets_;
};

}  // namespace nesots
