#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/geometry/point_set.h"

namespace nesots {

// The rows of a scan among which samples are chosen: all where it is sparse, and enough where it is
// dense. Together they stand for the curve, surface or solid that was scanned.
struct Sites {
  std::vector<uint32_t> rows;
  PointSet positions;
  std::vector<double> extents;  // The length, area or volume that each stands for.
  int dimension = 2;
};

// For `count` samples, or if that is zero, for samples that are `gap` apart. There are fewer sites
// than `count` only if there are fewer distinct rows.
[[nodiscard]] Sites FindSites(const PointSet& scan, size_t count, double gap);

}  // namespace nesots
