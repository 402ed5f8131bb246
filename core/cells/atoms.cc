#include "core/cells/atoms.h"

#include <algorithm>
#include <cmath>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cells/atoms.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include "core/base/eight-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace nesots::HWY_NAMESPACE {
namespace {

// Each field runs on to a whole vector, with no mass and the place of one of its atoms.
struct Keys {
  const float* keys;
  const float* masses;
  size_t size;
  float low;
  float high;
};

HWY_INLINE Keys KeysOf(const float* keys, const float* masses, size_t size) {
  Vector low = At(keys);
  Vector high = low;
  for (size_t i = kStride; i < size; i += kStride) {
    low = Min(low, At(keys + i));
    high = Max(high, At(keys + i));
  }
  return {keys, masses, size, GetLane(MinOfLanes(kTag, low)), GetLane(MaxOfLanes(kTag, high))};
}

// Closes in on the cut by secants, and copies the few atoms around it. Lowers `wanted` by the mass
// before those.
HWY_INLINE Keys Narrowed(Keys all, float& wanted, float* keys, float* masses) {
  constexpr size_t kFew = 32;
  std::array<float, 2> ends = {all.low, std::nextafter(all.high, INFINITY)};
  Vector total = All(0);
  for (size_t i = 0; i < all.size; i += kStride) total = total + At(all.masses + i);
  std::array<float, 2> below = {0, SumOf(total)};
  std::array<size_t, 2> counts = {0, all.size};
  for (int round = 0; round < 32 && counts[1] - counts[0] > kFew; ++round) {
    // A little beyond the guess, so that both ends move.
    const float guess =
        round % 4 == 3 ? 0.5F : (wanted - below[0]) / (below[1] - below[0] + 1e-30F);
    const float step = 10 / static_cast<float>(counts[1] - counts[0]);
    const float pivot =
        ends[0] +
        std::clamp(guess + std::copysign(step, 0.5F - guess), 0.0F, 1.0F) * (ends[1] - ends[0]);
    Vector mass = All(0);
    size_t count = 0;
    for (size_t i = 0; i < all.size; i += kStride) {
      const auto lower = And(At(all.keys + i) < All(pivot), At(all.masses + i) > All(0));
      mass = mass + IfThenElseZero(lower, At(all.masses + i));
      count += CountTrue(kTag, lower);
    }
    const float sum = SumOf(mass);
    const size_t end = sum <= wanted && sum < below[1] ? 0 : 1;
    ends[end] = pivot;
    below[end] = sum;
    counts[end] = count;
  }
  size_t size = 0;
  for (size_t i = 0; i < all.size; i += kStride) {
    const Vector key = At(all.keys + i);
    const unsigned near =
        BitsOf(And(And(key >= All(ends[0]), key < All(ends[1])), At(all.masses + i) > All(0)));
    Keeper(near).Store(key, keys + size);
    Keeper(near).Store(At(all.masses + i), masses + size);
    size += hwy::PopCount(near);
  }
  if (size == 0) return all;
  StoreU(All(keys[0]), kTag, keys + size);
  StoreU(All(0), kTag, masses + size);
  wanted -= below[0];
  return {keys, masses, size, ends[0], ends[1]};
}

// The key in which the wanted mass ends, and the part of the mass at that key that is wanted.
HWY_INLINE std::pair<float, float> PivotOf(const Keys& few, float wanted) {
  Vector highest = All(few.low);
  for (size_t i = 0; i < few.size; i += kStride) {
    const Vector key = At(few.keys + i);
    std::array<Vector, 2> before = {All(0), All(0)};
    const auto add = [&](Vector& sum, size_t j) HWY_ATTR {
      sum = sum + IfThenElseZero(All(few.keys[j]) < key, All(few.masses[j]));
    };
    for (size_t j = 0; j < few.size; j += 2) {
      add(before[0], j);
      add(before[1], j + 1);
    }
    highest = IfThenElse(before[0] + before[1] <= All(std::max(wanted, 0.0F)), Max(highest, key),
                         highest);
  }
  const Vector pivot = MaxOfLanes(kTag, highest);
  Vector before = All(0);
  Vector at = All(0);
  for (size_t i = 0; i < few.size; i += kStride) {
    before = before + IfThenElseZero(At(few.keys + i) < pivot, At(few.masses + i));
    at = at + IfThenElseZero(At(few.keys + i) == pivot, At(few.masses + i));
  }
  constexpr float kLeast = 1e-4;  // So that no half is empty.
  return {GetLane(pivot),
          std::clamp((wanted - SumOf(before)) / (SumOf(at) + 1e-30F), kLeast, 1 - kLeast)};
}

template <size_t kFields>
HWY_INLINE void CutWith(AtomStack& stack, const Atoms& atoms, float wanted, const float* given,
                        std::array<Atoms, 2>& halves) {
  const float* const from = stack.FieldOf(atoms, 0);
  const size_t stride = atoms.stride;
  const size_t size = atoms.size;
  Keys keys = KeysOf(given != nullptr ? given : from + AtomStack::kFirstAxis * stride, from, size);
  for (size_t field = AtomStack::kFirstAxis + 1; given == nullptr && field < kFields; ++field) {
    const Keys other = KeysOf(from + field * stride, from, size);
    const bool longer = other.high - other.low > keys.high - keys.low;
    keys = {longer ? other.keys : keys.keys, from, size, longer ? other.low : keys.low,
            longer ? other.high : keys.high};
  }
  const std::array<float*, 2> to = {stack.FieldOf(halves[0], 0), stack.FieldOf(halves[1], 0)};
  const Keys few = size > 40 ? Narrowed(keys, wanted, to[0], to[1]) : keys;
  const auto [pivot, part] = PivotOf(few, wanted);

  const size_t room = halves[0].stride;
  std::array<size_t, 2> counts = {};
  for (size_t i = 0; i < size; i += kStride) {
    const Vector key = At(keys.keys + i);
    Vector values[kFields];
    HWY_UNROLL(8)
    for (size_t field = 0; field < kFields; ++field) values[field] = At(from + field * stride + i);
    const unsigned there = (1U << std::min(size - i, kStride)) - 1;
    const std::array kept = {there & BitsOf(key <= All(pivot)), there & BitsOf(key >= All(pivot))};
    const std::array keepers = {Keeper(kept[0]), Keeper(kept[1])};
    HWY_UNROLL(2)
    for (size_t side = 0; side < 2; ++side) {
      const Vector mass =
          IfThenElse(key == All(pivot), values[0] * All(side == 0 ? part : 1 - part), values[0]);
      HWY_UNROLL(8)
      for (size_t field = 0; field < kFields; ++field) {
        keepers[side].Store(field == 0 ? mass : values[field],
                            to[side] + field * room + counts[side]);
      }
      counts[side] += hwy::PopCount(kept[side]);
    }
  }
  // The atom on the cut is in both halves, so its place serves to fill their last vectors.
  size_t on_cut = 0;
  while (BitsOf(At(keys.keys + on_cut) == All(pivot)) == 0 && on_cut + kStride < size)
    on_cut += kStride;
  on_cut += hwy::Num0BitsBelowLS1Bit_Nonzero32(BitsOf(At(keys.keys + on_cut) == All(pivot)) |
                                               1U << (kStride - 1));
  HWY_UNROLL(8)
  for (size_t field = 0; field < kFields; ++field) {
    const Vector filler = All(field == 0 ? 0 : from[field * stride + on_cut]);
    for (size_t i = 0; i < std::max<size_t>(kStride, 2); i += kStride) {
      StoreU(filler, kTag, to[0] + field * room + counts[0] + i);
      StoreU(filler, kTag, to[1] + field * room + counts[1] + i);
    }
  }
  halves[0].size = counts[0];
  halves[1].size = counts[1];
}

template <size_t kAxes>
HWY_INLINE Lump MergeWith(AtomStack& stack, const Atoms& atoms) {
  const float* const masses = stack.FieldOf(atoms, AtomStack::kMass);
  const auto field = [&](size_t index) { return masses + index * atoms.stride; };
  Vector total = All(0);
  for (size_t i = 0; i < atoms.size; i += kStride) total = total + At(masses + i);
  Lump lump = {.whole = {.mass = SumOf(total)}};
  const float scale = 1 / (lump.whole.mass + 1e-37F);
  // From the first value, which rounds less and is right if there is no mass.
  const auto mean_of = [&](const float* values) HWY_ATTR {
    Vector sum = All(0);
    for (size_t i = 0; i < atoms.size; i += kStride)
      sum = MulAdd(At(masses + i), At(values + i) - All(values[0]), sum);
    return values[0] + scale * SumOf(sum);
  };
  HWY_UNROLL(4)
  for (size_t axis = 0; axis < kAxes; ++axis)
    lump.whole.at[axis] = mean_of(field(AtomStack::kFirstAxis + axis));
  Vector rooms = All(0);
  Vector squares = All(0);
  Vector least = All(INFINITY);
  Vector nearest = All(0);
  for (size_t i = 0; i < atoms.size; i += kStride) {
    Vector square = All(0);
    HWY_UNROLL(4)
    for (size_t axis = 0; axis < kAxes; ++axis) {
      const Vector way = At(field(AtomStack::kFirstAxis + axis) + i) - All(lump.whole.at[axis]);
      square = MulAdd(way, way, square);
    }
    rooms = MulAdd(At(masses + i), At(field(AtomStack::kRoom) + i), rooms);
    squares = MulAdd(At(masses + i), square, squares);
    nearest = IfThenElse(square < least, Iota(kTag, static_cast<float>(i)), nearest);
    least = Min(least, square);
  }
  const Vector lowest = IfThenElse(least == MinOfLanes(kTag, least), nearest,
                                   All(static_cast<float>(atoms.size - 1)));
  const auto index =
      std::min(static_cast<size_t>(GetLane(MinOfLanes(kTag, lowest))), atoms.size - 1);
  HWY_UNROLL(4)
  for (size_t axis = 0; axis < kAxes; ++axis)
    lump.nearest[axis] = field(AtomStack::kFirstAxis + axis)[index];
  lump.whole.room = scale * SumOf(rooms);
  lump.whole.piece = static_cast<uint32_t>(field(AtomStack::kPiece)[index]);
  lump.variance = scale * SumOf(squares);
  return lump;
}

}  // namespace

