#include "core/relax/auto.h"

#include <algorithm>
#include <array>
#include <utility>

#include "core/atlas/space_atlas.h"
#include "core/atlas/surface_atlas.h"
#include "core/base/parallel.h"
#include "core/mesh/places.h"
#include "core/request/whole.h"
#include "core/transport/sliced.h"

namespace nesots {
namespace {

// The forks of a job's random numbers.
enum Stream : uint64_t { kAtlas, kCells, kStart, kSlices, kConfinement };

std::unique_ptr<Cells> CellsIn(std::unique_ptr<Atlas> atlas, const Request& request) {
  if (!atlas) return nullptr;
  const Recipe recipe = RecipeFor(request, atlas->facts());
  return std::make_unique<Cells>(std::move(atlas), recipe, Random(request.seed).Fork(kCells));
}

PointSet AllOf(const Cells& cells, const PointSet& start, size_t pinned, Progress& progress) {
  const Atlas::Facts& facts = cells.atlas().facts();
  if (start.size() > 0) {
    progress.Begin("refine", 0.9);
    return cells
        .MakeFrom(start, pinned,
                  [&](double fraction, double energy) { progress.Advance(fraction, energy); })
        .Places();
  }
  PointSet places(facts.count, facts.place_width);
  cells.ForEach(std::array{Rows{0, facts.count}}, progress,
                [&](const Rows& rows, const Cells::Maker& make) -> Finish {
                  std::ranges::copy(make().Places().coordinates(), places[rows.first].data());
                  return [] {};
                });
  return places;
}

// Sliced transport after the forces. Slices cannot see the edge of
// a bright spot, so a sample that they push over it goes back.
void Polish(const Measure& target, const Request& request, Progress& progress, PointSet& points) {
  SlicedOptions options = request.sliced;
  options.iterations = PolishSteps(request, points.size());
  if (options.slices == 0) options.slices = 64;
  if (options.step == 0) options.step = 0.45 * target.space().dimension;
  progress.Begin("sliced", 0.9);
  PointSet moved = points;
  SlicedSettings settings =
      TunedSettings(target.space(), target.IsHomogeneous(), points.size(), options);
  // With half as many tables the shading error grows by a tenth.
  if (!target.IsHomogeneous()) settings.bank = std::max(512, settings.slices);
  SolveSliced(target, settings, Random(request.seed).Fork(kSlices), progress, moved);
  const std::vector<double> before = target.Densities(points);
  const std::vector<double> after = target.Densities(moved);
  for (size_t i = 0; i < points.size(); ++i) {
    if (2 * after[i] >= before[i]) std::ranges::copy(moved[i], points[i].begin());
  }
}

// Sliced transport that does all the work.
PointSet Transported(const Measure& target, const Request& request, size_t count, PointSet points,
                     Progress& progress) {
  constexpr std::array kEfforts = {0.25, 1.0, 4.0};
  const Random random(request.seed);
  if (points.size() == 0) points = target.Draw(count, random.Fork(kStart));
  SlicedSettings settings =
      TunedSettings(target.space(), target.IsHomogeneous(), count, request.sliced);
  if (request.sliced.iterations == 0) {
    const size_t level = std::min<size_t>(static_cast<size_t>(request.quality), 2);
    settings.iterations = static_cast<int>(settings.iterations * kEfforts[level]);
  }
  progress.Begin("sliced", 0.95);
  SolveSliced(target, settings, random.Fork(kSlices), progress, points);
  return points;
}

}  // namespace

std::unique_ptr<Cells> MakeCells(const Measure& target, const Request& request, size_t count) {
  return CellsIn(MakeAtlas(target, count, Random(request.seed).Fork(kAtlas)), request);
}

std::unique_ptr<Cells> MakeCells(const SurfaceMeasure& target, const Request& request,
                                 size_t count) {
  return CellsIn(MakeAtlas(target, count), request);
}

PointSet SampleAuto(const Measure& target, const Request& request, size_t count,
                    const PointSet& start, Progress& progress) {
  progress.Begin("start", 0.05);
  const std::unique_ptr<Cells> cells = MakeCells(target, request, count);
  PointSet points = cells ? AllOf(*cells, start, 0, progress)
                          : Transported(target, request, count, start, progress);
  if (cells && PolishSteps(request, count) == 0) return points;
  if (cells) Polish(target, request, progress, points);
  target.Confine(points, Random(request.seed).Fork(kConfinement));
  return points;
}

std::vector<SurfacePoint> SampleAuto(const SurfaceMeasure& target, const Request& request,
                                     size_t count, std::span<const SurfacePoint> start,
                                     Progress& progress, size_t pinned) {
  progress.Begin("start", 0.05);
  std::vector<SurfacePoint> points =
      FromPlaces(AllOf(*MakeCells(target, request, count), ToPlaces(start), pinned, progress));
  std::ranges::copy(start.first(pinned), points.begin());
  return points;
}

std::vector<SurfacePoint> StratifiedStart(const SurfaceMeasure& target, size_t count,
                                          std::span<const SurfacePoint> given, Random random) {
  std::unique_ptr<Atlas> atlas = MakeAtlas(target, count);
  Recipe recipe = RecipeFor({}, atlas->facts());
  recipe.smooth.iterations = 0;
  Progress silent;
  return FromPlaces(AllOf(Cells(std::move(atlas), recipe, random), ToPlaces(given), 0, silent));
}

}  // namespace nesots
