#pragma once

#include <vector>

#include "core/base/progress.h"
#include "core/mesh/surface_point.h"
#include "nesots/data.h"

namespace nesots {

// The nearest place on the mesh to each position of `start`. Throws `Error` if the list is
// malformed, or if a position is further from the surface than a hundredth of the diagonal of the
// mesh's bounding box. Requires a mesh that `CheckMesh` accepts.
[[nodiscard]] std::vector<SurfacePoint> LocateOnMesh(const PointList& start, const Mesh& mesh,
                                                     const Progress& progress);

}  // namespace nesots