void CutAtoms(AtomStack& stack, const Atoms& atoms, float wanted, const float* keys,
              std::array<Atoms, 2>& halves) {
  if (stack.fields() == 6) return CutWith<6>(stack, atoms, wanted, keys, halves);
  CutWith<7>(stack, atoms, wanted, keys, halves);
}

Lump MergeAtoms(AtomStack& stack, const Atoms& atoms) {
  return stack.fields() == 6 ? MergeWith<3>(stack, atoms) : MergeWith<4>(stack, atoms);
}

}  // namespace nesots::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nesots {

HWY_EXPORT(CutAtoms);
HWY_EXPORT(MergeAtoms);

Atoms AtomStack::Reserve(size_t size) {
  const Atoms atoms = {top_, (size / kLanes + 2) * kLanes, size};
  top_ += fields_ * atoms.stride;
  if (numbers_.size() < top_) numbers_.resize(2 * top_);
  return atoms;
}

Atoms AtomStack::Push(std::span<const Atom> atoms) {
  const Atoms pushed = Reserve(atoms.size());
  float* const numbers = FieldOf(pushed, 0);
  for (size_t i = 0; i < pushed.stride; ++i) {
    const Atom& atom = atoms[i < atoms.size() ? i : 0];
    numbers[kMass * pushed.stride + i] = i < atoms.size() ? atom.mass : 0;
    numbers[kRoom * pushed.stride + i] = atom.room;
    numbers[kPiece * pushed.stride + i] = static_cast<float>(atom.piece);
    for (size_t field = kFirstAxis; field < fields_; ++field)
      numbers[field * pushed.stride + i] = atom.at[field - kFirstAxis];
  }
  return pushed;
}

