#include "core/relax/clearance.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/base/groups.h"
#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/relax/landing.h"

namespace nesots {
namespace {

// The samples that are closer than `gap` spacings to another, worst first.
std::vector<uint32_t> Crowded(const SurfaceAtlas& charts, float gap,
                              std::span<const ChartPoint<2>> samples, const PointSet& positions,
                              const Neighbours& tree) {
  constexpr double kMostNudged = 0.06;  // Where sheets overlap, all are close to another.
  std::vector<std::pair<double, uint32_t>> gaps(samples.size());
  ParallelFor(samples.size(), 256, [&](size_t i) {
    const double spacing = charts.unit() * samples[i].spacing;
    gaps[i] = {tree.Nearest(positions[i], 2).back().distance / spacing, i};
  });
  std::erase_if(gaps, [&](const auto& each) { return each.first >= gap; });
  std::ranges::sort(gaps);
  const auto most = static_cast<size_t>(kMostNudged * static_cast<double>(samples.size()));
  std::vector<uint32_t> crowded(std::min(gaps.size(), most));
  for (size_t k = 0; k < crowded.size(); ++k) crowded[k] = gaps[k].second;
  return crowded;
}

// The moves that a sample tries, in spacings: a sunflower spiral.
std::vector<Place<2>> Nudges() {
  constexpr int kNudges = 24;
  constexpr double kFurthest = 0.35;  // Further moves would show in the discrepancy.
  std::vector<Place<2>> nudges;
  for (int k = 1; k <= kNudges; ++k) {
    const double radius = kFurthest * std::sqrt(static_cast<double>(k) / kNudges);
    const double angle = 2 * std::numbers::pi * std::numbers::phi * k;
    nudges.push_back({{static_cast<float>(radius * std::cos(angle)),
                       static_cast<float>(radius * std::sin(angle))}});
  }
  return nudges;
}

}  // namespace

void KeepClear(const SurfaceAtlas& charts, float gap, size_t pinned,
               std::span<ChartPoint<2>> samples, std::span<SurfacePoint> points) {
  constexpr size_t kNeighbours = 10;
  constexpr double kSameGap = 0.98;
  const Mesh& mesh = charts.target().mesh();
  const PointSet positions = PositionsOf(points, mesh);
  const Neighbours tree({Geometry::kFlat, 3}, positions);
  const Groups by_tile(charts.atlas().tiles.size(), samples.size(),
                       [&](size_t i) { return samples[i].tile; });
  const std::vector<Place<2>> nudges = Nudges();

  for (const uint32_t i : Crowded(charts, gap, samples, positions, tree)) {
    ThrowIfStopRequested();
    if (i < pinned) continue;
    const ChartPoint<2> sample = samples[i];
    std::vector<Vec3> near_in_space;
    for (const Neighbour& near : tree.Nearest(positions[i], kNeighbours)) {
      if (near.index != i) near_in_space.push_back(PositionOf(points[near.index], mesh));
    }
    const auto gap_in_space = [&](const SurfacePoint& point) {
      double least = INFINITY;
      for (const Vec3& other : near_in_space) {
        least = std::min(least, Norm(other - PositionOf(point, mesh)));
      }
      return least;
    };
    const auto gap_along = [&](const ChartPoint<2>& point) {
      return GapAround<2>(charts.atlas(), samples, by_tile, i, point);
    };

    const float along = gap_along(sample);
    const float least_along = std::min(gap, along);
    double widest = gap_in_space(points[i]);
    // A gap that is as narrow along the surface is the relaxation's choice, as in a border's row.
    if (widest > kSameGap * along * sample.spacing * charts.unit()) continue;
    for (const Place<2>& nudge : nudges) {
      const ChartPoint<2> moved = {sample.tile, sample.place + sample.spacing * nudge,
                                   sample.spacing};
      if (gap_along(moved) < least_along) continue;
      const SurfacePoint point = charts.PointAt(moved);
      const bool on_border = std::ranges::min(point.weights) == 0;
      if (on_border || gap_in_space(point) <= widest) continue;
      if (charts.MassAround(point, sample.spacing) < kDimmest / 2) continue;
      widest = gap_in_space(point);
      samples[i] = moved;
      points[i] = point;
    }
  }
}

}  // namespace nesots
