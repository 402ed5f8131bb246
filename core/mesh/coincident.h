#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// The triangles, in rising order, of the faces that have the same corners in space as another, in
// any order or winding. Of each set the face with most mass is left out of the list, and of equal
// ones the first. Requires a mesh that `CheckMesh` accepts, and a mass for each triangle.
[[nodiscard]] std::vector<uint32_t> RepeatedTriangles(const Mesh& mesh,
                                                      std::span<const double> masses);

}  // namespace nesots
