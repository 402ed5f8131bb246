// The inner loops of the relaxation. Each works on one block of samples, with a sample in each
// lane, so no sum runs across a vector and the vector unit changes no bit.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/relax/pack.h"

namespace nesots {

inline constexpr int kBellPower = 16;

// At a distance d, it pushes by d `hardness` (1 - d^2 / `radius`^2)^3.
struct Core {
  float radius = 1;
  float hardness = 0;
};

// Lengths are in spacings. At a distance d, a sample pushes another by d times the bell, and by its
// core. A node of unit mass pulls by the same bell.
//
// The bell (1 - d^2 / 2 p sigma^2)^p takes a few squarings, and tends to a Gaussian as its power p
// grows. At a low power its spectrum dips under zero enough that a wide one clumps the samples.
struct Kernel {
  float sigma = 0;
  float reach = 0;  // Beyond this, points may be left out.
  Core core;
  // The hardness of a like core in the nodes' pull. It bears the pressure of the samples' cores,
  // which would otherwise push a row of them onto each border.
  float cohesion = 0;
  int power = kBellPower;  // The smooth push may also have twice that.
};

// What the points around a block do to its samples.
struct Force {
  Vectors force;
  Eight
      cover;  // The sum of the smooth push's strengths, or the nodes' mass under the bell squared.
};

// The nodes' pull near the places where it was found.
struct Pull : Force {
  Vectors at;
  std::array<Vectors, 4> slopes;  // Its derivatives.
};

struct Vicinity {
  const Pack& own;
  std::span<const Pack> packs;
  Links links;
  bool four_axes = false;  // Otherwise the last coordinates are zero.
};

// How the samples of a block move. Velocities are in spacings.
struct Motion {
  Vectors velocities;
  Vectors normals;
  Eight spacings;  // Zero for a sample that is held.
  Vectors homes;   // Where they were when their links were made.
};

struct Step {
  float size = 0;  // The move for a unit force.
  float momentum = 0;
  float curvature = 0;  // As in `Atlas::Facts`.
  float leash = 0;      // How many spacings a sample may get from its home; zero for any.
  bool four_axes = false;
  Offset shift = {};  // In spacings. All samples move by it besides.
};

// Lists those of the first `count` balls that meet another. Their weights are their radii.
void FindBallsMeeting(const Offset& centre, float radius, std::span<const Pack> balls, size_t count,
                      std::vector<uint32_t>& met);

// Sets the members of each link: the points within `reach` spacings of a sample.
void FindMembers(const Vicinity& around, float reach);

// The push where the density is smooth. Each pair goes by the mean of its two spacings. That makes
// the pressure the same at any density, so no pull is needed.
void FindSmoothPush(const Vicinity& around, const Kernel& kernel, Force& push);

// The push anywhere. The bell goes by the spacing of the sample that feels it, as in the pull, and
// the core by the smaller of the two. A stranger pushes only by the other core.
void FindPush(const Vicinity& around, const Kernel& kernel, const Core& of_strangers, Force& push);

void FindPull(const Vicinity& around, const Kernel& kernel, Pull& pull);

// One step of heavy-ball descent, across the normals. Returns the sum of the squared forces.
float Advance(const Step& step, const Force& push, const Pull* pull, Motion& motion, Pack& pack);

}  // namespace nesots
