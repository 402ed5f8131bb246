#include "core/atlas/atlas.h"

#include <algorithm>

#include "core/atlas/condense.h"
#include "core/base/lanes.h"
#include "core/base/parallel.h"

namespace nesots {

template <int kWidth>
Nodes<kWidth>::Nodes(std::span<const Speck<kWidth>> specks)
    : size_(specks.size()), values_((kWidth + 1) * size_ + kLanes) {
  for (size_t i = 0; i < size_; ++i) {
    for (int axis = 0; axis < kWidth; ++axis) values_[axis * size_ + i] = specks[i].place[axis];
    values_[kWidth * size_ + i] = specks[i].mass;
  }
}

template <int kWidth>
void Atlas<kWidth>::Seal() {
  ParallelFor(tiles.size(), 256, [&](size_t index) {
    Tile<kWidth>& tile = tiles[index];
    std::sort(tile.links.begin() + 1, tile.links.end(),
              [](const auto& a, const auto& b) { return Square(a.origin) < Square(b.origin); });
    tile.plain = std::ranges::all_of(tile.links, [&](auto& link) { return tiles[link.tile].even; });
  });
}

template <int kWidth>
Tile<kWidth> MakeTile(std::span<Speck<kWidth>> specks, int dimension, float least_spacing,
                      bool even, const Resolution& resolution) {
  const Speck<kWidth> whole = Merged<kWidth>(specks);
  float variance = 0;
  float furthest = 0;
  for (const Speck<kWidth>& speck : specks) {
    variance += speck.mass / whole.mass * Square(speck.place - whole.place);
    furthest = std::max(furthest, Square(speck.place));
  }
  Tile<kWidth> tile = {
      .mass = whole.mass, .centroid = whole.place, .spacing = least_spacing, .even = even};
  if (!even) {
    // Mass in thin strokes or scattered dots is spaced by its extent, not by its density.
    const float side = std::sqrt(12 * variance / static_cast<float>(dimension));
    const float samples = std::max(whole.mass, 1.0F);
    const float along = dimension == 2 ? std::sqrt(samples) : std::cbrt(samples);
    tile.spacing = std::max(least_spacing, side / along);
  }
  constexpr float kRim = 0.25;  // In spacings: the mass that lies beyond the outermost speck.
  tile.radius = std::sqrt(furthest) + kRim * tile.spacing;

  const auto wanted = static_cast<size_t>(std::ceil(whole.mass * resolution.nodes));
  if (2 * specks.size() <= 3 * wanted) {  // Condensing so few would add more error than it saves.
    tile.nodes = Nodes<kWidth>(specks);
  } else {
    tile.nodes = Nodes<kWidth>(Condensed<kWidth>(specks, std::max<size_t>(wanted, 1)));
  }
  return tile;
}

template class Nodes<2>;
template class Nodes<3>;
template class Nodes<4>;
template struct Atlas<2>;
template struct Atlas<3>;
template struct Atlas<4>;
template Tile<2> MakeTile(std::span<Speck<2>>, int, float, bool, const Resolution&);
template Tile<3> MakeTile(std::span<Speck<3>>, int, float, bool, const Resolution&);
template Tile<4> MakeTile(std::span<Speck<4>>, int, float, bool, const Resolution&);

}  // namespace nesots
