#include "core/pipeline/auto_recipe.h"

#include <algorithm>
#include <array>

#include "core/request/table.h"

namespace nesots {
namespace {

// A wider bell empties more of the spectrum's low band and leaves fewer rows, but takes more
// neighbours and more steps. A harder or wider core parts close pairs, but feeds the low band and
// the rows. The step is some two thirds of that at which the descent becomes unstable.

// A core that holds against the errors of nodes and charts, which hide any gain from a softer one.
constexpr Kernel kFirm = {.sigma = 0.7, .reach = 2, .core = 1.06, .hardness = 2.5, .cohesion = 1};
// A soft core, and a bell that some twenty steps settle.
constexpr Kernel kSupple = {.sigma = 0.74, .reach = 2.35, .core = 1.01, .hardness = 0.8};
// The two again for longer runs, in which those would make rows.
constexpr Kernel kWideFirm = {
    .sigma = 0.72, .reach = 2.05, .core = 1.05, .hardness = 2.5, .cohesion = 1};
constexpr Kernel kWideSupple = {.sigma = 0.82, .reach = 2.9, .core = 1, .hardness = 0.35};
// A core that reaches past a lattice's spacing, so that the samples crystallise.
constexpr Kernel kHard = {.sigma = 0.65, .reach = 1.9, .core = 1.2, .hardness = 6, .cohesion = 1.6};

// Each from fast to best: the kernel, step, momentum and iterations, on plain tiles and on others.
constexpr std::array<RelaxSettings, 3> kNatural = {{
    {{kFirm, 1.7, 0.74, 8}, {kFirm, 1.7, 0.74, 8}},
    {{kSupple, 3.5, 0.68, 16}, {kFirm, 1.7, 0.74, 13}},
    {{kWideSupple, 3.5, 0.8, 64}, {kWideFirm, 1.6, 0.68, 24}},
}};
constexpr std::array<RelaxSettings, 3> kPacked = {{
    {{kHard, 0.5, 0.8, 16}, {kHard, 0.5, 0.8, 16}},
    {{kHard, 0.65, 0.75, 32}, {kHard, 0.65, 0.75, 32}},
    {{kHard, 0.5, 0.9, 300}, {kHard, 0.5, 0.8, 200}},
}};

// Only on a seamless target are the forces exact, so that the low band goes on falling.
constexpr Dynamics kThorough = {kSupple, 3.5, 0.75, 24};
// Next to no core, and a bell so wide that only hundreds of steps with little friction settle it.
constexpr Dynamics kDeep = {{.sigma = 1, .reach = 4.7, .core = 1, .hardness = 0.004}, 4, 0.97, 400};

constexpr std::array kAtomBudgets = {1 << 14, 1 << 16, 1 << 18};
constexpr std::array kPolishIterations = {0, 40, 128};
constexpr std::array kTransportEffort = {0.25, 1.0, 4.0};

// Above this count a sample is small beside most limbs of a mesh and most features of a density.
constexpr size_t kFewSamples = 1 << 15;

size_t EffortOf(const Request& request) {
  return std::min<size_t>(static_cast<size_t>(request.quality), 2);
}

// A few samples get many atoms each, since those cost nothing. Many get the fewest at which the
// nodes' noise leaves the gaps alone.
Resolution ResolutionFor(const Request& request, bool uniform, size_t count) {
  const bool best = request.quality == Quality::kBest;
  const double affordable = kAtomBudgets[EffortOf(request)] / static_cast<double>(count + 1);
  const double atoms = std::clamp(affordable, best ? 8.0 : 3.0, uniform ? 10.0 : best ? 64 : 20);
  // Few samples can afford nodes wherever a mesh curves, and long runs need them.
  const float even_misfit = best ? 0.004F : count <= kFewSamples ? 0.015F : 0.06F;
  return {.atoms = atoms,
          .nodes = static_cast<float>(std::min(atoms, best ? 8.0 : 5.0)),
          .even_misfit = even_misfit};
}

}  // namespace

Recipe RecipeFor(const Request& request, Evenness evenness, int dimension, size_t count) {
  const bool packed = request.pattern == Pattern::kPacked;
  Recipe recipe = {ResolutionFor(request, evenness != Evenness::kUneven, count),
                   (packed ? kPacked : kNatural)[EffortOf(request)]};
  if (!packed && evenness == Evenness::kSeamless) {
    if (request.quality == Quality::kStandard) recipe.relax.plain = kThorough;
    if (request.quality == Quality::kBest && dimension == 2) recipe.relax.plain = kDeep;
  }
  if (packed && dimension == 3) recipe.relax.plain.iterations *= 3;  // Solids set more slowly.
  // The cohesion that keeps a border's row at its centroids would crowd the peaks of a density.
  // Even half of it adds a quarter to the shading error of lights, which have no border.
  const bool lights = !packed && std::holds_alternative<EnvironmentMap>(request.density);
  if (evenness == Evenness::kUneven) recipe.relax.rough.kernel.cohesion *= lights ? 0 : 0.5F;
  // Samples keep off the rims of two linked tiles, so links need not lead quite as far as forces.
  // What that leaves out matters even less among the errors of rough tiles.
  recipe.resolution.even_reach = recipe.relax.plain.kernel.reach - 0.6F;
  recipe.resolution.reach = recipe.relax.rough.kernel.reach - 0.8F;
  // The clearance is a little under the first percentile of the gaps on a smooth mesh.
  if (count <= kFewSamples) recipe.clearance = packed ? 0.85F : 0.8F;
  return recipe;
}

SlicedSettings PolishSettings(const Measure& target, const Request& request, size_t count) {
  SlicedOptions options = request.sliced;
  // Lights and sample tables serve integrals. A solid box gains a sixteenth in discrepancy.
  const bool table = request.domain == Domain::kBox && request.dimension == 3 && !request.periodic;
  if (options.iterations == 0 && count <= kFewSamples &&
      (table || std::holds_alternative<EnvironmentMap>(request.density))) {
    options.iterations = kPolishIterations[EffortOf(request)];
  }
  if (options.slices == 0) options.slices = 64;
  if (options.step == 0) options.step = 0.45 * target.space().dimension;
  SlicedSettings settings = TunedSettings(target.space(), target.IsHomogeneous(), count, options);
  settings.iterations = options.iterations;
  // With half as many tables the shading error grows by a tenth.
  if (!target.IsHomogeneous()) settings.bank = std::max(512, settings.slices);
  return settings;
}

SlicedSettings TransportSettings(const Measure& target, const Request& request, size_t count) {
  SlicedSettings settings =
      TunedSettings(target.space(), target.IsHomogeneous(), count, request.sliced);
  if (request.sliced.iterations == 0) {
    settings.iterations =
        static_cast<int>(settings.iterations * kTransportEffort[EffortOf(request)]);
  }
  return settings;
}

uint64_t AutoMemory(const Request& request, size_t count) {
  const int fixed = FactsOf(request.domain).dimension;
  const int dimension = fixed > 0 ? fixed : request.dimension;
  if (dimension != 2 && dimension != 3) return 0;
  // The peak is either while atoms and nodes are both there, or while the samples relax.
  const bool uniform = std::holds_alternative<Uniform>(request.density);
  const Resolution resolution = ResolutionFor(request, uniform, count);
  const double wide = request.quality == Quality::kBest ? 2 : 1;  // For its longer reach.
  const double cutting = resolution.atoms * (dimension == 2 ? 52 : 68);
  const double relaxing =
      resolution.nodes * 20 + (dimension == 2 ? 100 + 40 * wide : 120 + 120 * wide);
  constexpr uint64_t kFixedBytes = 32 << 20;  // The polish, the clearance and spare atoms.
  return kFixedBytes +
         static_cast<uint64_t>(static_cast<double>(count) * std::max(cutting, relaxing));
}

}  // namespace nesots
