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
#include "core/mesh/places.h"
#include "core/order/subset.h"
#include "core/scatter/changes.h"
#include "core/scatter/gaps.h"
#include "core/scatter/mask.h"

namespace nesots {
namespace {

// The width of the pinned rim, in spacings: as far as the forces between samples reach.
constexpr double kRim = 3;
// If more than this part of the samples is missing away from the changes, the method adds them. It
// costs a whole run, but does better than filling one gap after the other.
constexpr double kManyMissing = 0.25;

enum Stream : uint64_t { kThinning, kFilling };

// A field as seen from a mesh that has only some of its triangles.
class PartOfField final : public SurfaceField {
 public:
  PartOfField(const SurfaceField& whole, std::span<const uint32_t> triangles)
      : whole_(whole), triangles_(triangles) {}

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    return whole_.At({triangles_[point.triangle], point.weights});
  }

  [[nodiscard]] double MeanOver(uint32_t triangle) const override {
    return whole_.MeanOver(triangles_[triangle]);
  }

  void Warp(uint32_t triangle, std::span<SurfacePoint> points) const override {
    whole_.Warp(triangles_[triangle], points);
    for (SurfacePoint& point : points) point.triangle = triangle;
  }

  [[nodiscard]] double Unit() const override { return whole_.Unit(); }

 private:
  const SurfaceField& whole_;
  std::span<const uint32_t> triangles_;
};

// The surroundings of the changes, as a target of their own.
class Region {
 public:
  Region(const SurfaceMeasure& whole, const Changes& changes, double count)
      : changes_(changes), tree_({Geometry::kFlat, 3}, changes.sites) {
    const Mesh& mesh = whole.mesh();
    std::vector<uint8_t> near(mesh.triangles.size());
    ParallelFor(near.size(), 4096, [&](size_t t) {
      near[t] =
          whole.masses()[t] > 0 && Clearance(PositionOf(CentreOf(t), mesh)) >= -RadiusOf(mesh, t);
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
    const auto count_of = [&](double integral) { return count * integral / whole.Total(); };
    const Mask mask = {"the edit",
                       [this](const Vec3& at, uint32_t /*t*/) { return Clearance(at); }};
    measure_.emplace(mesh_, [&] {
      return Masked(mesh_, std::make_unique<PartOfField>(whole.field(), triangles_), {mask},
                    count_of);
    });
    share_ = count_of(measure_->Total());
  }

  [[nodiscard]] const SurfaceMeasure& measure() const { return *measure_; }

  // The samples that its mass is due.
  [[nodiscard]] double share() const { return share_; }

  [[nodiscard]] double Clearance(Space::In position) const {
    const auto [site, distance] = tree_.Nearest(position);
    return kRim * changes_.spacings[site] - distance;
  }

  // A point of the whole mesh as one of the region's, if it lies there.
  [[nodiscard]] std::optional<SurfacePoint> Enter(SurfacePoint point) const {
    const auto found = std::ranges::lower_bound(triangles_, point.triangle);
    if (found == triangles_.end() || *found != point.triangle) return std::nullopt;
    point.triangle = found - triangles_.begin();
    return Clearance(PositionOf(point, mesh_)) >= 0 ? std::optional(point) : std::nullopt;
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
  Edit(const SurfaceMeasure& measure, const Request& request, Progress& progress)
      : measure_(measure), request_(request), progress_(progress) {}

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
  [[nodiscard]] Survivors Heal(const Region* region, Survivors survivors, size_t count) const {
    Survivors free = TakeOut(survivors, [](const Survivor& each) { return each.free; });
    Thin(survivors, count);
    Thin(free, count - survivors.size());
    const size_t pinned = survivors.size();
    if (pinned == count) return survivors;
    survivors.insert(survivors.end(), free.begin(), free.end());
    (void)region;
    (void)progress_;
    return survivors;
  }

 private:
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

Placement SpreadKeeping(const Target& target, const SurfaceMeasure& measure, const Request& request,
                        size_t count, Progress& progress) {
  progress.Begin("changes", 0.4);
  const auto total = static_cast<double>(count);
  const Edit edit(measure, request, progress);
  Changes changes = FindChanges(measure, *request.keep, count);
  std::optional<Region> region;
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
  if (outside_count < outside.size()) {
    edit.Thin(outside, outside_count);
    edit.Thin(rim, std::llround(StillWanted(rim)));
  }
  inside.insert(inside.end(), rim.begin(), rim.end());
  if (missing > slack + kManyMissing * total || outside.empty()) {
    outside.insert(outside.end(), inside.begin(), inside.end());
    inside.clear();
    region.reset();
    std::ranges::sort(outside, {}, &Survivor::row);
    edit.Thin(outside, count);
  }
  if (region) inside = edit.Heal(&*region, std::move(inside), count - outside_count);
  Placement placement = Joined(std::move(outside), std::move(inside));
  const NeededGap anywhere = [](double /*density*/) { return 0.0; };
  FillGaps(target, count, anywhere, Random(request.seed).Fork(kFilling), placement);
  return placement;
}

}  // namespace nesots
