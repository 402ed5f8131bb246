#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "core/base/progress.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "core/mesh/surface_point.h"
#include "core/mesh/unfolding.h"

namespace nesots {

struct Sighting {
  double distance = 0;  // Geodesic.
  double angle = 0;     // From any one direction. It holds on a surface, and for the seven nearest.
};

// Gives, in any order and as seen from one of a set of centres, the points of another
// set that lie within a reach of it. Threads may share it.
using Surroundings = std::function<std::vector<Sighting>(size_t centre, double reach)>;

[[nodiscard]] Surroundings SurroundingsIn(const Space& space, PointSet centres, PointSet points);

// Distances are measured in an unfolding of the triangles around the centre, in the hinges' unit.
// It refers to the hinges and the progress.
[[nodiscard]] Surroundings SurroundingsOn(const Hinges& hinges, std::vector<SurfacePoint> centres,
                                          std::vector<SurfacePoint> points,
                                          const Progress& progress);

}  // namespace nesots
