#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/atlas/ball_tree.h"
#include "core/atlas/layout.h"
#include "core/base/random.h"
#include "core/measure/surface_measure.h"

namespace nesots {

// An atlas of a measure on any mesh. A tile's chart is the unfolding around a point of it, its
// anchor, and a tile is as large as that stays true. The target must outlive this.
class SurfaceAtlas {
 public:
  using Points = std::vector<SurfacePoint>;

  // Makes the tiles, for `count` samples.
  SurfaceAtlas(const SurfaceMeasure& target, size_t count, const Resolution& resolution,
               Random random);

  // Gives each tile its links.
  void Connect();

  [[nodiscard]] const Atlas<2>& atlas() const { return atlas_; }

  [[nodiscard]] const SurfaceMeasure& target() const { return target_; }

  // The charts' unit of length, on the mesh.
  [[nodiscard]] double unit() const { return unit_; }

  [[nodiscard]] SurfacePoint PointAt(const ChartPoint<2>& point) const {
    return layouts_[point.tile].PointAt(point.place);
  }

  // The mass of a square of that side, at the density of a point.
  [[nodiscard]] float MassAround(const SurfacePoint& point, float side) const {
    if (target_.masses()[point.triangle] == 0) return 0;
    return static_cast<float>(count_ * (unit_ * side) * (unit_ * side) * target_.DensityAt(point));
  }

  [[nodiscard]] static Points Blank(size_t count) { return Points(count); }

  // Each point in the chart of a tile near it. Empty for one with no tile near.
  [[nodiscard]] std::vector<std::optional<ChartPoint<2>>> ToCharts(
      std::span<const SurfacePoint> points) const;

  // Sets these rows of `points` from those of `samples`. Returns for each the mass that its cube
  // would hold at the density where it lies.
  std::vector<float> FromCharts(std::span<const ChartPoint<2>> samples,
                                std::span<const uint32_t> rows, Points& points) const;

 private:
  // For each tile, links to those that it touches and few more.
  [[nodiscard]] std::vector<std::vector<Link<2>>> NearLinks() const;

  const SurfaceMeasure& target_;
  double count_;
  Resolution resolution_;
  double unit_;
  Atlas<2> atlas_;
  std::vector<Layout> layouts_;
  std::vector<bool> curled_;  // The tile bends in space, so a pipe may close around it.
  BallTree<3> balls_;         // Around the anchors, in space.
};

}  // namespace nesots
