#include "core/analysis/excerpt.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <utility>

#include "core/base/errors.h"
#include "core/base/random.h"
#include "core/columns/coordinates.h"
#include "core/request/table.h"
#include "core/request/validate.h"

namespace nesots {
namespace {

// Beside the coordinates: what places a sample on a mesh, and what colours its dot.
constexpr std::array<std::string_view, 11> kColumns = {"face", "v0",    "v1", "v2", "b0", "b1",
                                                       "b2",   "class", "r",  "g",  "b"};

// The coordinates come first, wherever `rows` has them.
Samples NeededColumns(const Samples& rows, const std::vector<std::string>& coordinates) {
  Samples needed = {.coordinate_columns = coordinates.size()};
  for (const std::string& name : coordinates) needed.columns.push_back({name});
  for (const std::string_view name : kColumns) {
    if (rows.FindReals(name) != nullptr) needed.columns.push_back({std::string(name)});
    if (rows.FindIndices(name) == nullptr) continue;
    needed.columns.push_back({std::string(name), std::vector<uint32_t>()});
  }
  return needed;
}

template <typename Values>
const Values& ValuesOf(const Samples& samples, const std::string& name) {
  const auto column = std::ranges::find(samples.columns, name, &Column::name);
  if (column == samples.columns.end() || !std::holds_alternative<Values>(column->values)) {
    throw BadInput("the samples have no column {}", name);
  }
  const auto& values = std::get<Values>(column->values);
  if (values.size() == samples.size()) return values;
  throw BadInput("the column {} does not have {} rows, as the first has", name, samples.size());
}

// Adds those rows of `from`, in the columns that `to` has.
void Append(const Samples& from, std::span<const size_t> rows, Samples& to) {
  for (Column& column : to.columns) {
    const auto append = [&]<typename Values>(Values& values) {
      const auto& all = ValuesOf<Values>(from, column.name);
      for (const size_t row : rows) values.push_back(all[row]);
    };
    std::visit(append, column.values);
  }
}

Samples Only(const Samples& samples, std::span<const size_t> rows) {
  Samples only = {.coordinate_columns = samples.coordinate_columns};
  for (const auto& [name, values] : samples.columns) {
    std::visit([&]<typename Values>(const Values&) { only.columns.push_back({name, Values()}); },
               values);
  }
  Append(samples, rows, only);
  return only;
}

// Which half of a run of `step` rows has the row that stands for the run. Always the first would
// draw patterns that the samples do not have.
size_t HalfOf(size_t run, size_t step) { return Random(run).Fork(step).Below(2); }

size_t RowOf(size_t run, size_t step) {
  for (; step > 1; step /= 2) run = 2 * run + HalfOf(run, step);
  return run;
}

}  // namespace

Excerpt::Excerpt(const Request& request)
    : coordinates_(CoordinateNames(request.domain, request.dimension, request.coordinates)),
      opposites_are_equal_(SpaceOf(request).geometry == Geometry::kProjective) {}

void Excerpt::Add(const Samples& rows) {
  if (share_.columns.empty()) patch_ = share_ = NeededColumns(rows, coordinates_);
  for (size_t begin = 0; begin < rows.size();) {
    if (rows_ == kMostRows * step_) {
      if (step_ == 1) {
        for (const std::string& name : coordinates_) {
          centre_.push_back(share_.FindReals(name)->at(kMostRows / 2));
        }
        AddToPatch(share_, 0, kMostRows);
      }
      step_ *= 2;
      std::vector<size_t> kept(kMostRows / 2);
      for (size_t run = 0; run < kept.size(); ++run) kept[run] = 2 * run + HalfOf(run, step_);
      share_ = Only(share_, kept);
    }
    const size_t end = std::min(rows.size(), begin + kMostRows * step_ - rows_);
    std::vector<size_t> shown;
    for (size_t run = rows_ / step_; run * step_ < rows_ + end - begin; ++run) {
      const size_t row = RowOf(run, step_);
      if (row >= rows_ && row - rows_ < end - begin) shown.push_back(begin + row - rows_);
    }
    Append(rows, shown, share_);
    if (step_ > 1) AddToPatch(rows, begin, end);
    rows_ += end - begin;
    begin = end;
  }
}

void Excerpt::AddToPatch(const Samples& rows, size_t begin, size_t end) {
  std::vector<const double*> axes(coordinates_.size());
  for (size_t k = 0; k < axes.size(); ++k) axes[k] = rows.FindReals(coordinates_[k])->data();
  for (; begin < end; begin += kPatchRows) {
    std::vector<size_t> near;
    for (size_t row = begin; row < std::min(end, begin + kPatchRows); ++row) {
      double square = 0;
      double opposite = 0;
      for (size_t axis = 0; axis < centre_.size(); ++axis) {
        const double value = axes[axis][row];
        square += (value - centre_[axis]) * (value - centre_[axis]);
        opposite += (value + centre_[axis]) * (value + centre_[axis]);
      }
      if (opposites_are_equal_) square = std::min(square, opposite);
      if (!(square <= limit_)) continue;
      near.push_back(row);
      squares_.push_back(square);
    }
    Append(rows, near, patch_);
    if (patch_.size() < 2 * kPatchRows) continue;
    const std::vector<size_t> kept = Nearest();
    patch_ = Only(patch_, kept);
    std::ranges::sort(squares_);
    squares_.resize(kept.size());
    limit_ = squares_.back();
  }
}

std::vector<size_t> Excerpt::Nearest() const {
  std::vector<size_t> rows(squares_.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, {}, [&](size_t row) { return squares_[row]; });
  rows.resize(std::min(rows.size(), kPatchRows));
  return rows;
}

Samples Excerpt::Patch() const { return Only(patch_, Nearest()); }

std::string Excerpt::Note() const {
  return fmt::format(
      "of these {} samples, a preview shows one in {}, and a report measures the {} around one "
      "place",
      rows_, step_, kPatchRows);
}

Excerpt ExcerptOf(const Request& request, const Samples& samples) {
  ValidateDomain(request);
  Excerpt excerpt(request);
  excerpt.Add(samples);
  if (request.part || request.within) excerpt.SetCount(CountOf(request));
  return excerpt;
}

}  // namespace nesots
