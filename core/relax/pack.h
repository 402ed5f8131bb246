// Points as vector code reads them, and the links between those that are near each other.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/cells/strata.h"
#include "core/geometry/ball_tree.h"

namespace nesots {

// One number for each point of a block.
struct alignas(32) Eight : std::array<float, kBlockSize> {};

// One vector for each.
struct Vectors : std::array<Eight, 4> {
  [[nodiscard]] Offset Get(size_t lane) const {
    const Vectors& all = *this;
    return {{all[0][lane], all[1][lane], all[2][lane], all[3][lane]}};
  }

  void Set(size_t lane, const Offset& vector) {
    for (int axis = 0; axis < 4; ++axis) (*this)[axis][lane] = vector[axis];
  }
};

// A block of samples, or of *nodes*: points that stand for the target's mass. The lanes from `size`
// on repeat the first. Each block has an origin of its own, so floats are fine enough anywhere.
struct alignas(64) Pack {
  Eight weights;  // One over a sample's squared spacing, or a node's mass.
  Vectors at;
  std::array<uint32_t, kBlockSize> charts;
  Position origin;
  uint32_t size;

  [[nodiscard]] float SpacingOf(size_t lane) const { return 1 / std::sqrt(weights[lane]); }
  [[nodiscard]] Position PositionOf(size_t lane) const {
    return origin + at.Get(lane).As<double>();
  }
  [[nodiscard]] Site SiteOf(size_t lane) const { return {charts[lane], PositionOf(lane)}; }
};

[[nodiscard]] Pack PackOf(const SeedBlock& block);

// Around the points of a pack, and with a `reach`, around that many spacings of each sample.
[[nodiscard]] BallTree<4>::Ball BallAround(const Pack& pack, float reach);

// From a block of samples to a copy of a pack nearby.
struct Link {
  Offset offset;  // Of the copy's origin.
  uint32_t pack;
  int8_t sign;
  uint8_t points;   // Bit k: it has a point k.
  uint8_t members;  // Bit k: that point is within the reach of a sample.
  // Bit j of byte k: its point k is near sample j in space, but not along the surface.
  std::array<uint8_t, kBlockSize> strangers;

  [[nodiscard]] Offset ToHere(const Offset& there) const {
    return offset + static_cast<float>(sign) * there;
  }
};

using Links = std::span<Link>;

// The links of many blocks.
struct LinkTable {
  std::vector<Links> of_blocks;
  std::vector<std::vector<Link>> storage;
};

// Finds the packs near any samples. It refers to the atlas and the packs.
class Linker {
 public:
  Linker(const Atlas& atlas, std::span<const Pack> packs);

  // For each block of samples, links to the packs that have a point within `reach` spacings of one,
  // in the order of the packs. It is quick if runs of blocks are compact.
  [[nodiscard]] LinkTable From(std::span<const Pack* const> blocks, float reach) const;

 private:
  using Ball = BallTree<4>::Ball;

  void LinkRun(std::span<const Pack* const> blocks, std::span<const Ball> balls, float reach,
               std::vector<Link>& links, std::vector<size_t>& ends) const;

  const Atlas& atlas_;
  std::span<const Pack> packs_;
  Box bounds_;
  BallTree<4> tree_;
};

}  // namespace nesots
