#pragma once

#include <cstddef>
#include <vector>

#include "core/analysis/surroundings.h"
#include "core/base/progress.h"

namespace nesots {

// A point set as its pair statistics need it. The centres are some or all of its own points.
struct Specimen {
  int dimension = 2;
  size_t count = 0;               // Of the whole set, even if only some of its points are here.
  std::vector<double> densities;  // Of the target, at each centre.
  Surroundings points;
  // A fine draw from the target. Without one, the target is taken to be flat and even near a
  // centre.
  Surroundings references;
  size_t reference_count = 0;
};

// Lengths are in local spacings: on a surface, that of a hexagonal lattice of the local density; in
// other dimensions, the side of a cube that holds one point's share.
struct PairStatistics {
  size_t measured =
      0;  // The points whose gap to a neighbour was measured. The gaps are zero if none.
  double mean_gap = 0;
  double p1_gap = 0;
  double min_gap = 0;
  double mean_distance = 0;  // The mean gap in the domain's own unit.
  // In dimension 2, the mean length of the mean of exp(6 i angle) over each point's six nearest.
  double order = 0;

  // Pairs found over pairs that independent points would have, by distance.
  std::vector<double> distances;
  std::vector<double> correlation;
};

// The distance within which a point has some dozens of neighbours.
[[nodiscard]] double ChooseReach(const Specimen& pattern);

// Looks as far as `reach` around a few thousand of the points at most.
[[nodiscard]] PairStatistics MeasurePairs(const Specimen& pattern, double reach,
                                          const Progress& progress);

}  // namespace nesots
