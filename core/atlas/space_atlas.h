#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/atlas/ball_tree.h"
#include "core/base/random.h"
#include "core/measure/measure.h"

namespace nesots {

// The number of coordinates in the charts of a space.
[[nodiscard]] inline int ChartWidth(const Space& space) {
  return space.dimension + (space.curvature() > 0 ? 1 : 0);
}

// An atlas of a measure on a model space of dimension 2 or 3. All charts are one embedding, each
// seen from its tile: the space that a sphere lies in, the Poincaré ball, which keeps the shapes of
// small things, or flat space itself. The target must outlive this.
template <int kWidth>
class SpaceAtlas {
 public:
  using Points = PointSet;

  // Makes the tiles, for `count` samples.
  SpaceAtlas(const Measure& target, size_t count, const Resolution& resolution, Random random);

  // Gives each tile its links.
  void Connect();

  [[nodiscard]] const Atlas<kWidth>& atlas() const { return atlas_; }

  [[nodiscard]] Points Blank(size_t count) const { return {count, target_.space().width()}; }

  // Each point in the chart of a tile near it. Empty for one with no tile near.
  [[nodiscard]] std::vector<std::optional<ChartPoint<kWidth>>> ToCharts(const Points& points) const;

  // Sets these rows of `points` from those of `samples`. Returns for each the mass that its cube
  // would hold at the density where it lies.
  std::vector<float> FromCharts(std::span<const ChartPoint<kWidth>> samples,
                                std::span<const uint32_t> rows, Points& points) const;

 private:
  using Ball = typename BallTree<kWidth>::Ball;

  // Calls `visit(link)` for each copy of a tile that meets the ball, as seen from its centre.
  template <typename Visit>
  void ForEachCopy(const Ball& ball, const Visit& visit) const;

  const Measure& target_;
  double count_;
  Resolution resolution_;
  double unit_ = 1;                          // The charts' unit of length, in the embedding.
  std::array<double, kWidth> periods_ = {};  // Zero along an axis that does not wrap.
  double widest_ = 0;                        // The largest radius of a tile, in the embedding.
  Atlas<kWidth> atlas_;
  BallTree<kWidth> balls_;
};

}  // namespace nesots
