#include "core/scatter/changes.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/measure/repeats.h"
#include "core/scatter/earlier.h"

namespace nesots {
namespace {

// All lengths are in local spacings.
// A sample follows a surface that has moved by less than this.
constexpr double kFurthestFollow = 2;
// Samples this near a change move, which is enough to hide the seam.
constexpr double kHealing = 1.5;
// Blue noise leaves no place further than 0.9 from a sample, except in a corner.
constexpr double kHole = 1.1;
// A smaller change of the density than this does not show. The second is for a measured one, whose
// noise is about 0.04.
constexpr double kKnownTolerance = 0.05;
constexpr double kMeasuredTolerance = 0.25;

Space Ordinary() { return {Geometry::kFlat, 3}; }

class Search {
 public:
  Search(const SurfaceMeasure& target, const PointList& earlier, size_t count)
      : target_(target), count_(static_cast<double>(count)) {
    FindSurvivors(earlier);
    positions_ = PositionsOf(found_.survivors, target.mesh());
  }

  Changes Run(const PointList& earlier) && {
    std::vector<Survivor>& survivors = found_.survivors;
    if (survivors.empty()) return {};
    const bool known = ReadGrowths(earlier);
    if (!known) MeasureGrowths();
    std::vector<double> growths(survivors.size());
    std::ranges::transform(survivors, growths.begin(), &Survivor::growth);
    std::ranges::nth_element(growths, growths.begin() + std::ssize(growths) / 2);
    found_.usual_growth = growths[growths.size() / 2];
    const double usual = found_.usual_growth;

    const double tolerance = known ? kKnownTolerance : kMeasuredTolerance;
    double covered = 0;
    for (size_t i = 0; i < survivors.size(); ++i) {
      Survivor& survivor = survivors[i];
      covered += survivor.growth;
      const auto is_near = [&](double to) {
        return std::abs(survivor.growth / to - 1) <= tolerance;
      };
      if (!is_near(1) && !is_near(usual)) survivor.free = true;
      if (!survivor.free && !known) survivor.growth = is_near(usual) ? usual : 1;
      if (survivor.free) marks_.Append(positions_[i]);
    }
    if (!known || covered + 1 < count_) FindHoles(std::sqrt(std::max(usual, 1.0)));
    FreeThoseBeside();
    return std::move(found_);
  }

 private:
  [[nodiscard]] double SpacingAt(const SurfacePoint& point) const {
    return 1 / std::sqrt(count_ * target_.DensityAt(point));
  }

  void FindSurvivors(const PointList& earlier) {
    const std::vector<TriangleTree::Hit> hits = LocateEarlier(earlier, target_.mesh());
    const auto given = [&](size_t i) { return std::span(earlier.coordinates).subspan(3 * i, 3); };
    std::vector<Survivor>& all = found_.survivors;
    all.resize(hits.size());
    std::vector<uint8_t> lost(hits.size());
    ParallelFor(hits.size(), 4096, [&](size_t i) {
      const auto& [point, distance] = hits[i];
      all[i] = {point, static_cast<uint32_t>(i), SpacingAt(point), 1, distance > 0};
      lost[i] = target_.masses()[point.triangle] == 0 || std::isinf(all[i].spacing) ||
                distance > kFurthestFollow * all[i].spacing;
    });
    FlagRepeats(given, lost);
    for (size_t i = 0; i < lost.size(); ++i) {
      if (lost[i] != 0) marks_.Append(given(i));
    }
    std::erase_if(all, [&](const Survivor& each) { return lost[each.row] != 0; });
  }

  // From the earlier density, if the list has it.
  bool ReadGrowths(const PointList& earlier) {
    const std::vector<double>* pdf = ColumnOf(earlier, "pdf");
    const auto is_density = [](double value) { return std::isnormal(value) && value > 0; };
    if (pdf == nullptr || !std::ranges::all_of(*pdf, is_density)) return false;
    for (Survivor& each : found_.survivors) {
      const double before = static_cast<double>(pdf->size()) * (*pdf)[each.row];
      each.growth = 1 / (each.spacing * each.spacing * before);
    }
    return true;
  }

