// Factors of a density on a mesh that are one or zero.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/measure/surface_field.h"
#include "nesots/request.h"

namespace nesots {

struct Mask {
  std::string name;  // What an error calls it.
  // Negative where the mask is zero. Its size is a distance within which, on that triangle, the
  // sign stays the same.
  std::function<double(const Vec3& position, uint32_t triangle)> clearance;
  double grain = INFINITY;  // Over this distance, the clearance may be taken to be linear.
};

// The product of a field and of masks. Throws `Error` if nothing is left, and names the mask that
// removed the last of it.
[[nodiscard]] std::unique_ptr<SurfaceField> Masked(const Mesh& mesh,
                                                   std::unique_ptr<SurfaceField> field,
                                                   std::vector<Mask> masks);

// The request's density with all of its factors. It refers to the request.
[[nodiscard]] std::unique_ptr<SurfaceField> FieldOf(const Request& request);

// Zero where no ray leads from either side of the surface out of the mesh.
[[nodiscard]] Mask ExposureMask(const Mesh& mesh);

}  // namespace nesots
