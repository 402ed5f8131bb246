// Finds where an earlier result no longer suits a density.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/geometry/point_set.h"
#include "core/measure/surface_measure.h"

namespace nesots {

// An earlier sample that still has mass under it.
struct Survivor {
  SurfacePoint point;
  uint32_t row = 0;
  double spacing = 0;  // The side of a sample's square there, by the new density.
  double growth = 1;   // The new samples to an area there, over the earlier ones.
  bool free = false;   // It is at or beside a change, and so may move.
};

struct Changes {
  std::vector<Survivor> survivors;
  // Points that cover the changes, each with its spacing.
  PointSet sites = PointSet(0, 3);
  std::vector<double> spacings;
  double usual_growth = 1;  // The median.
};

// A change of the count alone is none: it makes every `growth` the same.
[[nodiscard]] Changes FindChanges(const SurfaceMeasure& target, const PointList& earlier,
                                  size_t count);

[[nodiscard]] PointSet PositionsOf(std::span<const Survivor> survivors, const Mesh& mesh);

}  // namespace nesots
