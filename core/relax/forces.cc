// The members of a block's links are first copied into one run. The block then sweeps that run, so
// the inner loop has no gather and no branch.
#include "core/relax/forces.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>
#include <vector>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/relax/forces.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include "core/base/eight-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace nesots::HWY_NAMESPACE {
namespace {

using HWY_NAMESPACE::At;
HWY_INLINE Vector At(const Eight& values, size_t lane) { return hn::Load(kTag, &values[lane]); }
HWY_INLINE void Put(Vector vector, Eight& values, size_t lane) {
  hn::Store(vector, kTag, &values[lane]);
}

// Calls `body(axis)` for each axis, without a loop that would keep vectors in memory.
template <int kAxes, typename Body>
HWY_INLINE void ForAxes(const Body& body) {
  body(0);
  body(1);
  body(2);
  if constexpr (kAxes > 3) body(3);
}

template <int kAxes>
HWY_INLINE Vector DotOf(const Vector* a, const Vector* b) {
  const Vector sum = MulAdd(a[2], b[2], MulAdd(a[1], b[1], a[0] * b[0]));
  return kAxes > 3 ? MulAdd(a[kAxes - 1], b[kAxes - 1], sum) : sum;
}

// The base is kept where its power is no subnormal number, which would be slow.
template <int kPower = kBellPower>
HWY_INLINE Vector Bell(Vector base) {
  Vector power = Max(base, All(0.125F));
  HWY_UNROLL(8)
  for (int reached = 1; reached < kPower; reached *= 2) power = power * power;
  return power;
}

enum class Law { kSamples, kNodes };

// The members of some links. A thread keeps it from block to block.
struct Run {
  std::vector<float> numbers;  // `room` of each coordinate in turn, and then of the weights.
  std::vector<uint8_t> strangers;
  std::vector<Eight> bases;
  size_t room = 0;
  size_t size = 0;
  bool has_strangers = false;
};

template <int kAxes>
HWY_INLINE const Run& Gather(const Vicinity& around, float scale, Run& run) {
  if (const size_t most = (around.links.size() + 1) * kBlockSize; run.room < most) {
    run.room = 2 * most + kBlockSize;
    run.numbers.resize(5 * run.room);
    run.strangers.resize(run.room);
    run.bases.resize(run.room);
  }
  float* const numbers = run.numbers.data();
  const size_t room = run.room;
  size_t size = 0;
  uint64_t strangers = 0;
  const Links links = around.links;
  const Pack* const packs = around.packs.data();
  for (const Link link : links) {
    const Pack& pack = packs[link.pack];
    const Vector sign = All(link.sign);
    strangers |= std::bit_cast<uint64_t>(link.strangers);
    for (size_t lane = 0; lane < kBlockSize; lane += kStride) {
      const unsigned bits = link.members >> lane & ((1 << kStride) - 1);
      const Keeper keeper(bits);
      const auto keep = [&](Vector values, size_t field)
                            HWY_ATTR { keeper.Store(values, numbers + field * room + size); };
      ForAxes<kAxes>([&](int a) HWY_ATTR {
        keep(MulAdd(At(pack.at[a], lane), sign, All(link.offset[a])), a);
      });
      keep(At(pack.weights, lane) * All(scale), 4);
      size += hwy::PopCount(bits);
    }
  }
  run.size = size;
  run.has_strangers = strangers != 0;
  if (!run.has_strangers) return run;
  uint8_t* next = run.strangers.data();
  for (const Link& link : links) {
    for (unsigned rest = link.members; rest != 0; rest &= rest - 1)
      *next++ = link.strangers[std::countr_zero(rest)];
  }
  return run;
}

template <int kAxes, Law kLaw, bool kStrangers>
HWY_INLINE void Sweep(const Pack& own, const Run& run, const Kernel& kernel, const Core& other,
                      size_t lane, Force& result, Pull* pull) {
  const Vector weight = At(own.weights, lane);
  const Vector falloff = All(1 / (2 * kBellPower * kernel.sigma * kernel.sigma));
  const Vector core_falloff = All(1 / (kernel.core.radius * kernel.core.radius));
  const Vector hardness = All(kLaw == Law::kNodes ? kernel.cohesion : kernel.core.hardness);
  Vector at[kAxes];
  Vector force[kAxes];
  Vector bends[kAxes][kAxes];
  Vector cover = All(0);
  Vector total = All(0);
  ForAxes<kAxes>([&](int a) HWY_ATTR {
    at[a] = At(own.at[a], lane);
    force[a] = All(0);
    ForAxes<kAxes>([&](int b) HWY_ATTR { bends[a][b] = All(0); });
  });
  const float* const numbers = run.numbers.data();
  for (size_t i = 0, room = run.room; i < run.size; ++i) {
    Vector way[kAxes];
    ForAxes<kAxes>([&](int a) HWY_ATTR { way[a] = at[a] - All(numbers[a * room + i]); });
    Vector theirs = All(numbers[4 * room + i]);
    const Vector square = DotOf<kAxes>(way, way);
    const Vector wide = square * weight;
    const Vector narrow = kLaw == Law::kSamples ? square * Max(weight, theirs) : wide;
    const Vector bell = Bell(NegMulAdd(wide, falloff, All(1)));
    const Vector core = Max(NegMulAdd(narrow, core_falloff, All(1)), All(0));
    Vector strength = MulAdd(core * hardness, core * core, bell);
    if constexpr (kStrangers) {
      const std::array<uint8_t, 8> bits = {static_cast<uint8_t>(run.strangers[i] >> lane)};
      const auto strange = LoadMaskBits(kTag, bits.data());
      if constexpr (kLaw == Law::kNodes) {
        theirs = IfThenZeroElse(strange, theirs);
      } else {
        const Vector near =
            Max(NegMulAdd(narrow, All(1 / (other.radius * other.radius)), All(1)), All(0));
        strength = IfThenElse(strange, near * near * near * All(other.hardness), strength);
      }
    }
    if constexpr (kLaw == Law::kNodes) {
      strength = strength * theirs;
      total = total + strength;
      cover = MulAdd(theirs * bell, bell, cover);
      const Vector slope = theirs * MulAdd(core * core, All(3) * hardness * core_falloff,
                                           bell * (All(kBellPower) * falloff));
      ForAxes<kAxes>([&](int a) HWY_ATTR {
        ForAxes<kAxes>([&](int b) HWY_ATTR {
          if (b <= a) bends[a][b] = MulAdd(slope * way[a], way[b], bends[a][b]);
        });
      });
    }
    ForAxes<kAxes>([&](int a) HWY_ATTR { force[a] = MulAdd(strength, way[a], force[a]); });
  }

  Put(cover, result.cover, lane);
  ForAxes<4>([&](int a) HWY_ATTR { Put(a < kAxes ? force[a] : All(0), result.force[a], lane); });
  if constexpr (kLaw == Law::kNodes) {
    ForAxes<kAxes>([&](int a) HWY_ATTR {
      ForAxes<kAxes>([&](int b) HWY_ATTR {
        const Vector bend = bends[std::max(a, b)][std::min(a, b)];
        Put(NegMulAdd(bend, weight + weight, a == b ? total : All(0)), pull->slopes[a][b], lane);
      });
    });
  }
}

Run& ThreadRun() {
  thread_local Run run;
  return run;
}

// `Sweep` without all that a smooth block does not need. Most of a large job's time is spent here.
template <int kAxes, int kPower>
HWY_NOINLINE void SumSmooth(const Vicinity& around, const Kernel& kernel, float hardness_root,
                            Force& result) {
  Run& run = ThreadRun();
  const float falloff =
      1 / (4 * static_cast<float>(kernel.power) * kernel.sigma * kernel.sigma);  // For two weights.
  Gather<kAxes>(around, falloff, run);
  const float* const numbers = run.numbers.data();
  const size_t room = run.room;
  const size_t size = run.size;
  Eight* const bases = run.bases.data();
  // The core is the cube of a linear function of the bell's base.
  const float root = hardness_root;
  const float steepness = root / (2 * kernel.core.radius * kernel.core.radius * falloff);
  for (size_t lane = 0; lane < kBlockSize; lane += kStride) {
    const Vector weight = At(around.own.weights, lane) * All(falloff);
    Vector at[kAxes];
    Vector sums[kAxes];
    ForAxes<kAxes>([&](int a) HWY_ATTR {
      at[a] = At(around.own.at[a], lane);
      sums[a] = All(0);
    });
    // Two short loops keep the processor busier than a long one.
    for (size_t i = 0; i < size; ++i) {
      Vector way[kAxes];
      ForAxes<kAxes>([&](int a) HWY_ATTR { way[a] = at[a] - All(numbers[a * room + i]); });
      const Vector base =
          NegMulAdd(DotOf<kAxes>(way, way), weight + All(numbers[4 * room + i]), All(1));
      Put(base, bases[i], 0);
    }
    Vector total = All(0);
    for (size_t i = 0; i < size; ++i) {
      const Vector base = At(bases[i], 0);
      const Vector core = Max(MulAdd(base, All(steepness), All(root - steepness)), All(0));
      const Vector strength = MulAdd(core * core, core, Bell<kPower>(base));
      total = total + strength;
      ForAxes<kAxes>(
          [&](int a) HWY_ATTR { sums[a] = MulAdd(strength, All(numbers[a * room + i]), sums[a]); });
    }
    ForAxes<kAxes>([&](int a)
                       HWY_ATTR { Put(MulSub(total, at[a], sums[a]), result.force[a], lane); });
    Put(total, result.cover, lane);
  }
}

template <int kAxes, Law kLaw>
HWY_NOINLINE void Sum(const Vicinity& around, const Kernel& kernel, const Core& other,
                      Force& result, Pull* pull) {
  const Run& run = Gather<kAxes>(around, 1, ThreadRun());
  for (size_t lane = 0; lane < kBlockSize; lane += kStride) {
    if (run.has_strangers) {
      Sweep<kAxes, kLaw, true>(around.own, run, kernel, other, lane, result, pull);
    } else {
      Sweep<kAxes, kLaw, false>(around.own, run, kernel, other, lane, result, pull);
    }
  }
}

template <Law kLaw>
HWY_INLINE void SumOnAxes(const Vicinity& around, const Kernel& kernel, const Core& other,
                          Force& result, Pull* pull = nullptr) {
  (around.four_axes ? Sum<4, kLaw> : Sum<3, kLaw>)(around, kernel, other, result, pull);
}

// Here the lanes hold the points of a pack, and the samples take turns.
template <int kAxes>
void Members(const Vicinity& around, float reach) {
  const Pack& own = around.own;
  Eight limits;
  for (size_t lane = 0; lane < kBlockSize; lane += kStride)
    Put(All(reach * reach) / At(own.weights, lane), limits, lane);
  for (Link& link : around.links) {
    const Pack& pack = around.packs[link.pack];
    unsigned members = 0;
    for (size_t lane = 0; lane < kBlockSize; lane += kStride) {
      Vector at[kAxes];
      ForAxes<kAxes>([&](int a) HWY_ATTR {
        at[a] = MulAdd(At(pack.at[a], lane), All(link.sign), All(link.offset[a]));
      });
      Vector most = All(0);
      HWY_UNROLL(8)
      for (size_t sample = 0; sample < kBlockSize; ++sample) {
        Vector spare = All(limits[sample]);
        ForAxes<kAxes>([&](int a) HWY_ATTR {
          const Vector way = at[a] - All(own.at[a][sample]);
          spare = NegMulAdd(way, way, spare);
        });
        most = Max(most, spare);
      }
      members |= BitsOf(most > All(0)) << lane;
    }
    link.members = members & link.points;
  }
}

template <int kAxes>
float Stepped(const Step& step, const Force& push, const Pull* pull, Motion& motion, Pack& pack) {
  constexpr float kLongestMove = 0.3;  // In spacings. Further, a force says little.
  Vector energy = All(0);
  for (size_t lane = 0; lane < kBlockSize; lane += kStride) {
    Vector at[kAxes];
    Vector normal[kAxes];
    Vector force[kAxes];
    Vector velocity[kAxes];
    ForAxes<kAxes>([&](int a) HWY_ATTR {
      at[a] = At(pack.at[a], lane);
      normal[a] = At(motion.normals[a], lane);
      force[a] = At(push.force[a], lane);
    });
    if (pull != nullptr) {
      ForAxes<kAxes>([&](int a) HWY_ATTR {
        force[a] = force[a] - At(pull->force[a], lane);
        ForAxes<kAxes>([&](int b) HWY_ATTR {
          force[a] =
              NegMulAdd(At(pull->slopes[a][b], lane), at[b] - At(pull->at[b], lane), force[a]);
        });
      });
    }
    const Vector spacing = At(motion.spacings, lane);
    const Vector scale = spacing * At(pack.weights, lane);
    ForAxes<kAxes>([&](int a) HWY_ATTR {
      force[a] = scale * force[a];
      velocity[a] =
          MulAdd(All(step.size), force[a], All(step.momentum) * At(motion.velocities[a], lane));
    });
    const Vector outwards = DotOf<kAxes>(force, normal);
    energy = energy + NegMulAdd(outwards, outwards, DotOf<kAxes>(force, force));
    const Vector rising = DotOf<kAxes>(velocity, normal);
    ForAxes<kAxes>([&](int a)
                       HWY_ATTR { velocity[a] = NegMulAdd(rising, normal[a], velocity[a]); });
    const Vector brake =
        All(kLongestMove) / Max(Sqrt(DotOf<kAxes>(velocity, velocity)), All(kLongestMove));
    Vector move[kAxes];
    ForAxes<kAxes>([&](int a) HWY_ATTR {
      Put(brake * velocity[a], motion.velocities[a], lane);
      move[a] = spacing * MulAdd(brake, velocity[a], All(step.shift[a]));
    });
    if (step.leash > 0) {
      Vector out[kAxes];
      ForAxes<kAxes>([&](int a) HWY_ATTR { out[a] = at[a] + move[a] - At(motion.homes[a], lane); });
      const Vector square = DotOf<kAxes>(out, out);
      const Vector leash = All(step.leash) * spacing;
      const auto far = And(square > leash * leash, spacing > All(0));
      const Vector excess = IfThenElseZero(far, leash / Sqrt(square) - All(1));
      ForAxes<kAxes>([&](int a) HWY_ATTR { move[a] = MulAdd(excess, out[a], move[a]); });
    }
    if (step.curvature >
        0) {  // On a sphere the move follows a great circle, up to the third order.
      const Vector sink =
          MulAdd(All(step.curvature / 2), DotOf<kAxes>(move, move), DotOf<kAxes>(move, normal));
      ForAxes<kAxes>([&](int a) HWY_ATTR {
        move[a] = NegMulAdd(sink, normal[a], move[a]);
        Put(MulAdd(All(step.curvature), move[a], normal[a]), motion.normals[a], lane);
      });
    }
    ForAxes<kAxes>([&](int a) HWY_ATTR { Put(at[a] + move[a], pack.at[a], lane); });
  }
  return SumOf(energy);
}

}  // namespace

