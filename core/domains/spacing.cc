#include "core/domains/spacing.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include "core/atlas/space_atlas.h"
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

// Takes the number of a probe and a radius in mean gaps. Each thread makes its own.
using MeanInDisc = std::function<double(size_t probe, double radius)>;

// On a strip, a cable or a painted line that is thinner than the gap, samples stand in single file.
// So the density that counts is the mean over a disc along the surface, of the one radius at which
// that is right both there and on a plane. The radius follows the local gap, which takes rounds.
double AreaByDiscs(std::vector<double> densities, Pattern pattern,
                   const std::function<MeanInDisc()>& make) {
  constexpr int kRounds = 3;
  const double radius_a_gap = 2 / std::pow(GapOverRadius(2, pattern), 2);
  for (int round = 0; round < kRounds; ++round) {
    const double mean_side = MeanSide(densities, 2);
    ParallelBlocks(densities.size(), 8, [&](size_t begin, size_t end) {
      const MeanInDisc mean_in_disc = make();
      for (size_t i = begin; i < end; ++i) {
        if (densities[i] > 0)
          densities[i] = mean_in_disc(i, radius_a_gap / (std::sqrt(densities[i]) * mean_side));
      }
    });
  }
  return VolumeOf(densities, 2);
}

double MassInDisc(const Atlas& atlas, const Piece& piece, const Position& centre, double radius) {
  const double depth = radius - Norm(piece.centre - centre);
  if (piece.mass == 0 || std::abs(depth) >= piece.radius) return depth > 0 ? piece.mass : 0;
  const auto halves = 4 * piece.radius > radius ? atlas.Halves(piece) : std::nullopt;
  if (!halves) return piece.mass * std::clamp(0.5 + depth / (1.4 * piece.radius), 0.0, 1.0);
  return MassInDisc(atlas, (*halves)[0], centre, radius) +
         MassInDisc(atlas, (*halves)[1], centre, radius);
}

// For a plane or a sphere, on which there would be about `count` samples if nothing were thin.
double AreaByDiscs(const Measure& target, double count, double spacing, Pattern pattern) {
  const std::unique_ptr<Atlas> atlas = MakeAtlas(target, static_cast<size_t>(count), Random(0));
  std::vector<Piece> pieces;
  Box bounds;
  for (uint32_t chart = 0; chart < atlas->facts().charts; ++chart) {
    pieces.push_back(atlas->Whole(chart));
    bounds.Include(pieces.back().centre, pieces.back().radius);
  }
  const PointSet probes = target.Draw(512, Random(0));
  const auto mean_in_disc = [&](size_t probe, double gaps) {
    const Position at = atlas->SiteOf(probes[probe]).position;
    const double radius = gaps * spacing / atlas->facts().unit;
    double mass = 0;
    atlas->ForEachCopy({at, at}, bounds, radius, [&](const Copy& copy) {
      for (const Piece& piece : pieces) mass += MassInDisc(*atlas, piece, copy.Of(at), radius);
    });
    return mass / (count * std::numbers::pi * std::pow(gaps * spacing, 2));
  };
  return AreaByDiscs(target.Densities(probes), pattern,
                     [&]() -> MeanInDisc { return mean_in_disc; });
}

}  // namespace

double CountForSpacing(const Measure& target, double spacing, Pattern pattern) {
  constexpr size_t kProbes = 4096;
  const PointSet probes = target.Draw(kProbes, Random(0));
  Space space = target.space();
  double volume = VolumeOf(target.Densities(probes), space.dimension);
  double count = CountIn(space, volume, spacing, pattern);
  if (space.dimension == 2 && space.curvature() >= 0 && !target.IsSeamless() &&
      count < kMaxSetCount && spacing < SidesAround(probes).back()) {
    return CountIn(space, AreaByDiscs(target, count, spacing, pattern), spacing, pattern);
  }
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

double CountForSpacing(const SurfaceMeasure& target, double spacing, Pattern pattern) {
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
  if (flat_count > 1e3 * kMaxSetCount) return flat_count;
  const double affordable =
      kTrianglesARound * flat_count / static_cast<double>(target.masses().size());
  const std::vector<SurfacePoint> probes =
      target.Draw(static_cast<size_t>(std::clamp(affordable, 16.0, 1024.0)), Random(0));

  const Connectivity connectivity(target.mesh(), target.repeated());
  const Hinges hinges(target.mesh(), connectivity, spacing);
  const double area = AreaByDiscs(densities_at(probes), pattern, [&]() -> MeanInDisc {
    return [&, unfolding = Unfolding(hinges)](size_t probe, double radius) mutable {
      return MeanDensityAround(target, probes[probe], radius, unfolding);
    };
  });
  return CountIn(plane, area, spacing, pattern);
}

}  // namespace nesots
