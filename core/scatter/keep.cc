// The method runs only on the surroundings of the changes, with the samples at their rim pinned.
// What that leaves over or short of the count is settled elsewhere, without moving any sample.
#include "core/scatter/keep.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_map>
#include <utility>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/measure/mask.h"
#include "core/mesh/places.h"
#include "core/order/subset.h"
#include "core/relax/auto.h"
#include "core/request/validate.h"
#include "core/scatter/changes.h"
#include "core/scatter/gaps.h"

namespace nesots {
namespace {

// The width of the pinned rim, in spacings: as far as the forces between samples reach.
constexpr double kRim = 3;
// The method cannot see the samples beyond the rim, so no other may stand in this outer part of it.
constexpr double kBlindRim = 1.2;
// If more than this part of the samples is missing away from the changes, the method adds them. It
// costs a whole run, but does better than filling one gap after the other.
constexpr double kManyMissing = 0.25;

enum Stream : uint64_t { kThinning, kFilling };

double AnyGap(double /*density*/) { return 0; }

// A field as seen from a mesh that has only some of its triangles.
class PartOfField final : public SurfaceField {
 public:
  PartOfField(const SurfaceField& whole, std::span<const uint32_t> triangles)
      : whole_(whole), triangles_(triangles) {}

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    return whole_.At({triangles_[point.triangle], point.weights});
  }

  [[nodiscard]] double MeanOver(const Facet& facet) const override {
    return whole_.MeanOver({triangles_[facet.triangle], facet.corners});
  }

  void Warp(const Facet& facet, std::span<SurfacePoint> points) const override {
    whole_.Warp({triangles_[facet.triangle], facet.corners}, points);
    for (SurfacePoint& point : points) point.triangle = facet.triangle;
  }

  [[nodiscard]] double Unit() const override { return whole_.Unit(); }

 private:
  const SurfaceField& whole_;
  std::span<const uint32_t> triangles_;
};

// The surroundings of the changes, as a target of their own.
class Surrounds {
 public:
  Surrounds(const SurfaceMeasure& whole, const Changes& changes, double count)
      : changes_(changes), tree_({Geometry::kFlat, 3}, changes.sites) {
    const double widest = kRim * std::ranges::max(changes.spacings);
    const Mesh& mesh = whole.mesh();
    std::vector<uint8_t> near(mesh.triangles.size());
    ParallelFor(near.size(), 4096, [&](size_t t) {
      const Vec3 centre = PositionOf(CentreOf(t), mesh);
      const double radius = RadiusOf(CornersOf(mesh, t));
      const double reach = widest + radius;
      near[t] = whole.masses()[t] > 0 && tree_.NearestUpTo(centre, reach).distance < reach &&
                Clearance(centre) >= -radius;
    });
    std::unordered_map<uint32_t, uint32_t> vertices;
    for (uint32_t t = 0; t < near.size(); ++t) {
      if (near[t] == 0) continue;
      triangles_.push_back(t);
      for (uint32_t& vertex : mesh_.triangles.emplace_back(mesh.triangles[t])) {
        const auto [entry, is_new] = vertices.emplace(vertex, mesh_.positions.size());
        if (is_new) mesh_.positions.push_back(mesh.positions[vertex]);
        vertex = entry->second;
      }
    }
    const Mask mask = {"the edit", [this](const Vec3& at, uint32_t /*t*/) { return Clearance(at); },
                       std::ranges::min(changes.spacings)};
    measure_.emplace(mesh_, [&] {
      return Masked(mesh_, std::make_unique<PartOfField>(whole.field(), triangles_), {mask});
    });
    share_ = count * measure_->Total() / whole.Total();
  }

  [[nodiscard]] const SurfaceMeasure& measure() const { return *measure_; }

  // The samples that its mass is due.
  [[nodiscard]] double share() const { return share_; }

  [[nodiscard]] double Clearance(Space::In position, double width = kRim) const {
    const auto [site, distance] = tree_.Nearest(position);
    return width * changes_.spacings[site] - distance;
  }

