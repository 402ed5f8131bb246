#pragma once

#include <span>

#include "core/atlas/atlas.h"
#include "core/relax/pack.h"

namespace nesots {

// Links and the packs that they lead to.
struct Linked {
  std::span<Link> links;
  std::span<const Pack> packs;
};

// Marks the members that are near a sample of the block in space, but not along the surface: on
// another part, on a sheet that crosses its own, or on the other side of a thin wall.
void FindStrangers(const Atlas& atlas, const Pack& own, std::span<const Linked> all, Sheet& sheet);

}  // namespace nesots
