// All that is within reach of a tile's samples is first copied into one run, in the tile's chart.
// Each sample then sweeps that run, so the inner loop has no gather and no branch.
#include "core/relax/forces.h"

#include <algorithm>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/relax/forces.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include "core/base/simd-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace nesots::HWY_NAMESPACE {
namespace {

// A sum in `kLanes` parts, whatever the width of a vector.
struct LaneSums {
  alignas(64) std::array<float, kLanes> parts;

  [[nodiscard]] HWY_INLINE float Total() const {
    const hn::CappedTag<float, 4> quad;
    std::array<float, 4> sums;
    for (size_t i = 0; i < 4; i += Lanes(quad)) {
      const auto part = [&](size_t first) HWY_ATTR { return LoadU(quad, &parts[first + i]); };
      StoreU((part(0) + part(8)) + (part(4) + part(12)), quad, &sums[i]);
    }
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }
};

// Around a plain tile, all samples have one spacing.
enum class Sources { kEqualSamples, kSamples, kNodes };

// A thread's memory, kept from tile to tile.
template <int kWidth>
struct Scratch {
  std::array<std::vector<float>, kWidth + 1> sources;  // Their fields.
  std::vector<Push<kWidth>> pushes;
};

template <int kWidth, Sources kSources>
class Sweep {
 public:
  HWY_INLINE Sweep(const Atlas<kWidth>& atlas, const Swarm<kWidth>& swarm, size_t tile,
                   const Kernel& kernel)
      : atlas_(atlas),
        swarm_(swarm),
        kernel_(kernel),
        links_(atlas.tiles[tile].links),
        first_(swarm.firsts[tile]),
        last_(swarm.firsts[tile + 1]) {}

  HWY_INLINE void Run(Scratch<kWidth>& scratch) {
    Bound();
    Gather(scratch);
    for (size_t sample = first_; sample < last_; ++sample) {
      Add(sample, scratch.pushes[sample - first_]);
    }
  }

 private:
  static constexpr bool kNodes = kSources == Sources::kNodes;

  // As the namesake in atlas.h, which is not compiled for this target.
  template <typename Body>
  HWY_INLINE static void ForAxes(const Body& body) {
    body(0);
    body(1);
    if constexpr (kWidth > 2) body(2);
    if constexpr (kWidth > 3) body(3);
  }

  [[nodiscard]] HWY_INLINE size_t SizeOf(uint32_t tile) const {
    if (kNodes) return atlas_.tiles[tile].nodes.size();
    return swarm_.firsts[tile + 1] - swarm_.firsts[tile];
  }

  [[nodiscard]] HWY_INLINE const float* FieldOf(uint32_t tile, int field) const {
    if (kNodes) return atlas_.tiles[tile].nodes.Field(field);
    return &swarm_.fields[field][swarm_.firsts[tile]];
  }

  HWY_INLINE static void Lay(const Link<kWidth>& link, Floats* place) {
    if constexpr (kWidth == 2) {
      const Floats x = Splat(link.first_axis[0]);
      const Floats y = Splat(link.first_axis[1]);
      const Floats along = place[0];
      const Floats across = place[1] * Splat(link.sign);
      place[0] = NegMulAdd(y, across, MulAdd(x, along, Splat(link.origin[0])));
      place[1] = MulAdd(x, across, MulAdd(y, along, Splat(link.origin[1])));
    } else {
      ForAxes([&](int a) HWY_ATTR {
        place[a] = MulAdd(place[a], Splat(link.sign), Splat(link.origin[a]));
      });
    }
  }

  // Finds the box around the tile's samples, and the longest reach of any.
  HWY_INLINE void Bound() {
    low_ = high_ = swarm_.PlaceOf(first_);
    float least = INFINITY;
    for (size_t i = first_; i < last_; ++i) {
      ForAxes([&](int a) HWY_ATTR {
        low_[a] = std::min(low_[a], swarm_.fields[a][i]);
        high_[a] = std::max(high_[a], swarm_.fields[a][i]);
      });
      least = std::min(least, swarm_.fields[kWidth][i]);
    }
    reach_ = kernel_.reach / std::sqrt(least);
  }

