// Whole tables from given points and densities.
#pragma once

#include <span>
#include <vector>

#include "core/columns/columns.h"
#include "core/mesh/places.h"

namespace nesots {

// The first columns as points.
inline PointSet PointsOf(const Samples& samples, size_t width) {
  PointSet points(samples.size(), width);
  for (size_t k = 0; k < width; ++k) {
    const auto& values = std::get<std::vector<double>>(samples.columns[k].values);
    for (size_t i = 0; i < values.size(); ++i) points[i][k] = values[i];
  }
  return points;
}

inline Samples SpaceColumns(const Request& request, const PointSet& points,
                            const std::vector<double>& pdf) {
  ColumnPlan plan;
  const Placement placement = {.places = points, .count = points.size()};
  AddSpaceColumns(request, placement, [&] { return pdf; }, plan);
  return plan.Make(0, points.size());
}

inline Samples SurfaceColumns(const Mesh& mesh, std::span<const SurfacePoint> points,
                              const std::vector<double>& pdf) {
  const Request request;
  const Placement placement = {.places = ToPlaces(points), .count = points.size()};
  ColumnPlan plan;
  AddSurfaceColumns(request, mesh, placement, plan);
  AddDensityColumns({Geometry::kFlat, 2}, points.size(), [&] { return pdf; }, plan);
  return plan.Make(0, points.size());
}

}  // namespace nesots
