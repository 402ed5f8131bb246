// The refinement of the default method. Samples push each other apart by a Gaussian force, and the
// target's mass pulls them by the same, so they come to rest where their blur equals the target's:
// the blue noise of Ahmed, Ren and Wonka 2022. An iteration takes linear time.
#pragma once

#include <cstddef>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/progress.h"
#include "core/relax/forces.h"
#include "core/relax/strata.h"

namespace nesots {

struct Dynamics {
  Kernel kernel;
  float step = 0;  // The move for a force, times the mass under the bell.
  float momentum = 0;
  int iterations = 0;
};

// Where a quarter of the mass is on plain tiles, the others take as many steps as those, but
// shorter ones. Elsewhere all count as rough.
struct RelaxSettings {
  Dynamics plain;  // On plain tiles,
  Dynamics rough;  // and on the others, whose forces have the errors of nodes and charts.
};

// Moves the samples but for the first `pinned`, and advances the running stage of `progress` to its
// end. The energy that it reports is the mean square of the forces, in spacings.
template <int kWidth>
[[nodiscard]] std::vector<ChartPoint<kWidth>> Relax(const Atlas<kWidth>& atlas, Start<kWidth> start,
                                                    size_t pinned, RelaxSettings settings,
                                                    Progress& progress);

}  // namespace nesots
