// The method leaves few close pairs along the domain, but knows nothing of those across a thin
// wall. One of each pair goes, and comes back in the widest gap.
#include "core/scatter/separation.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/request/validate.h"
#include "core/scatter/gaps.h"

namespace nesots {
namespace {

// With this many samples to a ball of the distance, for each dimension and one more, a hundredth of
// a packed pattern's pairs are too close. With more, the losses outgrow the gain.
constexpr double kPacking = 0.93;
// Up to this part of what fits, the same holds of a natural pattern.
constexpr double kNaturalPart = 0.8;

// But for a hundredth of the mass, so that a speck does not thin out all the rest.
double PeakDensity(const Target& target) {
  std::vector<double> densities = target.Densities(target.Draw(4096, Random(0)));
  std::ranges::sort(densities);
  return densities[densities.size() * 99 / 100];
}

// Those that remain if each gives way to the ones before it, and first to those that are kept.
std::vector<uint32_t> ClearSamples(const Target& target, const Placement& placement,
                                   double distance) {
  const PointSet positions = target.Positions(placement.places);
  const Neighbours tree(target.space(), positions);
  std::vector<uint8_t> clear(positions.size());
  ParallelFor(clear.size(), 1024, [&](size_t i) {
    clear[i] = clear.size() == 1 || tree.Nearest(positions[i], 2).back().distance > distance;
  });
  for (const bool kept : {true, false}) {
    for (size_t i = 0; i < clear.size(); ++i) {
      if (clear[i] != 0 || kept != (!placement.origins.empty() && placement.origins[i].stays))
        continue;
      clear[i] = std::ranges::none_of(tree.Within(positions[i], distance),
                                      [&](const Neighbour& near) { return clear[near.index]; });
    }
  }
  std::vector<uint32_t> samples;
  for (uint32_t i = 0; i < clear.size(); ++i) {
    if (clear[i] != 0) samples.push_back(i);
  }
  return samples;
}

}  // namespace

double CountThatFits(const Target& target, double distance) {
  const Space flat = {Geometry::kFlat, target.dimension()};
  const double mass = PeakDensity(target) * flat.BallVolume(distance);
  return std::max(std::floor(kPacking * (flat.dimension + 1) / mass), 1.0);
}

Placement SpreadApart(const Target& target, const Request& request, size_t count,
                      Progress& progress) {
  const bool alone = FillsUp(request);
  const double fitting = CountThatFits(target, request.min_distance);
  const auto wanted = static_cast<double>(count);
  std::optional<Request> packed;
  if (wanted > kNaturalPart * fitting && request.pattern != Pattern::kPacked) {
    packed.emplace(request).pattern = Pattern::kPacked;
  }
  const size_t first =
      request.start || request.keep ? count : static_cast<size_t>(std::min(wanted, fitting));
  Placement placement = target.Spread(packed ? *packed : request, first, progress);

  progress.Begin("separate", 0.5);
  // Other programs must find the same, however they round.
  const double distance = request.min_distance * (1 + 1e-12);
  placement = placement.Only(ClearSamples(target, placement, distance));
  // What does not fit where the density is high must not spill over to where it is low.
  const double peak = wanted >= fitting ? PeakDensity(target) : 0;
  const auto needed = [&](double density) {
    return distance * std::max(std::pow(peak / density, 1.0 / target.dimension()), 1.0);
  };
  FillGaps(target, alone ? CountLimit(request) : count, needed, Random(request.seed), placement);
  if (alone || placement.places.size() == count) return placement;
  throw BadField("min_distance", "{} samples do not fit at a distance of {}; about {} would", count,
                 request.min_distance, placement.places.size());
}

}  // namespace nesots
