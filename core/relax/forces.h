// The inner loop of the relaxation: the forces on the samples of one tile.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"

namespace nesots {

// The bell (1 - d^2 / 2 p sigma^2)^p takes a few squarings, and tends to a Gaussian as its power p
// grows. Below this power its spectrum dips under zero enough that a wide one clumps the samples.
inline constexpr int kBellPower = 64;

// Lengths are in the spacing of the sample that feels the force. At a distance d, a unit of mass
// pushes it by d times the bell. Another sample also pushes by d hardness (1 - d^2 / core^2)^3, by
// the smaller of their two spacings.
struct Kernel {
  float sigma = 0;
  float reach = 0;  // Beyond this, mass may be left out.
  float core = 0;
  float hardness = 0;
  // The hardness of a like core in the nodes' pull. It bears the pressure of the samples' cores,
  // which would otherwise push a row of them onto each border.
  float cohesion = 0;
};

// Samples, tile after tile.
template <int kWidth>
struct Swarm {
  // Each coordinate in turn, and last one over the squared spacing. A whole vector may be loaded
  // from any of a field's values.
  using Fields = std::array<std::vector<float>, kWidth + 1>;

  std::vector<uint32_t> firsts;  // Of each tile, and their end.
  Fields fields;

  [[nodiscard]] float SpacingOf(size_t sample) const {
    return 1 / std::sqrt(fields[kWidth][sample]);
  }

  [[nodiscard]] Place<kWidth> PlaceOf(size_t sample) const {
    Place<kWidth> place;
    ForAxes<kWidth>([&](int axis) { place[axis] = fields[axis][sample]; });
    return place;
  }
};

template <int kWidth>
struct Push {
  Place<kWidth> force;  // That of the other samples, less that of the target's nodes.
  float cover;          // The nodes' mass under the square of the bell; zero on a plain tile.
};

template <int kWidth>
using Pushes = std::span<const Push<kWidth>>;

// For each sample of a tile. Valid until the thread's next call. The vector width changes no bit.
Pushes<2> PushesIn(const Atlas<2>& atlas, const Swarm<2>& swarm, size_t tile, const Kernel& kernel);
Pushes<3> PushesIn(const Atlas<3>& atlas, const Swarm<3>& swarm, size_t tile, const Kernel& kernel);
Pushes<4> PushesIn(const Atlas<4>& atlas, const Swarm<4>& swarm, size_t tile, const Kernel& kernel);

}  // namespace nesots
