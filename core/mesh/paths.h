#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/unfolding.h"
#include "nesots/data.h"

namespace nesots {

// A little of the mass on a mesh.
struct PathPoint {
  Vec3 position;
  uint32_t triangle;
  float mass;
  float key;
};

// Takes keys along some direction in space. Gives keys by which a cut leaves both halves compact
// along the surface: the difference of the distances to two far points. Paths cross only the
// triangles of the points.
//
// If those fall into sheets that can be shared out fairly, it gives the lowest keys to some whole
// sheets instead, and returns their mass. Otherwise it returns zero.
double SetKeysByPaths(const Mesh& mesh, const Hinges& hinges, std::span<PathPoint> points);

}  // namespace nesots