  // From the mass that lies nearest to each survivor and to its neighbours.
  void MeasureGrowths() {
    constexpr size_t kProbesASample = 8;
    constexpr size_t kNeighbours = 12;
    std::vector<Survivor>& survivors = found_.survivors;
    const std::vector<SurfacePoint> probes =
        target_.Draw(kProbesASample * survivors.size(), Random(0));
    const Neighbours tree(Ordinary(), positions_);
    std::vector<uint32_t> nearest(probes.size());
    ParallelFor(probes.size(), 1024, [&](size_t k) {
      nearest[k] = tree.Nearest(PositionOf(probes[k], target_.mesh())).index;
    });
    std::vector<double> samples(survivors.size());
    for (const uint32_t i : nearest) samples[i] += count_ / static_cast<double>(probes.size());
    ParallelFor(survivors.size(), 1024, [&](size_t i) {
      const std::vector<Neighbour> around = tree.Nearest(positions_[i], kNeighbours);
      double sum = 1e-9;
      for (const Neighbour& near : around) sum += samples[near.index];
      survivors[i].growth = sum / static_cast<double>(around.size());
    });
  }

  // Mass that is far from every survivor, by spacings that are `widening` times the new ones.
  void FindHoles(double widening) {
    const auto draws = static_cast<size_t>(std::ceil(count_ / (widening * widening)));
    const std::vector<SurfacePoint> probes =
        target_.Draw(std::max(draws, std::min<size_t>(4 * draws, 1 << 18)), Random(1));
    const Neighbours tree(Ordinary(), positions_);
    std::vector<double> spacings(probes.size());  // Zero but in a hole.
    ParallelFor(probes.size(), 1024, [&](size_t k) {
      const double spacing = widening * SpacingAt(probes[k]);
      const double gap = tree.Nearest(PositionOf(probes[k], target_.mesh())).distance;
      if (gap > kHole * spacing) spacings[k] = spacing;
    });
    PointSet holes(0, 3);
    for (size_t k = 0; k < probes.size(); ++k) {
      if (spacings[k] > 0) holes.Append(PositionOf(probes[k], target_.mesh()));
    }
    std::erase(spacings, 0);
    // A speck with less mass than a sample's was bare before, too.
    const size_t enough = probes.size() / draws + 2;
    const Neighbours hole_tree(Ordinary(), holes);
    for (size_t k = 0; k < holes.size(); ++k) {
      const std::vector<Neighbour> around = hole_tree.Nearest(holes[k], enough);
      if (around.size() < enough || around.back().distance > 2 * spacings[k]) continue;
      found_.sites.Append(holes[k]);
      found_.spacings.push_back(spacings[k]);
    }
  }

  void FreeThoseBeside() {
    // A hole's rim lies between its probes and the survivors.
    const Neighbours holes(Ordinary(), found_.sites);
    const Neighbours marks(Ordinary(), marks_);
    std::vector<Survivor>& survivors = found_.survivors;
    ParallelFor(survivors.size(), 1024, [&](size_t i) {
      Survivor& each = survivors[i];
      const auto is_beside = [&](const Neighbours& changes, double spacings) {
        const double reach = spacings * each.spacing;
        return changes.NearestUpTo(positions_[i], reach).distance < reach;
      };
      each.free = each.free || is_beside(marks, kHealing) || is_beside(holes, kHole + kHealing);
    });
    for (size_t i = 0; i < survivors.size(); ++i) {
      if (!survivors[i].free) continue;
      found_.sites.Append(positions_[i]);
      found_.spacings.push_back(survivors[i].spacing);
    }
  }

  const SurfaceMeasure& target_;
  double count_;
  Changes found_;
  PointSet positions_;               // Of the survivors.
  PointSet marks_ = PointSet(0, 3);  // The earlier samples that are lost, or no longer suit.
};

}  // namespace

Changes FindChanges(const SurfaceMeasure& target, const PointList& earlier, size_t count) {
  return Search(target, earlier, count).Run(earlier);
}

PointSet PositionsOf(std::span<const Survivor> survivors, const Mesh& mesh) {
  PointSet positions(survivors.size(), 3);
  ParallelFor(survivors.size(), 4096, [&](size_t i) {
    std::ranges::copy(PositionOf(survivors[i].point, mesh), positions[i].begin());
  });
  return positions;
}

}  // namespace nesots
