#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots {

inline constexpr uint32_t kNoClass = ~uint32_t{0};

// Gives a class to each point whose entry is `kNoClass`, so that each class is well spread and all
// together come as near to the shares as they can.
void AssignClasses(const Space& space, const PointSet& points, std::span<const double> shares,
                   Random random, std::span<uint32_t> classes);

// The classes of one cell of a larger set. `points` are the cell's own samples, then those of its
// margin. `rows` are their distinct rows in the whole set of `count`; the first `own` are
// consecutive. Returns the classes of the first `own`. Give every cell the same `random`: their
// totals are then the shares of `count`, rounded, and their borders hardly show. It
// is quick, and the classes are even over long distances, if runs of rows are compact.
[[nodiscard]] std::vector<uint32_t> ClassesInCell(const Space& space, const PointSet& points,
                                                  std::span<const uint64_t> rows, size_t own,
                                                  uint64_t count, std::span<const double> shares,
                                                  Random random);

}  // namespace nesots