void AtomStack::AppendTo(const Atoms& atoms, std::vector<Atom>& list) {
  const float* const numbers = FieldOf(atoms, 0);
  const size_t first = list.size();
  list.resize(first + atoms.size);
  for (size_t i = 0; i < atoms.size; ++i) {
    const auto at = [&](size_t field) {
      return field < fields_ ? numbers[field * atoms.stride + i] : 0;
    };
    list[first + i] = {
        {{at(kFirstAxis), at(kFirstAxis + 1), at(kFirstAxis + 2), at(kFirstAxis + 3)}},
        at(kMass),
        at(kRoom),
        static_cast<uint32_t>(at(kPiece))};
  }
}

std::array<Atoms, 2> AtomStack::Cut(const Atoms& atoms, float wanted, std::span<const float> keys) {
  std::array halves = {Reserve(atoms.size), Reserve(atoms.size)};
  std::vector<float> padded(keys.begin(), keys.end());
  if (!keys.empty()) padded.resize(atoms.stride, keys[0]);
  HWY_DYNAMIC_DISPATCH(CutAtoms)(*this, atoms, wanted, keys.empty() ? nullptr : padded.data(),
                                 halves);
  return halves;
}

Lump AtomStack::Merge(const Atoms& atoms) { return HWY_DYNAMIC_DISPATCH(MergeAtoms)(*this, atoms); }

}  // namespace nesots
#endif
