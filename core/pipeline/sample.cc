// From a request to its result, the same way for every domain.
#include "nesots/sample.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/base/progress.h"
#include "core/columns/columns.h"
#include "core/columns/hull.h"
#include "core/domains/target.h"
#include "core/pipeline/counted.h"
#include "core/request/table.h"
#include "core/request/validate.h"
#include "core/scatter/classes.h"
#include "core/scatter/earlier.h"
#include "core/scatter/separation.h"

namespace nesots {
namespace {

// Enough for every core to have a share, and still within its cache.
constexpr size_t kRowsAPiece = 1 << 15;

size_t CountOn(const Target& target, const Request& request) {
  if (const size_t given = GivenCount(request); given > 0) return given;
  const bool fitted = FillsUp(request);
  const double count = fitted ? CountThatFits(target, request.min_distance) : target.ImpliedCount();
  if (count <= static_cast<double>(CountLimit(request))) return static_cast<size_t>(count);
  const auto too_many = [&](const char* field, const char* what, double value) {
    return OverLimit(field, "{} of {} takes {:.0f} samples, but the limit is {}", what, value,
                     count, CountLimit(request));
  };
  if (fitted) throw too_many("min_distance", "a minimum distance", request.min_distance);
  if (request.per_area > 0) throw too_many("per_area", "a count per area", request.per_area);
  throw too_many("spacing", "a spacing", request.spacing);
}

Placement Place(const Target& target, const Request& request, size_t count, Progress& progress) {
  Placement placement = request.min_distance > 0 ? SpreadApart(target, request, count, progress)
                                                 : target.Spread(request, count, progress);
  if (request.keep) placement.ids = InheritedIds(*request.keep, placement.origins);
  if (!request.classes.empty()) {
    progress.Begin("classes", 0.5);
    placement.classes =
        request.keep ? InheritedClasses(*request.keep, placement.origins, request.classes.size())
                     : std::vector(placement.places.size(), kNoClass);
    AssignClasses(target.space(), target.Positions(placement.places), request.classes,
                  Random(request.seed), placement.classes);
  }
  if (request.progressive) {
    progress.Begin("order", 0.5);
    placement = placement.Only(target.Order(placement.places, Random(request.seed), progress));
  }
  return placement;
}

std::vector<Triangle> HullOf(const PointSet& directions, Progress& progress) {
  progress.Begin("hull", 0.5);
  std::vector<Triangle> hull = SphereHull(directions, progress.stop());
  const size_t corners = hull.size() / 2 + 2;  // By Euler's formula.
  if (corners < directions.size()) {
    progress.Warn(fmt::format("the hull leaves out {} samples that lie too close on the sphere",
                              directions.size() - corners));
  }
  return hull;
}

Placement Selected(const Target& target, const Request& request, Placement whole) {
  const size_t count = whole.places.size();
  for (size_t row = whole.ids.size(); row < count; ++row) whole.ids.push_back(row);
  const Part part = request.part.value_or(Part());
  const PointSet positions = target.Positions(whole.places);
  std::vector<uint32_t> rows;
  for (size_t row = count * part.index / part.count; row < count * (part.index + 1) / part.count;
       ++row) {
    const auto inside = [&](const Window& window) {
      return std::ranges::equal(window.low, positions[row], std::less_equal()) &&
             std::ranges::equal(positions[row], window.high, std::less_equal());
    };
    if (!request.within || inside(*request.within)) rows.push_back(row);
  }
  return whole.Only(rows);
}

ColumnPlan PlanOf(const Target& target, const Request& request, const Placement& placement) {
  ColumnPlan plan(request.columns);
  target.AddColumns(placement, plan);
  AddInstanceColumns(request, placement, plan);
  return plan;
}

// Without a sink, the table goes into the result.
Result Run(const Request& request, const std::function<void(size_t)>& on_count, const RowSink& sink,
           Progress& progress) {
  progress.Begin("measure", 0.02);
  const std::unique_ptr<Target> target = MakeTarget(request);
  (void)PlanOf(*target, request, {}).Make(0, 0);  // Finds a wrong name before the work is done.

  const size_t wanted = CountOn(*target, request);
  on_count(wanted);
  Placement placement = Place(*target, request, wanted, progress);
  if (request.part || request.within) placement = Selected(*target, request, std::move(placement));
  Result result;
  if (request.hull) result.hull = HullOf(target->Directions(placement.places, progress), progress);

  progress.Begin("columns", 1);
  const ColumnPlan plan = PlanOf(*target, request, placement);
  const size_t count = placement.places.size();
  const size_t piece = sink ? kRowsAPiece : count;
  for (size_t first = 0; first == 0 || first < count; first += std::max<size_t>(piece, 1)) {
    progress.Advance(static_cast<double>(first) / static_cast<double>(count + 1));
    result.samples = plan.Make(first, std::min(first + piece, count));
    ValidateSamples(result.samples, count);
    if (sink) sink(std::exchange(result.samples, {}), request.within ? 0 : count);
  }
  progress.Finish(result);
  return result;
}

}  // namespace

size_t CountOf(const Request& request) {
  Validate(request);
  if (const size_t given = GivenCount(request); given > 0) return given;
  return CountOn(*MakeTarget(request), request);
}

Result SampleCounted(const Request& request, const Observer& observer,
                     const std::function<void(size_t)>& on_count, const RowSink& sink) {
  Validate(request);
  Progress progress(observer);
  Result result;
  WithThreads(
      request.threads, [&] { result = Run(request, on_count, sink, progress); }, observer.stop);
  return result;
}

Result Sample(const Request& request, const Observer& observer, const RowSink& sink) {
  return SampleCounted(request, observer, [](size_t /*count*/) {}, sink);
}

Result Sample(const Request& request, const Observer& observer) {
  return Sample(request, observer, nullptr);
}

}  // namespace nesots
