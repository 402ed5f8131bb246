// Points of mass as vector code cuts them. Vectors have at most eight lanes on any unit, so AVX2
// and AVX-512 add up alike.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/geometry/vec4.h"

namespace nesots {

struct Atom {
  Vec4<float> at;
  float mass;
  float room;      // The volume that one sample has at its density.
  uint32_t piece;  // Its owner numbers them.
};

// Some atoms in an `AtomStack`.
struct Atoms {
  size_t first = 0;
  size_t stride = 0;  // From one of their fields to the next.
  size_t size = 0;
};

// What some atoms come to.
struct Lump {
  Atom whole;  // All their mass at its centroid, with the mean room and the nearest's piece.
  Vec4<float> nearest;  // Of the atoms, to the centroid.
  float variance;
};

// Memory for the sets of atoms on one way down a bisection.
class AtomStack {
 public:
  enum Field : size_t { kMass, kRoom, kPiece, kFirstAxis };
  static constexpr size_t kLanes = 8;

  // With three axes, the fourth coordinates are zero.
  explicit AtomStack(int axes) : fields_(kFirstAxis + axes) {}

  [[nodiscard]] size_t fields() const { return fields_; }
  [[nodiscard]] float* FieldOf(const Atoms& atoms, size_t field) {
    return &numbers_[atoms.first + field * atoms.stride];
  }

  [[nodiscard]] Atoms Push(std::span<const Atom> atoms);

  // Forgets these atoms, and all that came after them.
  void Pop(const Atoms& atoms) { top_ = atoms.first; }

  void AppendTo(const Atoms& atoms, std::vector<Atom>& list);

  // Cuts off the `wanted` mass across the longest side of the atoms' box, or else by the lowest of
  // some keys, and pushes both halves. The atom on the cut is in both, with a part of its mass.
  [[nodiscard]] std::array<Atoms, 2> Cut(const Atoms& atoms, float wanted,
                                         std::span<const float> keys = {});

  [[nodiscard]] Lump Merge(const Atoms& atoms);

 private:
  [[nodiscard]] Atoms Reserve(size_t size);

  size_t fields_;
  std::vector<float> numbers_;
  size_t top_ = 0;
};

}  // namespace nesots
