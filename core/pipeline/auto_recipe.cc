#include "core/pipeline/auto_recipe.h"

#include <algorithm>
#include <array>

#include "core/domains/table.h"

namespace nesots {
namespace {

// A wider bell empties more of the spectrum's low band and leaves fewer rows, but takes more
// neighbours and more steps. A harder or wider core parts close pairs, but feeds the low band and
// the rows. The step is some two thirds of that at which the descent becomes unstable.

// A soft core, and a bell that 24 steps settle.
constexpr Dynamics kSupple = {
    {.sigma = 0.74, .reach = 2.35, .core = 1.01, .hardness = 0.8}, 3.2, 0.75};
// Next to no core, and a bell so wide that only hundreds of steps with little friction settle it.
constexpr Dynamics kDeep = {{.sigma = 1, .reach = 4.7, .core = 1, .hardness = 0.004}, 4, 0.97};
// A core that holds against the errors of nodes and charts, which hide any gain from a softer one.
constexpr Dynamics kFirm = {{.sigma = 0.74, .reach = 2.3, .core = 1.08, .hardness = 2.5}, 2, 0.7};
// As firm, but with a bell that makes no rows in hundreds of steps.
constexpr Dynamics kPatient = {{.sigma = 0.85, .reach = 2.7, .core = 1, .hardness = 3}, 2, 0.6};
// A core that reaches past a lattice's spacing, so that the samples crystallise.
constexpr Dynamics kHard = {{.sigma = 0.65, .reach = 2, .core = 1.2, .hardness = 6}, 0.5, 0.8};

// Each from fast to best.
constexpr std::array<RelaxSettings, 3> kNatural = {
    {{10, kFirm, kFirm}, {24, kSupple, kFirm}, {400, kDeep, kPatient}}};
constexpr std::array<RelaxSettings, 3> kPacked = {
    {{20, kHard, kHard}, {48, kHard, kHard}, {400, kHard, kHard}}};
constexpr std::array kAtomBudgets = {1 << 14, 1 << 16, 1 << 18};
constexpr std::array kPolishIterations = {0, 64, 128};
constexpr std::array kTransportEffort = {0.25, 1.0, 4.0};

// Above this count a sample is small beside most limbs of a mesh and most features of a density.
constexpr size_t kFewSamples = 1 << 15;

size_t EffortOf(const Request& request) {
  return std::min<size_t>(static_cast<size_t>(request.quality), 2);
}

// A few samples get many atoms each, since those cost nothing. Many get the fewest at which the
// nodes' noise leaves the gaps alone; a uniform target needs its nodes only along borders.
Resolution ResolutionFor(const Request& request, bool uniform, size_t count) {
  const double affordable = kAtomBudgets[EffortOf(request)] / static_cast<double>(count + 1);
  const double fewest = request.quality == Quality::kBest ? 8 : (uniform ? 3 : 4);
  const double atoms = std::clamp(affordable, fewest, uniform ? 16.0 : 64.0);
  const double nodes = std::min(atoms, request.quality == Quality::kBest ? 8.0 : 6.0);
  return {.atoms = atoms, .nodes = static_cast<float>(nodes)};
}

}  // namespace

Recipe RecipeFor(const Request& request, bool uniform, size_t count) {
  const bool packed = request.pattern == Pattern::kPacked;
  Recipe recipe = {ResolutionFor(request, uniform, count),
                   (packed ? kPacked : kNatural)[EffortOf(request)]};
  // Samples keep off the rims of two linked tiles, so links need not lead quite as far as forces.
  constexpr float kRims = 0.6;
  recipe.resolution.even_reach = recipe.relax.plain.kernel.reach - kRims;
  recipe.resolution.reach = recipe.relax.rough.kernel.reach - kRims;
  // The clearance is a little under the first percentile of the gaps on a smooth mesh.
  if (count <= kFewSamples) recipe.clearance = packed ? 0.88F : 0.8F;
  return recipe;
}

SlicedSettings PolishSettings(const Measure& target, const Request& request, size_t count) {
  SlicedOptions options = request.sliced;
  if (options.iterations == 0 && std::holds_alternative<EnvironmentMap>(request.density) &&
      count <= kFewSamples) {
    options.iterations = kPolishIterations[EffortOf(request)];
  }
  if (options.slices == 0) options.slices = 64;
  if (options.step == 0) options.step = 0.3 * target.space().dimension;
  SlicedSettings settings = TunedSettings(target.space(), target.IsHomogeneous(), count, options);
  settings.iterations = options.iterations;
  if (!target.IsHomogeneous()) settings.bank = std::max(256, settings.slices);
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