  // Beside a sun, links lead to thousands of tiles that the samples' shrunken spacings do not
  // reach.
  [[nodiscard]] HWY_INLINE bool IsNear(const Link<kWidth>& link) const {
    if (kSources == Sources::kEqualSamples) return true;
    float square = 0;
    ForAxes([&](int a) HWY_ATTR {
      const float gap = link.origin[a] - std::min(std::max(link.origin[a], low_[a]), high_[a]);
      square += gap * gap;
    });
    const float furthest = reach_ + atlas_.tiles[link.tile].radius;
    return square < furthest * furthest;
  }

  HWY_INLINE void Reserve(size_t size, Scratch<kWidth>& scratch) {
    for (size_t field = 0; field <= kWidth; ++field) {
      if (scratch.sources[field].size() < size) scratch.sources[field].resize(2 * size);
      sources_[field] = scratch.sources[field].data();
    }
    room_ = scratch.sources[0].size();
  }

  // Copies the sources that are within reach of the box, and pads them with some that are not.
  HWY_INLINE void Gather(Scratch<kWidth>& scratch) {
    Reserve(2 * kLanes, scratch);
    size_t count = 0;
    for (const Link<kWidth>& link : links_) {
      if (!IsNear(link)) continue;
      const size_t size = SizeOf(link.tile);
      if (count + size + 2 * kLanes > room_) Reserve(count + size + 2 * kLanes, scratch);
      for (size_t i = 0; i < size; i += Lanes(kFloats)) {
        Floats place[kWidth];
        ForAxes([&](int a) HWY_ATTR { place[a] = LoadFloats(FieldOf(link.tile, a) + i); });
        Lay(link, place);
        Floats spare = Splat(reach_ * reach_);
        ForAxes([&](int a) HWY_ATTR {
          const Floats gap = place[a] - Min(Max(place[a], Splat(low_[a])), Splat(high_[a]));
          spare = NegMulAdd(gap, gap, spare);
        });
        const auto near = And(spare > Splat(0), FirstN(kFloats, std::min(size - i, kLanes)));
        ForAxes([&](int a)
                    HWY_ATTR { StoreFloats(Compress(place[a], near), sources_[a] + count); });
        if (kSources != Sources::kEqualSamples) {
          const Floats last = LoadFloats(FieldOf(link.tile, kWidth) + i);
          StoreFloats(Compress(last, near), sources_[kWidth] + count);
        }
        count += CountTrue(kFloats, near);
      }
    }
    for (size_t i = count; i < count + kLanes; i += Lanes(kFloats)) {
      ForAxes([&](int a) HWY_ATTR { StoreFloats(Splat(high_[a] + 4 * reach_), sources_[a] + i); });
      StoreFloats(Splat(0), sources_[kWidth] + i);
    }
    count_ = count;
  }

  HWY_INLINE void Add(size_t sample, Push<kWidth>& push) const {
    const float per_square = swarm_.fields[kWidth][sample];
    const Floats falloff = Splat(per_square * falloff_);
    const Floats core_falloff = Splat(per_square * core_falloff_);
    const Floats hardness = Splat(kNodes ? kernel_.cohesion : kernel_.hardness);
    Floats own[kWidth];
    ForAxes([&](int a) HWY_ATTR { own[a] = Splat(swarm_.fields[a][sample]); });

    std::array<LaneSums, kWidth + 1> sums;
    for (size_t lane = 0; lane < kLanes; lane += Lanes(kFloats)) {
      Floats force[kWidth];
      ForAxes([&](int a) HWY_ATTR { force[a] = Splat(0); });
      Floats cover = Splat(0);
      for (size_t i = lane; i < count_; i += kLanes) {
        Floats way[kWidth];
        ForAxes([&](int a) HWY_ATTR { way[a] = own[a] - LoadFloats(sources_[a] + i); });
        Floats square = way[0] * way[0];
        ForAxes([&](int a) HWY_ATTR {
          if (a > 0) square = MulAdd(way[a], way[a], square);
        });
        const Floats bell = Bell(NegMulAdd(square, falloff, Splat(1)));
        Floats sharper = core_falloff;
        if (kSources == Sources::kSamples) {
          sharper = Max(sharper, LoadFloats(sources_[kWidth] + i) * Splat(core_falloff_));
        }
        const Floats core = Max(NegMulAdd(square, sharper, Splat(1)), Splat(0));
        Floats strength = MulAdd(core * hardness, core * core, bell);
        if constexpr (kNodes) {
          const Floats mass = LoadFloats(sources_[kWidth] + i);
          cover = MulAdd(mass * bell, bell, cover);
          strength = strength * mass;
        }
        ForAxes([&](int a) HWY_ATTR { force[a] = MulAdd(strength, way[a], force[a]); });
      }
      ForAxes([&](int a) HWY_ATTR { StoreFloats(force[a], &sums[a].parts[lane]); });
      if (kNodes) StoreFloats(cover, &sums[kWidth].parts[lane]);
    }

    ForAxes([&](int a) HWY_ATTR {
      push.force[a] = kNodes ? push.force[a] - sums[a].Total() : sums[a].Total();
    });
    push.cover = kNodes ? sums[kWidth].Total() : 0;
  }

