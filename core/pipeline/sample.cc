// From a request to its result, the same way for every domain.
#include "nesots/sample.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/base/progress.h"
#include "core/columns/columns.h"
#include "core/columns/hull.h"
#include "core/domains/target.h"
#include "core/pipeline/counted.h"
#include "core/pipeline/selection.h"
#include "core/request/validate.h"
#include "core/request/whole.h"
#include "core/scatter/classes.h"
#include "core/scatter/earlier.h"
#include "core/scatter/keep.h"
#include "core/scatter/separation.h"

namespace nesots {
namespace {

// Enough for every core to have a share, and still within its cache.
constexpr size_t kRowsAPiece = 1 << 15;

// Names the member of the request that sets the count.
Error TooMany(const Request& request, double count, size_t limit, std::string_view why = {}) {
  const auto too_many = [&](const char* field, const char* what, double value) {
    return OverLimit(field, "{} of {} takes {:.0f} samples, but the limit is {}{}", what, value,
                     count, limit, why);
  };
  if (FillsUp(request)) return too_many("min_distance", "a minimum distance", request.min_distance);
  if (request.per_area > 0) return too_many("per_area", "a count per area", request.per_area);
  if (request.spacing > 0) return too_many("spacing", "a spacing", request.spacing);
  return OverLimit("count", "the count is {:.0f}, but the limit is {}{}", count, limit, why);
}

size_t CountOn(const Target& target, const Request& request) {
  if (const size_t given = GivenCount(request); given > 0) return given;
  const double count =
      FillsUp(request) ? CountThatFits(target, request.min_distance) : target.ImpliedCount();
  const bool chooses = request.part || request.within;
  const size_t limit = chooses ? kMaxSetCount : std::min(request.max_count, kMaxSetCount);
  if (count > static_cast<double>(limit)) throw TooMany(request, count, limit);
  return static_cast<size_t>(count);
}

class Job {
 public:
  // Without a sink, the table goes into the result.
  Job(const Request& request, const RowSink& sink, Progress& progress)
      : request_(request), sink_(sink), progress_(progress) {}

  Result Run(const std::function<void(size_t count, bool whole)>& on_count) && {
    progress_.Begin("measure", 0.02);
    target_ = MakeTarget(request_);
    result_.samples = ColumnsOf({}).Make(0, 0);  // Finds a wrong name before the work is done.
    count_ = CountOn(*target_, request_);

    std::string_view why_whole = WhyWhole(request_, count_);
    if (why_whole.empty() && request_.min_distance > 0 && IsNearLimit(*target_, request_, count_)) {
      why_whole = "a count near the limit of the minimum distance";
    }
    on_count(count_, !why_whole.empty());
    if (why_whole.empty()) {
      progress_.Begin("start", 0.05);
      cells_ = target_->MakeCells(request_, count_, progress_);
    }
    if (cells_) {
      RunCells();
    } else {
      if (why_whole.empty()) on_count(count_, true);
      RunWhole(why_whole.empty() ? "a target so wide" : why_whole);
    }
    if (sink_ && rows_made_ == 0) sink_(result_.samples, 0);
    if (sink_) result_.samples = {};
    progress_.Finish(result_);
    return std::move(result_);
  }

 private:
  void RunCells() {
    Choose(Selection(request_, count_, cells_.get()));
    CellSeparation separation(*target_, request_, *cells_);
    cells_->ForEach(
        selection_->runs(), progress_, [&](const Rows& rows, const Cells::Maker& make) -> Finish {
          const Cell cell = request_.min_distance > 0 ? separation.Make(rows, make) : make();
          Placement placement = {.places = cell.Places(), .first = rows.first, .count = count_};
          if (!request_.classes.empty()) placement.classes = ClassesIn(cell, placement);
          if (request_.min_distance > 0) separation.Separate(cell, placement);
          Samples samples = ColumnsOf(placement).Make(0, rows.size());
          ValidateSamples(samples, count_);
          selection_->Apply(samples, rows.first);
          return [this, chosen = std::move(samples)] { Emit(chosen); };
        });
  }

  void RunWhole(std::string_view why) {
    if (count_ > CountLimit(request_)) {
      throw TooMany(request_, static_cast<double>(count_), CountLimit(request_), Because(why));
    }
    Placement placement = Spread();
    placement.count = placement.places.size();
    if (request_.keep) placement.ids = InheritedIds(*request_.keep, placement.origins);
    if (!request_.classes.empty()) placement.classes = ClassesOfAll(placement);
    if (request_.progressive) {
      progress_.Begin("order", 0.5);
      placement =
          placement.Only(target_->Order(placement.places, Random(request_.seed), progress_));
    }
    if (request_.hull) result_.hull = HullOf(target_->Directions(placement.places, progress_));
    EmitWhole(placement);
  }

  void EmitWhole(const Placement& placement) {
    progress_.Begin("columns", 1);
    std::vector<uint32_t> corners;
    Choose(Selection(request_, placement.count));
    const ColumnPlan plan = ColumnsOf(placement);
    for (const Rows& run : selection_->runs()) {
      for (size_t first = run.first; first < run.end; first += kRowsAPiece) {
        progress_.Advance(static_cast<double>(first - run.first) / static_cast<double>(run.size()));
        Samples samples = plan.Make(first, std::min(first + kRowsAPiece, run.end));
        ValidateSamples(samples, placement.count);
        for (const uint32_t row : selection_->Apply(samples, first)) {
          if (request_.hull) corners.push_back(first + row);
        }
        Emit(samples);
      }
    }
    if (corners.size() < placement.count) result_.hull = TrianglesAmong(result_.hull, corners);
  }

