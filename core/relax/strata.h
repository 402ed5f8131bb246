#pragma once

#include <cstddef>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/random.h"

namespace nesots {

// Where the samples stand before they relax.
template <int kWidth>
struct Start {
  std::vector<ChartPoint<kWidth>> samples;
  // For each tile, the sum of the ways by which the target's mass has gone to become the samples,
  // in spacings. Its mean over a region tells how far they are off there.
  std::vector<Place<kWidth>> drifts;
};

// Near the centroids of `count` compact pieces of equal mass, tile after tile. Each connected part
// of the atlas has its share, rounded up or down.
template <int kWidth>
[[nodiscard]] Start<kWidth> StratumCentres(const Atlas<kWidth>& atlas, size_t count, Random random);

// The point, moved at random by up to so many of its spacings along each axis.
template <int kWidth>
[[nodiscard]] ChartPoint<kWidth> Shaken(const Atlas<kWidth>& atlas, ChartPoint<kWidth> point,
                                        float spacings, Random& random) {
  const float reach = spacings * point.spacing;
  for (float& x : point.place) x += reach * static_cast<float>(2 * random.Uniform() - 1);
  return {point.tile, atlas.Projected(point), point.spacing};
}

}  // namespace nesots
