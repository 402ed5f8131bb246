// A target as the default method sees it, whatever its domain: tiles that hold the mass of a few
// samples each. A tile has a chart in which straight lines measure short distances, nodes that
// stand for its mass, and links that lay the charts of the tiles around it into its own.
//
// A chart has `kWidth` coordinates. Masses are in samples.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace nesots {

// Calls `body(axis)` for each axis, without a loop that would keep a `Place` in memory.
template <int kWidth, typename Body>
[[gnu::always_inline]] inline void ForAxes(const Body& body) {
  body(0);
  body(1);
  if constexpr (kWidth > 2) body(2);
  if constexpr (kWidth > 3) body(3);
}

// A point or a vector in a chart.
template <int kWidth>
struct Place : std::array<float, kWidth> {
  friend Place operator+(Place a, const Place& b) { return a += b; }
  friend Place operator-(const Place& a, const Place& b) { return a + -1 * b; }

  Place& operator+=(const Place& other) {
    ForAxes<kWidth>([&](int axis) { (*this)[axis] += other[axis]; });
    return *this;
  }

  friend Place operator*(float scale, Place a) {
    ForAxes<kWidth>([&](int axis) { a[axis] *= scale; });
    return a;
  }

  friend float Dot(const Place& a, const Place& b) {
    float sum = -0.0F;  // Which adds nothing, not even an instruction.
    ForAxes<kWidth>([&](int axis) { sum += a[axis] * b[axis]; });
    return sum;
  }

  friend float Square(const Place& a) { return Dot(a, a); }
};

template <int kWidth>
struct ChartPoint {
  uint32_t tile = 0;
  Place<kWidth> place = {};
  float spacing = 0;  // Of a sample: the side of its cube.
};

// The rigid motion that lays another tile's chart into this one. Only plane charts turn; the others
// are parallel, or in projective space opposed.
template <int kWidth>
struct Link {
  uint32_t tile = 0;
  Place<kWidth> origin = {};
  float sign = 1;                            // In the plane, -1 mirrors the second axis first.
  std::array<float, 2> first_axis = {1, 0};  // In the plane, where that axis points.

  [[nodiscard]] Place<kWidth> Turned(const Place<kWidth>& there) const {
    if constexpr (kWidth != 2) return sign * there;
    const auto [x, y] = first_axis;
    return {{x * there[0] - y * sign * there[1], y * there[0] + x * sign * there[1]}};
  }

  [[nodiscard]] Place<kWidth> TurnedBack(const Place<kWidth>& here) const {
    if constexpr (kWidth != 2) return sign * here;
    const auto [x, y] = first_axis;
    return {{x * here[0] + y * here[1], sign * (x * here[1] - y * here[0])}};
  }

  [[nodiscard]] Place<kWidth> ToHere(const Place<kWidth>& there) const {
    return origin + Turned(there);
  }

  [[nodiscard]] Place<kWidth> ToThere(const Place<kWidth>& here) const {
    return TurnedBack(here - origin);
  }
};

// A little of a target's mass.
template <int kWidth>
struct Speck {
  Place<kWidth> place;
  float mass;
};

// Specks as vector code reads them: all of each coordinate in turn, and then the masses.
template <int kWidth>
class Nodes {
 public:
  Nodes() = default;
  explicit Nodes(std::span<const Speck<kWidth>> specks);

  [[nodiscard]] size_t size() const { return size_; }

  // A whole vector may be loaded from any of a field's values.
  [[nodiscard]] const float* Field(int index) const { return &values_[index * size_]; }

  [[nodiscard]] Speck<kWidth> operator[](size_t node) const {
    Speck<kWidth> speck = {{}, Field(kWidth)[node]};
    ForAxes<kWidth>([&](int axis) { speck.place[axis] = Field(axis)[node]; });
    return speck;
  }

 private:
  size_t size_ = 0;
  std::vector<float> values_;
};

template <int kWidth>
struct Tile {
  float mass = 0;
  Place<kWidth> centroid = {};
  float radius = 0;    // Around the chart's origin. It takes in all the mass.
  float spacing = 0;   // The side of one sample's cube: exact on an even tile, or else generous.
  bool even = false;   // The density is constant, the chart is true, and no border is in it.
  bool plain = false;  // So are all linked tiles, and the target pulls no way at all.
  Place<kWidth> pole = {};  // On a sphere, the normal at the origin.
  Nodes<kWidth> nodes;
  std::vector<Link<kWidth>> links;  // Nearest first, so the tile's own leads.
};

// How finely an atlas resolves its target.
struct Resolution {
  double atoms = 4;      // For each sample, the points that are drawn from the target,
  float nodes = 4;       // and the nodes that they are condensed to.
  float even_reach = 0;  // How far, in spacings, links lead beyond the rim of an even tile,
  float reach = 0;       // and of another.
  // On a mesh, the misfit in spacings that an even tile may have for each of its samples. More
  // saves the nodes' work on more tiles, but lets the errors of their charts through.
  float even_misfit = 0.06;

  // The radius within which a tile is linked to all others.
  template <int kWidth>
  [[nodiscard]] float ReachOf(const Tile<kWidth>& tile) const {
    return tile.radius + (tile.even ? even_reach : reach) * tile.spacing;
  }
};

template <int kWidth>
struct Atlas {
  int dimension = kWidth;  // On a sphere, one less.
  float curvature = 0;     // On a sphere, one over its radius in the charts.
  std::vector<Tile<kWidth>> tiles;

  // The normal of the domain at a place. It is zero where the domain fills the chart.
  [[nodiscard]] Place<kWidth> NormalAt(const ChartPoint<kWidth>& point) const {
    return tiles[point.tile].pole + curvature * point.place;
  }

  // The nearest place on the sphere, found without a difference of large numbers.
  [[nodiscard]] Place<kWidth> Projected(const ChartPoint<kWidth>& point) const {
    if (curvature == 0) return point.place;
    const Place<kWidth> normal = NormalAt(point);
    const float length = std::sqrt(Square(normal)) + 1e-12F;
    const float excess = Dot(tiles[point.tile].pole + normal, point.place);
    return point.place - excess / (length * (1 + length)) * normal;
  }

  // Orders each tile's links, and finds the plain tiles.
  void Seal();
};

// A tile of these specks, which it overwrites. `least_spacing` is that which their density gives.
template <int kWidth>
[[nodiscard]] Tile<kWidth> MakeTile(std::span<Speck<kWidth>> specks, int dimension,
                                    float least_spacing, bool even, const Resolution& resolution);

}  // namespace nesots