  // A base that would give a subnormal number, which is slow, counts as zero.
  HWY_INLINE static Floats Bell(Floats base) {
    Floats power = IfThenElseZero(base > Splat(1 - 20.0F / kBellPower), base * base);
    HWY_UNROLL(8)
    for (int reached = 2; reached < kBellPower; reached *= 2) power = power * power;
    return power;
  }

  const Atlas<kWidth>& atlas_;
  const Swarm<kWidth>& swarm_;
  Kernel kernel_;
  std::span<const Link<kWidth>> links_;
  size_t first_;
  size_t last_;
  float falloff_ = 1 / (2 * kBellPower * kernel_.sigma * kernel_.sigma);
  float core_falloff_ = 1 / (kernel_.core * kernel_.core);
  std::array<float*, kWidth + 1> sources_ = {};
  size_t count_ = 0;
  size_t room_ = 0;
  Place<kWidth> low_ = {};
  Place<kWidth> high_ = {};
  float reach_ = 0;
};

template <int kWidth>
Pushes<kWidth> FindPushes(const Atlas<kWidth>& atlas, const Swarm<kWidth>& swarm, size_t tile,
                          const Kernel& kernel) {
  thread_local Scratch<kWidth> scratch;
  const size_t count = swarm.firsts[tile + 1] - swarm.firsts[tile];
  if (count == 0) return {};
  if (scratch.pushes.size() < count) scratch.pushes.resize(2 * count);
  if (atlas.tiles[tile].plain) {
    Sweep<kWidth, Sources::kEqualSamples>(atlas, swarm, tile, kernel).Run(scratch);
  } else {
    Sweep<kWidth, Sources::kSamples>(atlas, swarm, tile, kernel).Run(scratch);
    Sweep<kWidth, Sources::kNodes>(atlas, swarm, tile, kernel).Run(scratch);
  }
  return std::span(scratch.pushes).first(count);
}

}  // namespace

Pushes<2> FindPushes2(const Atlas<2>& atlas, const Swarm<2>& swarm, size_t tile,
                      const Kernel& kernel) {
  return FindPushes(atlas, swarm, tile, kernel);
}

Pushes<3> FindPushes3(const Atlas<3>& atlas, const Swarm<3>& swarm, size_t tile,
                      const Kernel& kernel) {
  return FindPushes(atlas, swarm, tile, kernel);
}

Pushes<4> FindPushes4(const Atlas<4>& atlas, const Swarm<4>& swarm, size_t tile,
                      const Kernel& kernel) {
  return FindPushes(atlas, swarm, tile, kernel);
}

}  // namespace nesots::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nesots {

HWY_EXPORT(FindPushes2);
HWY_EXPORT(FindPushes3);
HWY_EXPORT(FindPushes4);

Pushes<2> PushesIn(const Atlas<2>& atlas, const Swarm<2>& swarm, size_t tile,
                   const Kernel& kernel) {
  return HWY_DYNAMIC_DISPATCH(FindPushes2)(atlas, swarm, tile, kernel);
}

Pushes<3> PushesIn(const Atlas<3>& atlas, const Swarm<3>& swarm, size_t tile,
                   const Kernel& kernel) {
  return HWY_DYNAMIC_DISPATCH(FindPushes3)(atlas, swarm, tile, kernel);
}

Pushes<4> PushesIn(const Atlas<4>& atlas, const Swarm<4>& swarm, size_t tile,
                   const Kernel& kernel) {
  return HWY_DYNAMIC_DISPATCH(FindPushes4)(atlas, swarm, tile, kernel);
}

}  // namespace nesots
#endif