  // A point of the whole mesh as one of the region's, if it lies there.
  [[nodiscard]] std::optional<SurfacePoint> Enter(SurfacePoint point) const {
    const auto found = std::ranges::lower_bound(triangles_, point.triangle);
    if (found == triangles_.end() || *found != point.triangle) return std::nullopt;
    point.triangle = found - triangles_.begin();
    return Clearance(PositionOf(point, mesh_)) >= 0 ? std::optional(point) : std::nullopt;
  }

  // For a point of the region's.
  [[nodiscard]] bool IsAtRim(const SurfacePoint& point) const {
    return Clearance(PositionOf(point, mesh_), kRim - kBlindRim) < 0;
  }

  [[nodiscard]] SurfacePoint Leave(const SurfacePoint& point) const {
    return {triangles_[point.triangle], point.weights};
  }

 private:
  const Changes& changes_;
  Neighbours tree_;
  std::vector<uint32_t> triangles_;
  Mesh mesh_;
  std::optional<SurfaceMeasure> measure_;
  double share_ = 0;
};

using Survivors = std::vector<Survivor>;

// Moves those that satisfy a condition to a list of their own.
template <typename Condition>
Survivors TakeOut(Survivors& survivors, const Condition& condition) {
  Survivors taken;
  std::erase_if(survivors, [&](const Survivor& each) {
    if (!condition(each)) return false;
    taken.push_back(each);
    return true;
  });
  return taken;
}

double StillWanted(const Survivors& survivors) {
  double sum = 0;
  for (const Survivor& each : survivors) sum += std::min(each.growth, 1.0);
  return sum;
}

class Edit {
 public:
  Edit(const Target& target, const SurfaceMeasure& measure, const Request& request,
       Progress& progress)
      : target_(target), measure_(measure), request_(request), progress_(progress) {}

  // Leaves at most `count`, well spread, and fewest where the density has fallen most.
  void Thin(Survivors& survivors, size_t count) const {
    if (survivors.size() <= count) return;
    std::vector<double> weights;
    for (const Survivor& each : survivors) weights.push_back(std::min(each.growth, 1.0));
    const std::vector<uint32_t> subset =
        SpreadSubset({Geometry::kFlat, 3}, PositionsOf(survivors, measure_.mesh()), weights, count,
                     Random(request_.seed).Fork(kThinning));
    for (size_t k = 0; k < count; ++k) survivors[k] = survivors[subset[k]];
    survivors.resize(count);
  }

  // `count` samples on the region, or on the whole mesh if there is none, from these survivors.
  [[nodiscard]] Survivors Heal(const Surrounds* region, Survivors survivors, size_t count) const {
    Survivors free = TakeOut(survivors, [](const Survivor& each) { return each.free; });
    Thin(survivors, count);
    Thin(free, count - survivors.size());
    const size_t pinned = survivors.size();
    if (pinned == count) return survivors;
    survivors.insert(survivors.end(), free.begin(), free.end());

    std::vector<SurfacePoint> start;
    for (const Survivor& each : survivors) {
      start.push_back(region != nullptr ? region->Enter(each.point).value() : each.point);
    }
    const auto run = [&] {
      return SampleAuto(region != nullptr ? region->measure() : measure_, request_, count, start,
                        progress_, pinned);
    };
    std::vector<SurfacePoint> points = run();
    if (region != nullptr) {
      std::copy(points.begin() + std::ssize(survivors), points.end(), std::back_inserter(start));
      if (BringInwards(*region, survivors.size(), start)) points = run();
    }
    survivors.resize(count, {.row = Origin::kNew, .free = true});
    for (size_t i = pinned; i < count; ++i) {
      survivors[i].point = region != nullptr ? region->Leave(points[i]) : points[i];
    }
    return survivors;
  }

