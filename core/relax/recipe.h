// The tuned settings of `Method::kAuto`. docs/methods.md gives what they reach.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/atlas/atlas.h"
#include "core/relax/forces.h"
#include "nesots/request.h"

namespace nesots {

struct Dynamics {
  Kernel kernel;
  float step = 0;  // The move for a force, times the mass under the bell.
  float momentum = 0;
  int iterations = 0;
};

struct Recipe {
  double atoms = 0;  // For each sample, the points of mass that the strata are made of,
  float nodes = 0;   // and the nodes that those are condensed to.
  Dynamics smooth;
  Dynamics rough;  // Where the forces have the errors of nodes.
  Core of_strangers;
  float distance = 0;  // That strangers should keep in space, in the target's lengths.
  size_t most_in_cell = 0;
  float margin = 0;  // In spacings, as far as its samples move.
};

// A larger cell has less margin for each sample, but takes more memory and makes a window dearer.
[[nodiscard]] constexpr size_t MostInCell(int dimension) {
  return dimension == 2 ? 1 << 16 : 1 << 17;
}

[[nodiscard]] Recipe RecipeFor(const Request& request, const Atlas::Facts& facts);

}  // namespace nesots
