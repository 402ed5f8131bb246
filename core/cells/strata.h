// The bottom of the bisection. The pieces of a group are covered with *atoms*, a few points of mass
// to a sample. Those are halved into blocks, and the blocks into *strata* that hold one sample
// each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/random.h"
#include "core/cells/atoms.h"
#include "core/cells/plan.h"

namespace nesots {

// Where a sample starts. Offsets are from the origin of its block.
struct Seed {
  Offset at;
  Offset anchor;   // A point of the target beside it,
  uint32_t chart;  // in this chart.
  float spacing;
  float bare_spacing;  // By the density alone, which says too little where the target is thin.
  uint64_t row;
};

class Strata;

// Up to `kBlockSize` samples that start close together.
struct SeedBlock {
  Position origin;
  const Strata* strata;
  uint32_t first_atom;  // Of those that lie around it, in `strata`.
  uint32_t end_atom;
  uint32_t size;
  std::array<Seed, kBlockSize> seeds;

  // With their offsets from its origin. Their pieces are those of `Strata::PieceOf`.
  [[nodiscard]] std::vector<Atom> AtomsAround() const;
};

// Those of one group. It depends only on the arguments.
class Strata {
 public:
  // With about `atoms` to a sample.
  Strata(const Atlas& atlas, std::shared_ptr<const Region> group, double atoms, Random random);
  Strata(const Strata&) = delete;
  Strata& operator=(const Strata&) = delete;

  [[nodiscard]] const Region& group() const { return *group_; }
  [[nodiscard]] std::span<const SeedBlock> blocks() const { return blocks_; }
  [[nodiscard]] const Piece& PieceOf(const Atom& atom) const { return *pieces_[atom.piece]; }

 private:
  friend SeedBlock;

  void ChooseFrame();
  void AddAtoms(const Piece& piece, double mass, std::vector<Atom>& atoms);
  void Divide(AtomStack& stack, const Atoms& atoms, uint32_t count, bool in_block);
  [[nodiscard]] std::vector<float> KeysIfLayered(AtomStack& stack, const Atoms& atoms,
                                                 uint32_t count, uint32_t& first) const;
  [[nodiscard]] bool DivideAtGap(AtomStack& stack, const Atoms& atoms, uint32_t count);
  void AddSeed(const Lump& stratum);
  [[nodiscard]] Offset Unturned(const Offset& at) const;

  const Atlas& atlas_;
  std::shared_ptr<const Region> group_;
  double atoms_a_sample_;
  Random random_;
  // Atoms are in a frame that is turned at random, so that cuts along its axes favour no direction.
  Position origin_ = {};
  std::array<Offset, 4> axes_ = {};
  std::array<Offset, 4> turn_ = {};  // Their transpose.
  bool may_fold_ = false;
  std::deque<Piece> made_;
  std::vector<const Piece*> pieces_;
  std::vector<Atom> atoms_;  // Block after block.
  std::vector<SeedBlock> blocks_;
  uint64_t next_row_;
};

// The centroids of `count` compact sets of equal mass.
[[nodiscard]] std::vector<Atom> Condensed(std::span<const Atom> atoms, uint32_t count);

}  // namespace nesots
