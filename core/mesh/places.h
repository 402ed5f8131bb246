// Points of a mesh as rows of four numbers, the triangle and its weights, for code that serves
// every domain.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/geometry/point_set.h"
#include "core/mesh/surface_point.h"

namespace nesots {

[[nodiscard]] inline SurfacePoint PointAt(const PointSet& places, size_t i) {
  const std::span<const double> row = places[i];
  return {static_cast<uint32_t>(row[0]), {row[1], row[2], row[3]}};
}

[[nodiscard]] PointSet ToPlaces(std::span<const SurfacePoint> points);
[[nodiscard]] std::vector<SurfacePoint> FromPlaces(const PointSet& places);

}  // namespace nesots
