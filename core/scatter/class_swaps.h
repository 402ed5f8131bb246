// Spreads each class of a set of points by swapping the classes of neighbours.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/scatter/near_lists.h"

namespace nesots {

enum class Zone : uint8_t { kHeld, kOwn, kMargin };

struct SwapRules {
  // Two points may swap if they are in the same zone, and not held.
  std::span<const Zone> zones;
  // The links from each point to a border, if there is one. A rare class that is within its
  // clearance of it comes no nearer, because its rivals on the other side may be out of sight.
  std::span<const uint8_t> depths;
  float least_gain = 0;  // Of energy, for a swap to be made.
};

// The energy of two points of one class is the inverse sixth power of their gap, in the spacing of
// that class. Swaps lower it, and none is random, so equal surroundings give equal swaps.
class ClassSwaps {
 public:
  // Runs of the points should be compact, and `shares` sum to one. `classes` has an entry for each
  // point, is changed in place, and must outlive this.
  ClassSwaps(FlatPoints points, std::span<const double> shares, std::span<uint32_t> classes);

  // The rare classes go first, and displace the common ones at any cost. Then the common ones swap
  // among themselves.
  void Spread(const SwapRules& rules);

  // The first ring of a point's neighbours.
  [[nodiscard]] std::span<const uint32_t> Partners(size_t i) const {
    return std::span(links_[i].members).first(kPartners);
  }

 private:
  static constexpr size_t kPartners = 6;

  // A class is common if a point's links reach the nearest of its like. Every point then keeps the
  // energy that this class would have there. Each member of a rare class has a slot instead, which
  // moves with it and knows its rivals, the nearest slots of the same class.
  struct Kind {
    int rare_sweeps = 0;  // Zero for a common class.
    uint32_t column = 0;  // Of `energies_`.
    float weight = 0;     // It turns an energy in the spacing of all points into the class's own.
    float clearance = 0;  // From a border, in links.
    size_t first_slot = 0;
    size_t slots = 0;

    [[nodiscard]] bool rare() const { return rare_sweeps > 0; }
  };

  // A run of points that one thread sweeps. It sees the others as they were before the sweep.
  struct Block {
    size_t begin = 0;
    size_t end = 0;
    std::vector<std::pair<size_t, float>> owed;  // What is to be added to the others' energies.

    [[nodiscard]] bool Has(size_t i) const { return i - begin < end - begin; }
  };

  template <typename Body>
  void Sweep(const Body& body);
  void Link();
  void FindRivals(const Kind& kind);
  [[nodiscard]] float RareEnergy(const Block& block, size_t from, size_t to,
                                 float limit = INFINITY) const;
  // Point `i` makes the swap that gains most, if any gains enough.
  void StepRare(Block& block, const SwapRules& rules, size_t i);
  void StepCommon(Block& block, const SwapRules& rules, size_t i);
  void AddEnergies(Block& block, size_t i, uint32_t column, float sign);
  void Swap(Block& block, size_t i, size_t j);

  FlatPoints points_;
  std::vector<Kind> kinds_;
  size_t columns_ = 0;
  // For each point.
  std::span<uint32_t> classes_;
  std::vector<float> spacings_;
  std::vector<NearList> links_;  // With energies in place of the squares.
  std::vector<float> energies_;  // A column for each common class.
  std::vector<uint32_t> slots_;
  // For each slot.
  std::vector<uint32_t> places_;
  std::vector<uint32_t> places_before_sweep_;
  std::vector<std::array<uint32_t, kNear>> rivals_;
};

}  // namespace nesots
