#include "core/pipeline/spacing.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/base/parallel.h"
#include "core/measure/disc_mass.h"

namespace nesots {
namespace {

// The mean gap between samples, over the radius of a ball that holds one sample's mass. These are
// measured on spheres at the standard quality; in high dimensions the ratio tends to one.
double GapOverRadius(int dimension, Pattern pattern) {
  constexpr std::array kNatural = {2.0, 1.67, 1.53};
  constexpr std::array kPacked = {2.0, 1.79, 1.65};
  if (dimension > 3) return 1 + 1.3 / dimension;
  return (pattern == Pattern::kPacked ? kPacked : kNatural)[dimension - 1];
}

// The mean side of a cube of unit mass, where there is mass.
double MeanSide(const std::vector<double>& densities, int dimension) {
  double mean = 0;
  double probes = 0;
  for (const double density : densities) {
    if (density > 0) mean += (std::pow(density, -1.0 / dimension) - mean) / ++probes;
  }
  return mean;
}

double VolumeOf(const std::vector<double>& densities, int dimension) {
  return std::pow(MeanSide(densities, dimension), dimension);
}

double CountIn(const Space& space, double volume, double spacing, Pattern pattern) {
  const double cell = space.BallVolume(spacing / GapOverRadius(space.dimension, pattern));
  return std::max(std::round(volume / cell), 1.0);
}

// The sides of the box around some points, shortest first.
std::vector<double> SidesAround(const PointSet& points) {
  std::vector<double> sides;
  for (size_t axis = 0; axis < points.width(); ++axis) {
    double low = INFINITY;
    double high = -low;
    for (size_t i = 0; i < points.size(); ++i) {
      low = std::min(low, points[i][axis]);
      high = std::max(high, points[i][axis]);
    }
    sides.push_back(high - low);
  }
  std::ranges::sort(sides);
  return sides;
}

}  // namespace

double CountForSpacing(const Measure& target, double spacing, Pattern pattern) {
  constexpr size_t kProbes = 4096;
  const PointSet probes = target.Draw(kProbes, Random(0));
  Space space = target.space();
  double volume = VolumeOf(target.Densities(probes), space.dimension);
  double count = CountIn(space, volume, spacing, pattern);
  if (space.curvature() != 0) return count;
  // Samples do not stack along a side that is shorter than their gap, so it is no dimension.
  for (const double side : SidesAround(probes)) {
    if (side == 0 || side >= spacing || space.dimension == 1) break;
    space = {Geometry::kFlat, space.dimension - 1};
    volume /= side;
    count = std::max(count, CountIn(space, volume, spacing, pattern));
  }
  return count;
}

// On a strip, a cable or a painted line that is thinner than the gap, samples stand in single file.
// So the density that counts is the mean over a disc along the surface, of the one radius at which
// that is right both there and on a plane. The radius follows the local gap, which takes rounds.
double CountForSpacing(const SurfaceMeasure& target, double spacing, Pattern pattern) {
  constexpr int kRounds = 3;
  // Discs of a few large gaps on a fine mesh have many triangles each, and few probes must do.
  constexpr double kTrianglesARound = 4e6;
  const auto densities_at = [&](std::span<const SurfacePoint> probes) {
    std::vector<double> densities;
    for (const SurfacePoint& probe : probes) densities.push_back(target.DensityAt(probe));
    return densities;
  };
  const Space plane = {Geometry::kFlat, 2};
  const double flat_count =
      CountIn(plane, VolumeOf(densities_at(target.Draw(256, Random(0))), 2), spacing, pattern);
  if (flat_count > 1e3 * kMaxCount) return flat_count;
  const double affordable =
      kTrianglesARound * flat_count / static_cast<double>(target.masses().size());
  const std::vector<SurfacePoint> probes =
      target.Draw(static_cast<size_t>(std::clamp(affordable, 16.0, 1024.0)), Random(0));

  const Connectivity connectivity(target.mesh(), target.repeated());
  const Hinges hinges(target.mesh(), connectivity, spacing);
  const double radius_a_gap = 2 / std::pow(GapOverRadius(2, pattern), 2);
  std::vector<double> densities = densities_at(probes);
  for (int round = 0; round < kRounds; ++round) {
    const double mean_side = MeanSide(densities, 2);
    ParallelBlocks(probes.size(), 8, [&](size_t begin, size_t end) {
      Unfolding unfolding(hinges);
      for (size_t i = begin; i < end; ++i) {
        if (densities[i] == 0) continue;
        const double gap = 1 / (std::sqrt(densities[i]) * mean_side);
        densities[i] = MeanDensityAround(target, probes[i], radius_a_gap * gap, unfolding);
      }
    });
  }
  return CountIn(plane, VolumeOf(densities, 2), spacing, pattern);
}

}  // namespace nesots
