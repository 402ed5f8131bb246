#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/index_map.h"
#include "core/mesh/surface_point.h"
#include "core/mesh/unfolding.h"

namespace nesots {

[[nodiscard]] inline Place<2> Narrowed(Vec2 v) {
  return {{static_cast<float>(v.x), static_cast<float>(v.y)}};
}

// The link from a tile's neighbour to the tile.
[[nodiscard]] inline Link<2> Reversed(const Link<2>& link, uint32_t tile) {
  return {tile, link.ToThere({}), link.sign, link.TurnedBack({{1, 0}})};
}

// The triangles of a tile and its rim, as they lie in its chart.
class Layout {
 public:
  Layout() = default;
  explicit Layout(std::span<const LaidTriangle> laid);

  // Empty if the point's triangle is not here.
  [[nodiscard]] std::optional<Place<2>> PlaceOf(const SurfacePoint& point) const;

  // The point of these triangles that is nearest to a place.
  [[nodiscard]] SurfacePoint PointAt(const Place<2>& place) const;

  // Numbers the triangles, for `LinkTo`.
  void Index(IndexMap& index) const;

  // Lays another tile's chart into this one, by the common triangle that is nearest to both
  // origins. Empty if they have none.
  [[nodiscard]] std::optional<Link<2>> LinkTo(uint32_t tile, const Layout& other,
                                              const IndexMap& index) const;

 private:
  struct Face {
    uint32_t triangle;
    float square;  // Of its distance from the origin.
    float turn;
    std::array<Place<2>, 3> corners;
  };

  std::vector<Face> faces_;
};

}  // namespace nesots
