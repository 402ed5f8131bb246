#include "core/atlas/link_chains.h"

#include <algorithm>
#include <cmath>

namespace nesots {
namespace {

// The link to a tile that `first` leads to and `second` on from.
Link<2> Chained(const Link<2>& first, const Link<2>& second) {
  return {second.tile, first.ToHere(second.origin), first.sign * second.sign,
          first.Turned({second.first_axis})};
}

}  // namespace

const std::vector<Link<2>>& LinkChains::From(uint32_t index, float reach, bool copies) {
  const Tile<2>& tile = atlas_.tiles[index];
  links_ = {{index}};
  paths_ = {0};
  firsts_ = {0};
  linked_.Clear();
  linked_.Insert(index);
  for (size_t k = 0; k < links_.size(); ++k) {
    const Link<2> way = links_[k];
    if (k > near_[index].size() && Square(way.origin) > reach * reach) continue;
    for (const Link<2>& onward : near_[way.tile]) {
      const uint32_t known = linked_.Find(onward.tile);
      if (known != IndexMap::kAbsent && !copies) continue;
      const Link<2> link = Chained(way, onward);
      if (known != IndexMap::kAbsent && !IsNewCopy(link, firsts_[known])) continue;
      const float distance = std::sqrt(Square(link.origin));
      if (distance > reach + atlas_.tiles[link.tile].radius) continue;
      // Around a saddle, a chain that curls would lay far tiles near the origin.
      const float path = paths_[k] + std::sqrt(Square(onward.origin));
      const float detour = tile.even && atlas_.tiles[way.tile].even ? reach : tile.radius;
      if (path > distance + detour) continue;
      if (known == IndexMap::kAbsent) {
        linked_.Insert(link.tile);
        firsts_.push_back(links_.size());
      }
      links_.push_back(link);
      paths_.push_back(path);
    }
  }
  return links_;
}

bool LinkChains::IsNewCopy(const Link<2>& link, uint32_t first) const {
  constexpr float kClear = 1.5;  // Radii. Curvature alone shifts a tile by less.
  const float clear = kClear * atlas_.tiles[link.tile].radius;
  return std::none_of(links_.begin() + first, links_.end(), [&](const Link<2>& other) {
    return other.tile == link.tile && Square(other.origin - link.origin) <= clear * clear;
  });
}

}  // namespace nesots
