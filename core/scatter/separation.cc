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
// Up to this part, hardly any pair is too close, and the gaps that are wide enough are many.
constexpr double kCellPart = 0.6;

// But for a hundredth of the mass, so that a speck does not thin out all the rest.
double PeakDensity(const Target& target) {
  std::vector<double> densities = target.Densities(target.Draw(4096, Random(0)));
  std::ranges::sort(densities);
  return densities[densities.size() * 99 / 100];
}

// Other programs must find the same, however they round.
double SafeDistance(const Request& request) { return request.min_distance * (1 + 1e-12); }

Error DoNotFit(const Request& request, size_t count, size_t fitting) {
  return BadField("min_distance", "{} samples do not fit at a distance of {}; about {} would",
                  count, request.min_distance, fitting);
}

// Those of the first `count` that remain if each gives way to the ones before it, but first to
// those that are kept and to all after the first `count`.
std::vector<uint32_t> ClearSamples(const Target& target, const PointSet& positions, size_t count,
                                   const std::function<bool(size_t)>& is_kept, double distance) {
  const Neighbours tree(target.space(), positions);
  std::vector<uint8_t> clear(positions.size(), 1);
  ParallelFor(count, 1024, [&](size_t i) {
    clear[i] = clear.size() == 1 || tree.Nearest(positions[i], 2).back().distance > distance;
  });
  for (const bool kept : {true, false}) {
    for (size_t i = 0; i < count; ++i) {
      if (clear[i] != 0 || kept != is_kept(i)) continue;
      clear[i] = std::ranges::none_of(tree.Within(positions[i], distance),
                                      [&](const Neighbour& near) { return clear[near.index]; });
    }
  }
  std::vector<uint32_t> samples;
  for (uint32_t i = 0; i < count; ++i) {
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

bool IsNearLimit(const Target& target, const Request& request, size_t count) {
  return static_cast<double>(count) > kCellPart * CountThatFits(target, request.min_distance);
}

Placement SpreadApart(const Target& target, const Request& request, size_t count,
                      const std::function<Placement(const Request&, size_t)>& spread,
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
  Placement placement = spread(packed ? *packed : request, first);

  progress.Begin("separate", 0.5);
  const double distance = SafeDistance(request);
  const auto is_kept = [&](size_t i) {
    return !placement.origins.empty() && placement.origins[i].stays;
  };
  placement = placement.Only(ClearSamples(target, target.Positions(placement.places),
                                          placement.places.size(), is_kept, distance));
  // What does not fit where the density is high must not spill over to where it is low.
  const double peak = wanted >= fitting ? PeakDensity(target) : 0;
  const auto needed = [&](double density) {
    return distance * std::max(std::pow(peak / density, 1.0 / target.dimension()), 1.0);
  };
  FillGaps(target, alone ? CountLimit(request) : count, needed, Random(request.seed), placement);
  if (alone || placement.places.size() == count) return placement;
  throw DoNotFit(request, count, placement.places.size());
}

std::shared_ptr<const CellSeparation::Rim> CellSeparation::RimOf(
    const Rows& rows, const std::function<const Cell&()>& make) {
  constexpr size_t kMostKept = 256;  // Most of a cell's earlier neighbours are among so many.
  std::shared_ptr<Rim> rim;
  {
    const std::scoped_lock lock(mutex_);
    const auto [entry, is_new] = rims_.emplace(rows.first, std::make_shared<Rim>());
    rim = entry->second;
    if (is_new) kept_.push_back(rows.first);
    if (kept_.size() > kMostKept) {
      rims_.erase(kept_.front());
      kept_.pop_front();
    }
  }
  std::call_once(rim->once, [&] {
    const Cell& cell = make();
    rim->positions = target_.Positions(cell.Places().Only(cell.Rim()));
  });
  return rim;
}

Cell CellSeparation::Make(const Rows& rows, const Cells::Maker& make) {
  std::optional<Cell> cell;
  RimOf(rows, [&]() -> const Cell& { return cell.emplace(make()); });
  return cell ? std::move(*cell) : make();
}

void CellSeparation::Separate(const Cell& cell, Placement& placement) {
  const size_t count = placement.places.size();
  PointSet positions = target_.Positions(placement.places);
  for (const uint64_t row : cell.Neighbours()) {
    if (row > cell.rows().first) break;
    const Rows rows = cells_.plan().CellOf(row);
    std::optional<Cell> earlier;
    positions.Append(RimOf(rows, [&]() -> const Cell& {
                       return earlier.emplace(cells_.Make(rows));
                     })->positions.coordinates());
  }
  const double distance = SafeDistance(request_);
  std::vector<uint32_t> clear =
      ClearSamples(target_, positions, count, [](size_t) { return false; }, distance);
  if (clear.size() == count) return;

  Placement filled = {placement.places.Only(clear)};
  FillGaps(
      target_, count, [&](double /*density*/) { return distance; },
      Random(request_.seed).Fork(placement.first), filled,
      [&](size_t places, Random random) { return cell.DrawInside(places, random); });
  if (filled.places.size() < count) {
    const double share = static_cast<double>(filled.places.size()) / static_cast<double>(count);
    throw DoNotFit(request_, placement.count,
                   static_cast<size_t>(share * static_cast<double>(placement.count)));
  }
  for (size_t row = 0, next = clear.size(); row < count; ++row) {
    if (!std::ranges::binary_search(clear, row))
      std::ranges::copy(filled.places[next++], placement.places[row].begin());
  }
}

}  // namespace nesots