 private:
  // The region's edge leaves bare patches that samples beyond it cover. This moves the points from
  // `first` on that were put there to the widest gaps further in, and tells whether there were any.
  bool BringInwards(const Surrounds& region, size_t first, std::span<SurfacePoint> points) const {
    constexpr size_t kCandidatesASample = 16;
    std::vector<size_t> strays;
    std::vector<SurfacePoint> others;
    for (size_t i = 0; i < points.size(); ++i) {
      if (i >= first && region.IsAtRim(points[i])) {
        strays.push_back(i);
      } else {
        others.push_back(region.Leave(points[i]));
      }
    }
    if (strays.empty() || others.empty()) return false;
    std::vector<SurfacePoint> candidates = region.measure().Draw(
        kCandidatesASample * points.size(), Random(request_.seed).Fork(kFilling));
    std::erase_if(candidates, [&](const SurfacePoint& each) { return region.IsAtRim(each); });
    for (SurfacePoint& each : candidates) each = region.Leave(each);
    Placement filled = {ToPlaces(others)};
    FillFrom(target_, ToPlaces(candidates), points.size(), AnyGap, filled);
    for (size_t k = others.size(); k < filled.places.size(); ++k) {
      points[strays[k - others.size()]] = region.Enter(PointAt(filled.places, k)).value();
    }
    return true;
  }

  const Target& target_;
  const SurfaceMeasure& measure_;
  const Request& request_;
  Progress& progress_;
};

// `settled` is in the order of the earlier rows already.
Placement Joined(Survivors settled, Survivors healed) {
  std::ranges::stable_sort(healed, {}, &Survivor::row);
  const auto first_healed = settled.insert(settled.end(), healed.begin(), healed.end());
  std::ranges::inplace_merge(settled, first_healed, {}, &Survivor::row);
  std::vector<SurfacePoint> points(settled.size());
  std::vector<Origin> origins(settled.size());
  for (size_t i = 0; i < settled.size(); ++i) {
    points[i] = settled[i].point;
    origins[i] = {settled[i].row, !settled[i].free};
  }
  return {ToPlaces(points), std::move(origins)};
}

}  // namespace

Placement SpreadKeeping(const Target& target, const Request& request, size_t count,
                        Progress& progress) {
  const SurfaceMeasure& measure = *target.surface();
  progress.Begin("changes", 0.4);
  const auto total = static_cast<double>(count);
  const Edit edit(target, measure, request, progress);
  Changes changes = FindChanges(measure, *request.keep, count);
  std::optional<Surrounds> region;
  if (changes.sites.size() > 0) region.emplace(measure, changes, total);

  Survivors outside = std::move(changes.survivors);
  Survivors inside = TakeOut(outside, [](const Survivor& each) { return each.free; });
  edit.Thin(inside, std::llround(StillWanted(inside)));
  Survivors rim =
      TakeOut(outside, [&](const Survivor& each) { return region && region->Enter(each.point); });

  // The region's edge cuts through the samples by chance, and so its share is only known roughly.
  const double share = region ? std::min(region->share(), total) : 0;
  const double slack = region ? 2 + 0.6 * std::sqrt(share) : 0;
  const double missing = total - share - static_cast<double>(outside.size());
  auto outside_count = static_cast<size_t>(std::llround(total - share));
  if (std::abs(missing) <= slack) outside_count = std::min(outside.size(), count);
  // As many as fit is only a guess, and no reason to take a sample away.
  if (FillsUp(request) && missing < 0) {
    count += outside.size() - outside_count;
    outside_count = outside.size();
  }
  if (outside_count < outside.size()) {
    edit.Thin(outside, outside_count);
    edit.Thin(rim, std::llround(StillWanted(rim)));
  }
  inside.insert(inside.end(), rim.begin(), rim.end());
  if (missing > slack + kManyMissing * total || outside.empty()) {
    inside.insert(inside.end(), outside.begin(), outside.end());
    return Joined({}, edit.Heal(nullptr, std::move(inside), count));
  }
  size_t inside_count = count - outside_count;
  // Where the count has risen everywhere, the region heals to match its rim, and has its gaps
  // filled with the rest.
  if (missing > slack) {
    const auto matching = static_cast<size_t>(share / std::max(changes.usual_growth, 1.0));
    inside_count = std::min(inside_count, std::max(matching, inside.size()));
  }
  if (region) inside = edit.Heal(&*region, std::move(inside), inside_count);
  Placement placement = Joined(std::move(outside), std::move(inside));
  FillGaps(target, count, AnyGap, Random(request.seed).Fork(kFilling), placement);
  return placement;
}

}  // namespace nesots
