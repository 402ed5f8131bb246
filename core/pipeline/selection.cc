#include "core/pipeline/selection.h"

#include <algorithm>
#include <cmath>

#include "core/request/table.h"

namespace nesots {
namespace {

// The box in the Poincaré ball around a box of hyperboloid coordinates, whose last is the height.
Box InPoincareBall(const Box& box, int dimension) {
  double nearest = 1;
  double furthest = 1;
  for (int axis = 0; axis < dimension; ++axis) {
    nearest += std::pow(std::clamp(0.0, box.low[axis], box.high[axis]), 2);
    furthest += std::pow(std::max(-box.low[axis], box.high[axis]), 2);
  }
  const double lowest = std::max(box.low[dimension], std::sqrt(nearest));
  const double highest = std::clamp(std::min(box.high[dimension], std::sqrt(furthest)), 1.0, 1e300);
  Box ball = Box::Everything();
  for (int axis = 0; axis < dimension; ++axis) {
    ball.low[axis] = std::min(box.low[axis] / (1 + lowest), box.low[axis] / (1 + highest));
    ball.high[axis] = std::max(box.high[axis] / (1 + lowest), box.high[axis] / (1 + highest));
  }
  return ball;
}

// A box of the atlas's positions that holds the window.
Box BoxAround(const Request& request, const Atlas::Facts& facts) {
  Box box = Box::Everything();
  if (request.coordinates == Coordinates::kMatrix || request.coordinates == Coordinates::kAffine)
    return box;
  const auto& [low, high] = *request.within;
  for (size_t k = 0; k < low.size(); ++k) {
    const size_t axis = request.coordinates == Coordinates::kWxyz ? (k + 3) % 4 : k;
    box.low[axis] = low[k];
    box.high[axis] = high[k];
  }
  if (request.domain == Domain::kHyperbolic && request.coordinates == Coordinates::kStandard) {
    box = InPoincareBall(box, facts.dimension);
  }
  box = {1 / facts.unit * box.low, 1 / facts.unit * box.high};
  for (size_t axis = 0; request.periodic && axis < low.size(); ++axis) {
    // Along a side too short for the atlas to wrap it, positions may be any number of periods out.
    const bool wraps = facts.periods[axis] > 0;
    box.low[axis] = wraps ? std::clamp(box.low[axis], 0.0, facts.periods[axis]) : -INFINITY;
    box.high[axis] = wraps ? std::clamp(box.high[axis], 0.0, facts.periods[axis]) : INFINITY;
  }
  return box;
}

}  // namespace

Selection::Selection(const Request& request, size_t count, const Cells* cells)
    : window_(request.within), runs_{{0, count}} {
  if (window_ && cells != nullptr) {
    const Atlas& atlas = cells->atlas();
    const Box window = BoxAround(request, atlas.facts());
    const bool exact = SpaceOf(request).curvature() == 0 && !request.periodic && !request.part;
    runs_ = cells->plan().CellsThat([&](const Box& room, const Rows& rows) {
      auto overlap = Plan::Overlap::kNone;
      if (least_ > request.max_count) return overlap;  // The job will be refused.
      atlas.ForEachCopy(room, window, 0, [&](const Copy& copy) {
        const Box box = copy.Of(room);
        if (box.DistanceTo(window) > 0) return;
        const bool all = window.Holds(box.low) && window.Holds(box.high);
        overlap = std::max(overlap, all ? Plan::Overlap::kAll : Plan::Overlap::kSome);
      });
      if (exact && overlap == Plan::Overlap::kAll) least_ += rows.size();
      return overlap;
    });
  }

  // The part is taken of the runs laid end to end.
  uint64_t total = 0;
  for (const Rows& run : runs_) total += run.size();
  const Part part = request.part.value_or(Part());
  const auto end_of = [&](size_t parts) {
    return static_cast<uint64_t>(__extension__ static_cast<unsigned __int128>(total) * parts /
                                 part.count);
  };
  uint64_t skipped = end_of(part.index);
  uint64_t left = end_of(part.index + 1) - skipped;
  if (!window_) least_ = left;
  for (Rows& run : runs_) {
    const uint64_t before = std::min(skipped, run.size());
    skipped -= before;
    run.first += before;
    run.end = run.first + std::min(run.size(), left);
    left -= run.size();
  }
  std::erase_if(runs_, [](const Rows& run) { return run.size() == 0; });
}

std::vector<uint32_t> Selection::Apply(Samples& rows, uint64_t first) const {
  const uint64_t end = first + rows.size();
  std::vector<uint32_t> chosen;
  for (auto run = std::ranges::upper_bound(runs_, first, {}, &Rows::end);
       run != runs_.end() && run->first < end; ++run) {
    for (uint64_t row = std::max(run->first, first); row < std::min(run->end, end); ++row)
      chosen.push_back(row - first);
  }
  for (size_t k = 0; window_ && k < rows.coordinate_columns; ++k) {
    const auto& values = std::get<std::vector<double>>(rows.columns[k].values);
    std::erase_if(chosen, [&](uint32_t i) {
      return values[i] < window_->low[k] || values[i] > window_->high[k];
    });
  }
  if (chosen.size() == rows.size()) return chosen;
  for (Column& column : rows.columns) {
    std::visit(
        [&](auto& values) {
          for (size_t k = 0; k < chosen.size(); ++k) values[k] = values[chosen[k]];
          values.resize(chosen.size());
        },
        column.values);
  }
  return chosen;
}

std::vector<Triangle> TrianglesAmong(std::span<const Triangle> triangles,
                                     std::span<const uint32_t> rows) {
  std::vector<Triangle> among;
  for (Triangle triangle : triangles) {
    const auto is_chosen = [&](uint32_t corner) {
      return std::ranges::binary_search(rows, corner);
    };
    if (!std::ranges::all_of(triangle, is_chosen)) continue;
    for (uint32_t& corner : triangle)
      corner = std::ranges::lower_bound(rows, corner) - rows.begin();
    among.push_back(triangle);
  }
  return among;
}

}  // namespace nesots
