// Fewer specks that stand for the same mass.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"

namespace nesots {

// All the mass, at its centroid.
template <int kWidth>
[[nodiscard]] Speck<kWidth> Merged(std::span<const Speck<kWidth>> specks) {
  Speck<kWidth> sum = {};
  for (const Speck<kWidth>& speck : specks) {
    sum.place += speck.mass * speck.place;
    sum.mass += speck.mass;
  }
  if (sum.mass < 1e-30F) return specks.front();
  return {1 / sum.mass * sum.place, sum.mass};
}

// The centroids of `count` compact pieces of equal mass. A speck on a cut is shared, so the whole
// keeps its centroid. Overwrites the specks.
template <int kWidth>
[[nodiscard]] std::vector<Speck<kWidth>> Condensed(std::span<Speck<kWidth>> specks, size_t count);

}  // namespace nesots
