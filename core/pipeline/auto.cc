#include "core/pipeline/auto.h"

#include <algorithm>
#include <utility>

#include "core/atlas/space_atlas.h"
#include "core/atlas/surface_atlas.h"
#include "core/pipeline/auto_recipe.h"
#include "core/relax/clearance.h"
#include "core/relax/landing.h"
#include "core/relax/relax.h"
#include "core/relax/start.h"

namespace nesots {
namespace {

// The forks of a job's random numbers.
enum Stream : uint64_t { kAtoms, kStart, kLanding, kSlices, kConfinement };

// The default method wherever there is an atlas.
template <typename Charts, typename Target, typename Points>
typename Charts::Points Refined(const Target& target, const Recipe& recipe, size_t count,
                                const Points& start, size_t pinned, const Random& random,
                                Progress& progress) {
  progress.Begin("start", 0.25);
  Charts charts(target, count, recipe.resolution, random.Fork(kAtoms));
  progress.Begin("charts", 0.15);
  charts.Connect();
  auto first = StartIn(charts, count, start, pinned, random.Fork(kStart));
  progress.Begin("refine", 0.8);
  auto samples = Relax(charts.atlas(), std::move(first), pinned, recipe.relax, progress);
  typename Charts::Points points = Landed(charts, samples, pinned, random.Fork(kLanding));
  if constexpr (std::is_same_v<Charts, SurfaceAtlas>) {
    if (recipe.clearance > 0) {
      progress.Begin("clearance", 0.6);
      KeepClear(charts, recipe.clearance, pinned, samples, points);
      progress.Advance(1);
    }
  }
  return points;
}

// Whether pair forces serve the space. The Poincaré ball is true only over small shares.
bool SuitsCharts(const Measure& target, size_t count) {
  constexpr double kWidestShare = 0.35;  // The radius of a ball, in radii of curvature.
  const Space& space = target.space();
  if (space.dimension != 2 && space.dimension != 3) return false;
  if (space.curvature() >= 0) return true;
  return target.TypicalDensity() * static_cast<double>(count) * space.BallVolume(kWidestShare) >= 1;
}

Evenness EvennessOf(const Measure& target, const Request& request) {
  if (!std::holds_alternative<Uniform>(request.density)) return Evenness::kUneven;
  const bool closed = target.IsHomogeneous() || !target.space().periods.empty();
  return closed ? Evenness::kSeamless : Evenness::kUniform;
}

// A few small steps of sliced transport. Slices cannot see the edge of a bright spot, so a sample
// that they push over it goes back.
void Polish(const Measure& target, const SlicedSettings& settings, const Random& random,
            Progress& progress, PointSet& points) {
  progress.Begin("sliced", 0.9);
  PointSet moved = points;
  SolveSliced(target, settings, random, progress, moved);
  const std::vector<double> before = target.Densities(points);
  const std::vector<double> after = target.Densities(moved);
  for (size_t i = 0; i < points.size(); ++i) {
    if (2 * after[i] >= before[i]) std::ranges::copy(moved[i], points[i].begin());
  }
}

}  // namespace

PointSet SampleAuto(const Measure& target, const Request& request, size_t count,
                    const PointSet& start, Progress& progress, size_t pinned) {
  const Random random(request.seed);
  PointSet points;
  if (SuitsCharts(target, count)) {
    constexpr std::array kByWidth = {Refined<SpaceAtlas<2>, Measure, PointSet>,
                                     Refined<SpaceAtlas<3>, Measure, PointSet>,
                                     Refined<SpaceAtlas<4>, Measure, PointSet>};
    const Recipe recipe =
        RecipeFor(request, EvennessOf(target, request), target.space().dimension, count);
    points = kByWidth[ChartWidth(target.space()) - 2](target, recipe, count, start, pinned, random,
                                                      progress);
    const SlicedSettings polish = PolishSettings(target, request, count);
    if (polish.iterations > 0) Polish(target, polish, random.Fork(kSlices), progress, points);
  } else {
    progress.Begin("start", 0.02);
    points = start.size() == 0 ? PointSet(0, target.space().width()) : start;
    if (points.size() < count) {
      points.Append(target.Draw(count - points.size(), random.Fork(kStart)).coordinates());
    }
    SlicedSettings settings = TransportSettings(target, request, count);
    if (pinned > 0) settings.accepts = [=](size_t row, Space::In) { return row >= pinned; };
    progress.Begin("sliced", 0.95);
    SolveSliced(target, settings, random.Fork(kSlices), progress, points);
  }
  for (size_t row = 0; row < pinned; ++row) std::ranges::copy(start[row], points[row].begin());
  target.Confine(points, random.Fork(kConfinement));
  return points;
}

std::vector<SurfacePoint> SampleAuto(const SurfaceMeasure& target, const Request& request,
                                     size_t count, std::span<const SurfacePoint> start,
                                     Progress& progress, size_t pinned) {
  const Random random(request.seed);
  const Evenness evenness = target.IsUniform() ? Evenness::kUniform : Evenness::kUneven;
  std::vector<SurfacePoint> points = Refined<SurfaceAtlas>(
      target, RecipeFor(request, evenness, 2, count), count, start, pinned, random, progress);
  std::ranges::copy(start.first(pinned), points.begin());
  target.Confine(points, random.Fork(kConfinement));
  return points;
}

}  // namespace nesots