void SmoothPushOn(const Vicinity& around, const Kernel& kernel, Force& push) {
  thread_local std::array<float, 2> cube_and_root = {};
  if (cube_and_root[0] != kernel.core.hardness)
    cube_and_root = {kernel.core.hardness, std::cbrt(kernel.core.hardness)};
  constexpr std::array kSums = {SumSmooth<3, kBellPower>, SumSmooth<3, 2 * kBellPower>,
                                SumSmooth<4, kBellPower>, SumSmooth<4, 2 * kBellPower>};
  kSums[(around.four_axes ? 2 : 0) + (kernel.power > kBellPower ? 1 : 0)](around, kernel,
                                                                          cube_and_root[1], push);
}

void PushOn(const Vicinity& around, const Kernel& kernel, const Core& other, Force& push) {
  SumOnAxes<Law::kSamples>(around, kernel, other, push);
}

void PullOn(const Vicinity& around, const Kernel& kernel, Pull& pull) {
  pull.at = around.own.at;
  SumOnAxes<Law::kNodes>(around, kernel, {}, pull, &pull);
}

void BallsMeeting(const Offset& centre, float radius, std::span<const Pack> balls, size_t count,
                  std::vector<uint32_t>& met) {
  met.clear();
  for (size_t first = 0; first < count; first += 64) {
    uint64_t bits = 0;
    for (size_t i = 0; i < 64 && first + i < count; i += kStride) {
      const Pack& pack = balls[(first + i) / kBlockSize];
      const Vector furthest = At(pack.weights, i % kBlockSize) + All(radius);
      Vector way[4];
      ForAxes<4>([&](int a) HWY_ATTR { way[a] = At(pack.at[a], i % kBlockSize) - All(centre[a]); });
      bits |= uint64_t{BitsOf(DotOf<4>(way, way) < furthest * furthest)} << i;
    }
    for (; bits != 0 && first + std::countr_zero(bits) < count; bits &= bits - 1)
      met.push_back(first + std::countr_zero(bits));
  }
}

