#pragma once

#include <vector>

#include "nesots/data.h"

namespace nesots {

// The absolute mean curvature of a mesh. Both lists have three entries for each triangle.
struct Curvatures {
  // Where the surface is smooth, at each corner: 1 / r on a sphere of radius r.
  std::vector<double> corners;
  // Where it has a crease along a side, this triangle's half of the integral over that crease.
  std::vector<double> creases;
  // How far from a crease its curvature may be spread, so that samples can follow it.
  double reach = 0;
};

// The mesh may be open, unwelded or of mixed winding; a border does not count as a bend. Requires a
// mesh that `CheckMesh` accepts.
[[nodiscard]] Curvatures MeanCurvatures(const Mesh& mesh);

}  // namespace nesots
