#include "core/relax/recipe.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/request/whole.h"

namespace nesots {
namespace {

// A wider bell empties more of the spectrum's low band and leaves fewer rows, but takes more
// neighbours and more steps. A harder or wider core parts close pairs, but feeds the low band and
// the rows. The step is some two thirds of that at which the descent becomes unstable.

// A core that holds against the errors of nodes, which hide any gain from a softer one.
constexpr Kernel kFirm = {.sigma = 0.7, .reach = 2.2, .core = {1.06, 3}, .cohesion = 1.4};
// A soft core, and a bell that some twenty steps settle.
constexpr Kernel kSupple = {.sigma = 0.74, .reach = 2.5, .core = {1.01, 0.8}};
// One between the two, which settles in a few steps.
constexpr Kernel kBrisk = {.sigma = 0.72, .reach = 2.3, .core = {1.05, 1.5}};
// The first two again for longer runs, in which those would make rows. There a border that
// coheres would also have time to squeeze all the samples within.
constexpr Kernel kWideFirm = {.sigma = 0.72, .reach = 2.3, .core = {1.05, 3}, .cohesion = 0.1};
constexpr Kernel kWideSupple = {.sigma = 0.82, .reach = 3, .core = {1, 0.35}, .power = 32};
// A core that reaches past a lattice's spacing, so that the samples crystallise.
constexpr Kernel kHard = {.sigma = 0.65, .reach = 2, .core = {1.2, 6}, .cohesion = 1.6};

struct Effort {
  Dynamics smooth;
  Dynamics rough;
  float margin;  // What the held samples disturb travels over half a spacing in each step.
};

// Each from fast to best. A dynamics is a kernel, a step, a momentum and a number of steps.
constexpr std::array<Effort, 3> kNatural = {{
    {{kBrisk, 2.6, 0.64, 9}, {kFirm, 1.7, 0.74, 9}, 6},
    {{kSupple, 3.5, 0.68, 14}, {kFirm, 1.7, 0.74, 13}, 8},
    {{kWideSupple, 3.5, 0.8, 64}, {kWideFirm, 1.6, 0.68, 24}, 36},
}};
constexpr std::array<Effort, 3> kPacked = {{
    {{kHard, 0.5, 0.8, 16}, {kHard, 0.5, 0.8, 16}, 12},
    {{kHard, 0.65, 0.75, 32}, {kHard, 0.65, 0.75, 32}, 19},
    {{kHard, 0.5, 0.9, 300}, {kHard, 0.5, 0.8, 200}, INFINITY},
}};

// Only on a seamless target are the forces exact, so that the low band goes on falling.
constexpr Dynamics kThorough = {kSupple, 3.5, 0.75, 24};
// Next to no core, and a bell so wide that only hundreds of steps with little friction settle it.
constexpr Dynamics kDeep = {
    {.sigma = 1, .reach = 4.7, .core = {1, 0.004}, .power = 32}, 4, 0.97, 400};

constexpr std::array kAtomBudgets = {16'000, 50'000, 250'000};

// Solids need more steps too, but a wider margin would be most of their work. So there the extra
// steps fade out as the count nears that of a full cell.
void MakeThorough(const Atlas::Facts& facts, Recipe& recipe) {
  const double full = static_cast<double>(facts.count) / static_cast<double>(MostInCell(3));
  const double share = facts.dimension == 2 ? 1 : std::max(1 - full, 0.0);
  Dynamics& smooth = recipe.smooth;
  smooth.momentum = std::lerp(smooth.momentum, kThorough.momentum, static_cast<float>(share));
  smooth.iterations +=
      static_cast<int>(std::lround(share * (kThorough.iterations - smooth.iterations)));
  recipe.rough.iterations += static_cast<int>(std::lround(4 * share));
  if (facts.dimension == 2) recipe.margin = 15;
}

}  // namespace

Recipe RecipeFor(const Request& request, const Atlas::Facts& facts) {
  const bool packed = request.pattern == Pattern::kPacked;
  const bool best = request.quality == Quality::kBest;
  const size_t level = std::min<size_t>(static_cast<size_t>(request.quality), 2);
  const Effort& effort = (packed ? kPacked : kNatural)[level];
  // A few samples get many atoms each, since those cost nothing. Many get the fewest at which the
  // nodes' noise leaves the gaps alone.
  const double affordable = kAtomBudgets[level] / static_cast<double>(facts.count);
  const double atoms =
      std::clamp(affordable, best ? 8.0 : 3.0, best && !facts.uniform ? 64.0 : 16.0);
  Recipe recipe = {.atoms = atoms,
                   .nodes = static_cast<float>(std::min(atoms, 8.0)),
                   .smooth = effort.smooth,
                   .rough = effort.rough,
                   .of_strangers = {1, 3},
                   .distance = static_cast<float>(request.min_distance),
                   .most_in_cell = IsOneCell(request) ? facts.count : MostInCell(facts.dimension),
                   .margin = effort.margin};
  if (!packed && request.quality == Quality::kStandard &&
      (facts.seamless || facts.dimension == 3)) {
    MakeThorough(facts, recipe);
  }
  if (!packed && best && facts.seamless && facts.dimension == 2) recipe.smooth = kDeep;
  if (packed && facts.dimension == 3) {  // Solids set more slowly.
    recipe.smooth.iterations *= 3;
    recipe.rough.iterations *= 3;
  }
  if (facts.dimension == 3) {  // There the outermost shell holds more of the force.
    recipe.smooth.kernel.reach += 0.3F;
    recipe.rough.kernel.reach += 0.1F;
    // Much of a solid is near its border, where more cohesion would add to the discrepancy.
    if (!packed) recipe.rough.kernel.cohesion *= 0.1F;
  }
  // The cohesion that keeps a border's row at its centroids would crowd the peaks of a density.
  // Even half of it adds a quarter to the shading error of lights, which have no border.
  const bool lights = !packed && std::holds_alternative<EnvironmentMap>(request.density);
  if (!facts.uniform) recipe.rough.kernel.cohesion *= lights ? 0 : 0.5F;
  return recipe;
}

}  // namespace nesots
