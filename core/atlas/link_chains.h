#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/index_map.h"

namespace nesots {

// Finds a tile's links on a surface by chaining those between tiles that touch, so that no triangle
// need be unfolded again. One serves a thread.
class LinkChains {
 public:
  // `near` has each tile's links to those that it touches, nearest first.
  LinkChains(const Atlas<2>& atlas, std::span<const std::vector<Link<2>>> near)
      : atlas_(atlas), near_(near) {}

  // To the tiles within `reach` of this one's origin, its own first. Around a pipe a tile is met
  // from both sides, and with `copies` it has a link for each. Valid until the next call.
  const std::vector<Link<2>>& From(uint32_t index, float reach, bool copies);

 private:
  // Whether the link lays its tile clear of where the others lay it. That at `first` is one.
  [[nodiscard]] bool IsNewCopy(const Link<2>& link, uint32_t first) const;

  const Atlas<2>& atlas_;
  std::span<const std::vector<Link<2>>> near_;
  std::vector<Link<2>> links_;
  std::vector<float> paths_;      // The length of each link's chain.
  IndexMap linked_;               // Numbers the tiles,
  std::vector<uint32_t> firsts_;  // for their first links.
};

}  // namespace nesots