void MembersOf(const Vicinity& around, float reach) {
  (around.four_axes ? Members<4> : Members<3>)(around, reach);
}

float StepOf(const Step& step, const Force& push, const Pull* pull, Motion& motion, Pack& pack) {
  return (step.four_axes ? Stepped<4> : Stepped<3>)(step, push, pull, motion, pack);
}

}  // namespace nesots::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nesots {

HWY_EXPORT(BallsMeeting);
HWY_EXPORT(MembersOf);
HWY_EXPORT(SmoothPushOn);
HWY_EXPORT(PushOn);
HWY_EXPORT(PullOn);
HWY_EXPORT(StepOf);

void FindBallsMeeting(const Offset& centre, float radius, std::span<const Pack> balls, size_t count,
                      std::vector<uint32_t>& met) {
  HWY_DYNAMIC_DISPATCH(BallsMeeting)(centre, radius, balls, count, met);
}

void FindMembers(const Vicinity& around, float reach) {
  HWY_DYNAMIC_DISPATCH(MembersOf)(around, reach);
}

void FindSmoothPush(const Vicinity& around, const Kernel& kernel, Force& push) {
  HWY_DYNAMIC_DISPATCH(SmoothPushOn)(around, kernel, push);
}

void FindPush(const Vicinity& around, const Kernel& kernel, const Core& of_strangers, Force& push) {
  HWY_DYNAMIC_DISPATCH(PushOn)(around, kernel, of_strangers, push);
}

void FindPull(const Vicinity& around, const Kernel& kernel, Pull& pull) {
  HWY_DYNAMIC_DISPATCH(PullOn)(around, kernel, pull);
}

float Advance(const Step& step, const Force& push, const Pull* pull, Motion& motion, Pack& pack) {
  return HWY_DYNAMIC_DISPATCH(StepOf)(step, push, pull, motion, pack);
}

}  // namespace nesots
#endif
