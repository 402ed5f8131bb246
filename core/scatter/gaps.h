#pragma once

#include <cstddef>
#include <functional>

#include "core/base/random.h"
#include "core/domains/target.h"

namespace nesots {

// The gap that a new sample needs where the target has that density.
using NeededGap = std::function<double(double density)>;

// In place of `Target::Draw`, for gaps in only a part of the target.
using DrawPlaces = std::function<Places(size_t count, Random random)>;

// Adds samples in the widest gaps, measured in local spacings, until there are `count` or no gap is
// wide enough. No sample moves.
void FillGaps(const Target& target, size_t count, const NeededGap& needed, Random random,
              Placement& placement, const DrawPlaces& draw_places = {});

// The most places that it tries at once among so many samples.
[[nodiscard]] size_t MostCandidates(size_t samples);

// `FillGaps`, but only at these places. It leaves the origins alone.
void FillFrom(const Target& target, const Places& places, size_t count, const NeededGap& needed,
              Placement& placement);

}  // namespace nesots
