#include "core/pipeline/auto_recipe.h"

#include <algorithm>
#include <array>

namespace nesots {
namespace {

constexpr Forces kFirm = {.blur = 0.14, .repulsion = 0.3, .range = 0.96};
constexpr Forces kTight = {.blur = 0.14, .repulsion = 0.3, .range = 1};

// Each from fast to best.
constexpr std::array<Recipe, 3> kDimension2 = {{
    {{.atoms = 8, .side = 3, .links = 12, .reach = 0.9, .flatness = 0},
     {.iterations = 12, .candidates = 9, .forces = kFirm}},
    {{.atoms = 20, .side = 4, .links = 17, .reach = 1.4, .flatness = 0.7},
     {.iterations = 40, .candidates = 12, .forces = kFirm}},
    {{.atoms = 48, .side = 6, .links = 20, .reach = 1.7, .flatness = 0.85},
     {.iterations = 300, .candidates = 14, .forces = kTight}},
}};
constexpr std::array<Recipe, 3> kDimension3 = {{
    {{.atoms = 16, .side = 2, .links = 32}, {.iterations = 12, .candidates = 18, .forces = kFirm}},
    {{.atoms = 40, .side = 3, .links = 48}, {.iterations = 60, .candidates = 24, .forces = kFirm}},
    {{.atoms = 96, .side = 4, .links = 64},
     {.iterations = 300, .candidates = 30, .forces = kTight}},
}};
constexpr std::array kPolishIterations = {0, 24, 48};
constexpr std::array kTransportEffort = {0.25, 1.0, 4.0};

static_assert(size_t{kDimension3.back().relax.candidates} <= kMostCandidates);
static_assert(kDimension3.back().resolution.side <= 4 && 4 * 4 * 4 <= kMostNodes);

// Above this count a sample is small beside most features of a density, and drift is negligible.
constexpr size_t kFewSamples = 1 << 15;

bool IsEven(const Request& request) { return std::holds_alternative<Uniform>(request.density); }

}  // namespace

Recipe RecipeFor(const Request& request, int dimension, size_t count) {
  Recipe recipe =
      (dimension == 2 ? kDimension2 : kDimension3)[static_cast<size_t>(request.quality)];
  // A wider blur evens out longer waves, where no detail of the target stands in its way.
  if (IsEven(request) && request.domain != Domain::kMesh) recipe.relax.forces.blur = 0.22;
  if (!IsEven(request) && dimension == 2 && count <= kFewSamples &&
      request.quality != Quality::kFast) {
    recipe.resolution.atoms *= 2;
    ++recipe.resolution.side;
  }
  return recipe;
}

SlicedSettings PolishSettings(const Measure& target, const Request& request, size_t count) {
  SlicedOptions options = request.sliced;
  if (options.iterations == 0 && !IsEven(request) && count <= kFewSamples) {
    options.iterations = kPolishIterations[static_cast<size_t>(request.quality)];
  }
  if (options.slices == 0) options.slices = 64;
  if (options.step == 0) options.step = 0.15 * target.space().dimension;
  SlicedSettings settings = TunedSettings(target.space(), target.IsHomogeneous(), count, options);
  settings.iterations = options.iterations;
  if (!target.IsHomogeneous()) settings.bank = std::max(256, settings.slices);
  return settings;
}

SlicedSettings TransportSettings(const Measure& target, const Request& request, size_t count) {
  SlicedSettings settings =
      TunedSettings(target.space(), target.IsHomogeneous(), count, request.sliced);
  if (request.sliced.iterations == 0) {
    settings.iterations = static_cast<int>(settings.iterations *
                                           kTransportEffort[static_cast<size_t>(request.quality)]);
  }
  return settings;
}

uint64_t AutoMemory(const Request& request, size_t count) {
  constexpr std::array<uint64_t, 3> kBytes2 = {950, 1550, 3250};
  constexpr std::array<uint64_t, 3> kBytes3 = {2500, 5000, 11'500};
  const int fixed = FactsOf(request.domain).dimension;
  const int dimension = fixed > 0 ? fixed : request.dimension;
  if (dimension != 2 && dimension != 3) return 0;
  return count * (dimension == 3 ? kBytes3 : kBytes2)[static_cast<size_t>(request.quality)];
}

}  // namespace nesots