  [[nodiscard]] Placement Spread() const {
    const auto spread = [&](const Request& request, size_t count) {
      return request.keep ? SpreadKeeping(*target_, request, count, progress_)
                          : target_->Spread(request, count, progress_);
    };
    return request_.min_distance > 0 ? SpreadApart(*target_, request_, count_, spread, progress_)
                                     : spread(request_, count_);
  }

  [[nodiscard]] std::vector<uint32_t> ClassesIn(const Cell& cell,
                                                const Placement& placement) const {
    const auto [margin, margin_rows] = cell.Margin();
    PointSet points = target_->Positions(placement.places);
    points.Append(target_->Positions(margin).coordinates());
    std::vector<uint64_t> rows(placement.places.size());
    std::iota(rows.begin(), rows.end(), placement.first);
    rows.insert(rows.end(), margin_rows.begin(), margin_rows.end());
    return ClassesInCell(target_->space(), points, rows, placement.places.size(), count_,
                         request_.classes, Random(request_.seed));
  }

  [[nodiscard]] std::vector<uint32_t> ClassesOfAll(const Placement& placement) const {
    progress_.Begin("classes", 0.5);
    std::vector<uint32_t> classes =
        request_.keep ? InheritedClasses(*request_.keep, placement.origins, request_.classes.size())
                      : std::vector(placement.count, kNoClass);
    AssignClasses(target_->space(), target_->Positions(placement.places), request_.classes,
                  Random(request_.seed), classes);
    return classes;
  }

  [[nodiscard]] std::vector<Triangle> HullOf(const PointSet& directions) const {
    progress_.Begin("hull", 0.5);
    std::vector<Triangle> hull = SphereHull(directions, progress_.stop());
    const size_t corners = hull.size() / 2 + 2;  // By Euler's formula.
    if (corners < directions.size()) {
      progress_.Warn(fmt::format("the hull leaves out {} samples that lie too close on the sphere",
                                 directions.size() - corners));
    }
    return hull;
  }

  [[nodiscard]] ColumnPlan ColumnsOf(const Placement& placement) const {
    ColumnPlan plan(request_.columns);
    target_->AddColumns(placement, plan);
    AddInstanceColumns(request_, placement, plan);
    return plan;
  }

  [[nodiscard]] size_t RowLimit() const {
    return sink_ ? request_.max_count : CountLimit(request_);
  }

  void Choose(Selection selection) {
    CheckRows(selection_.emplace(std::move(selection)).least());
    if (sink_) return;
    for (Column& column : result_.samples.columns) {
      std::visit([&](auto& values) { values.reserve(selection_->least()); }, column.values);
    }
  }

  void CheckRows(uint64_t rows) const {
    if (rows <= RowLimit()) return;
    if (request_.within) {
      throw OverLimit("within", "the window holds at least {} samples, but the limit is {}", rows,
                      RowLimit());
    }
    if (request_.part) {
      throw OverLimit("part", "the part has {} samples, but the limit is {}", rows, RowLimit());
    }
    throw TooMany(request_, static_cast<double>(rows), RowLimit());
  }

  void Emit(const Samples& rows) {
    if (rows.size() == 0) return;
    CheckRows(rows_made_ += rows.size());
    if (sink_) return sink_(rows, request_.within ? 0 : selection_->least());
    for (size_t k = 0; k < rows.columns.size(); ++k) {
      const auto append = [&]<typename Values>(Values& all) {
        const auto& more = std::get<Values>(rows.columns[k].values);
        all.insert(all.end(), more.begin(), more.end());
      };
      std::visit(append, result_.samples.columns[k].values);
    }
  }

  const Request& request_;
  const RowSink& sink_;
  Progress& progress_;
  std::unique_ptr<Target> target_;
  size_t count_ = 0;  // Of the whole set.
  std::unique_ptr<Cells> cells_;
  std::optional<Selection> selection_;
  uint64_t rows_made_ = 0;
  Result result_;
};

}  // namespace

size_t CountOf(const Request& request) {
  Validate(request);
  if (const size_t given = GivenCount(request); given > 0) return given;
  return CountOn(*MakeTarget(request), request);
}

Result SampleCounted(const Request& request, const Observer& observer, const OnCount& on_count,
                     const RowSink& sink) {
  Validate(request);
  Progress progress(observer);
  Result result;
  const auto announce = [&](size_t count, bool whole) {
    on_count(count, MemoryFor(request, count, whole));
  };
  WithThreads(
      request.threads, [&] { result = Job(request, sink, progress).Run(announce); }, observer.stop);
  return result;
}

Result Sample(const Request& request, const Observer& observer, const RowSink& sink) {
  return SampleCounted(request, observer, [](size_t /*count*/, uint64_t /*bytes*/) {}, sink);
}

Result Sample(const Request& request, const Observer& observer) {
  return Sample(request, observer, nullptr);
}

}  // namespace nesots
