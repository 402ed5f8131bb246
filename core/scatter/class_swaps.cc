#include "core/scatter/class_swaps.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/base/groups.h"
#include "core/base/parallel.h"

namespace nesots {
namespace {

constexpr double kRare = 0.15;  // A class with a smaller share is rare.
// On a surface, 3 would measure each class exactly in its own spacing. A little less favours the
// largest class, whose gaps are the hardest to widen.
constexpr double kWeightPower = 2.7;
// Further sweeps gain about a thousandth of a spacing.
constexpr int kCommonSweeps = 4;
// A rare class gets so many sweeps for each spacing of all points that its own spacing spans.
constexpr double kRareSweepsASpacing = 0.7;
constexpr double kFewestRareSweeps = 3;
constexpr double kMostRareSweeps = 64;
constexpr double kClearance = 0.4;  // Of a rare class from a border, in its own spacing.
constexpr size_t kBlock = 1 << 17;  // A cell and its margin are usually one block.

// Of two points, where `unit` is the square of the spacing. It is finite if they coincide.
float Energy(float unit, float square) {
  const float nearness = unit / (square + unit / 64);
  return nearness * nearness * nearness;
}

// On a surface, a disc whose radius is one spacing holds 3.6 points.
float Spacing(const NearList& list) {
  size_t size = kNear;
  while (size > 1 && std::isinf(list.squares[size - 1])) --size;
  const float square = 3.6F * list.squares[size - 1] / static_cast<float>(size);
  return std::sqrt(std::clamp(square, 1e-30F, 1e3F));
}

}  // namespace

template <typename Body>
void ClassSwaps::Sweep(const Body& body) {
  std::vector<Block> blocks((classes_.size() + kBlock - 1) / kBlock);
  ParallelBlocks(classes_.size(), kBlock,
                 [&](size_t begin, size_t end) { body(blocks[begin / kBlock] = {begin, end}); });
  for (const Block& block : blocks) {
    for (const auto& [entry, energy] : block.owed) energies_[entry] += energy;
  }
}

ClassSwaps::ClassSwaps(FlatPoints points, std::span<const double> shares,
                       std::span<uint32_t> classes)
    : points_(std::move(points)), classes_(classes), slots_(classes.size()) {
  const Groups members(shares.size(), classes.size(), [&](size_t i) { return classes[i]; });
  for (const double share : shares) {
    const std::span<const uint32_t> own = members[kinds_.size()];
    Kind& kind = kinds_.emplace_back();
    kind.weight = static_cast<float>(std::pow(std::max(share, 1e-9), -kWeightPower));
    if (share >= kRare) {
      kind.column = columns_++;
      continue;
    }
    kind.rare_sweeps = static_cast<int>(
        std::clamp(kRareSweepsASpacing / std::sqrt(share), kFewestRareSweeps, kMostRareSweeps));
    kind.clearance = static_cast<float>(kClearance / std::sqrt(share));
    kind.first_slot = places_.size();
    kind.slots = own.size();
    places_.insert(places_.end(), own.begin(), own.end());
  }
  for (size_t slot = 0; slot < places_.size(); ++slot) slots_[places_[slot]] = slot;
  rivals_.resize(places_.size());
  Link();
}

void ClassSwaps::Link() {
  std::vector<uint32_t> all(classes_.size());
  std::iota(all.begin(), all.end(), 0);
  links_ = NearLists(points_, all);
  spacings_.resize(all.size());
  ParallelFor(all.size(), kBlock, [&](size_t i) { spacings_[i] = Spacing(links_[i]); });
  energies_.resize(all.size() * columns_);
  Sweep([&](Block& block) {
    for (size_t i = block.begin; i < block.end; ++i) {
      NearList& list = links_[i];
      std::array<float, kNear> units;
#pragma GCC unroll 12
      for (size_t k = 0; k < kNear; ++k) units[k] = spacings_[i] * spacings_[list.members[k]];
      for (size_t k = 0; k < kNear; ++k) list.squares[k] = Energy(units[k], list.squares[k]);
      const Kind& kind = kinds_[classes_[i]];
      if (!kind.rare()) AddEnergies(block, i, kind.column, 1);
    }
  });
}

void ClassSwaps::Spread(const SwapRules& rules) {
  const int rare_sweeps = std::ranges::max(kinds_, {}, &Kind::rare_sweeps).rare_sweeps;
  for (int sweep = 0; sweep < rare_sweeps; ++sweep) {
    ParallelFor(kinds_.size(), 1, [&](size_t kind) {
      if (sweep < kinds_[kind].rare_sweeps) FindRivals(kinds_[kind]);
    });
    places_before_sweep_ = places_;
    const Groups by_block(classes_.size() / kBlock + 1, places_.size(),
                          [&](size_t slot) { return places_[slot] / kBlock; });
    Sweep([&](Block& block) {
      for (const uint32_t slot : by_block[block.begin / kBlock]) {
        const size_t i = places_[slot];
        if (rules.zones[i] == Zone::kHeld || sweep >= kinds_[classes_[i]].rare_sweeps) continue;
        StepRare(block, rules, i);
      }
    });
  }
  for (int sweep = 0; sweep < kCommonSweeps && columns_ > 1; ++sweep) {
    Sweep([&](Block& block) {
      for (size_t i = block.begin; i < block.end; ++i) {
        if (rules.zones[i] == Zone::kHeld || kinds_[classes_[i]].rare()) continue;
        StepCommon(block, rules, i);
      }
    });
  }
}

void ClassSwaps::FindRivals(const Kind& kind) {
  const std::vector<NearList> lists =
      NearLists(points_, std::span(places_).subspan(kind.first_slot, kind.slots));
  for (size_t n = 0; n < lists.size(); ++n) {
    for (size_t k = 0; k < kNear; ++k) {
      rivals_[kind.first_slot + n][k] = kind.first_slot + lists[n].members[k];
    }
  }
}

// The energy that the class at point `from` would have at point `to`, or zero if it is common. It
// stops counting at `limit`.
float ClassSwaps::RareEnergy(const Block& block, size_t from, size_t to, float limit) const {
  const Kind& kind = kinds_[classes_[from]];
  if (!kind.rare()) return 0;
  const float unit = spacings_[from] * spacings_[from];
  float sum = 0;
  for (const uint32_t rival : rivals_[slots_[from]]) {
    if (rival == slots_[from]) break;
    const uint32_t before = places_before_sweep_[rival];
    const uint32_t place = block.Has(before) ? places_[rival] : before;
    sum += kind.weight * Energy(unit, points_.SquareDistance(to, place));
    if (sum >= limit) return sum;
  }
  // In a volume, one step can bring it beside a member that was too far away to be a rival.
  float linked = 0;
  for (size_t k = 0; k < kNear; ++k) {
    const uint32_t j = links_[to].members[k];
    if (block.Has(j) && classes_[j] == classes_[from] && j != from) linked += links_[to].squares[k];
  }
  return std::max(sum, kind.weight * linked);
}

void ClassSwaps::StepRare(Block& block, const SwapRules& rules, size_t i) {
  const auto nears_border = [&](size_t from, size_t to) {
    return !rules.depths.empty() && rules.depths[to] < rules.depths[from] &&
           rules.depths[to] < kinds_[classes_[from]].clearance;
  };
  size_t best = i;
  float least = RareEnergy(block, i, i) - rules.least_gain;
  for (const uint32_t j : links_[i].members) {
    if (!block.Has(j) || rules.zones[j] != rules.zones[i] || classes_[j] == classes_[i]) continue;
    if (nears_border(i, j) || nears_border(j, i)) continue;
    float energy = RareEnergy(block, i, j, least);
    if (energy >= least) continue;  // If only the other class gains, it will ask in its turn.
    energy += RareEnergy(block, j, i) - RareEnergy(block, j, j);
    if (energy >= least) continue;
    least = energy;
    best = j;
  }
  if (best != i) Swap(block, i, best);
}

void ClassSwaps::StepCommon(Block& block, const SwapRules& rules, size_t i) {
  const Kind& own = kinds_[classes_[i]];
  const float* here = &energies_[i * columns_];
  // A key holds a gain above a neighbour, so that a maximum finds the best without a branch.
  int64_t best = 0;
#pragma GCC unroll 6
  for (size_t k = 0; k < kPartners; ++k) {
    const uint32_t j = links_[i].members[k];
    if (!block.Has(j) || rules.zones[j] != rules.zones[i]) continue;
    const Kind& other = kinds_[classes_[j]];
    if (other.rare()) continue;
    const float* there = &energies_[j * columns_];
    const float link = links_[i].squares[k];
    const float gain = own.weight * (here[own.column] + link - there[own.column]) +
                       other.weight * (there[other.column] + link - here[other.column]);
    const int64_t key = int64_t{std::bit_cast<int32_t>(gain - rules.least_gain)} << 32 | j;
    best = std::max(best, key * static_cast<int64_t>(&other != &own));
  }
  if (best > 0) Swap(block, i, static_cast<uint32_t>(best));
}

// Adds or takes away what a common class at point `i` gives to the energies of its neighbours.
void ClassSwaps::AddEnergies(Block& block, size_t i, uint32_t column, float sign) {
  const NearList& list = links_[i];
#pragma GCC unroll 12
  for (size_t k = 0; k < kNear; ++k) {
    const size_t entry = list.members[k] * columns_ + column;
    if (block.Has(list.members[k])) [[likely]] {
      energies_[entry] += sign * list.squares[k];
    } else {
      block.owed.emplace_back(entry, sign * list.squares[k]);
    }
  }
}

void ClassSwaps::Swap(Block& block, size_t i, size_t j) {
  for (const auto& [from, to] : {std::pair(i, j), std::pair(j, i)}) {
    const Kind& kind = kinds_[classes_[from]];
    if (kind.rare()) {
      places_[slots_[from]] = to;
    } else {
      AddEnergies(block, from, kind.column, -1);
      AddEnergies(block, to, kind.column, 1);
    }
  }
  std::swap(classes_[i], classes_[j]);
  std::swap(slots_[i], slots_[j]);
}

}  // namespace nesots
