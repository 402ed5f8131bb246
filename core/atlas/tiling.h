// Sorts the atoms of a target into tiles, by halving. An atom is a struct with an array `position`
// and a positive `mass`.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <list>
#include <span>
#include <vector>

#include "core/base/parallel.h"

namespace nesots {

// The most that a tile holds. A larger one has more samples out of each other's reach, and a
// smaller one has more links for each.
[[nodiscard]] constexpr double HeaviestTile(int dimension) { return dimension == 2 ? 22 : 44; }

// A lighter tile is not cut again, whatever its shape: its parts would only add links.
inline constexpr double kLightestCut = 1.5;

template <typename Atom>
struct Piece {
  std::span<Atom> atoms;
  double mass = 0;

  [[nodiscard]] static Piece Of(std::span<Atom> atoms) {
    double mass = 0;
    for (const Atom& atom : atoms) mass += atom.mass;
    return {atoms, mass};
  }
};

// Swaps the atoms before `end` that are not `is_lower` with those after it that are, which must be
// as many. It lists them in blocks, so that no branch depends on an atom (Edelkamp and Weiss 2016).
template <typename Atom, typename IsLower>
void SwapMisplaced(std::span<Atom> atoms, size_t end, const IsLower& is_lower) {
  struct Side {
    Atom* next;
    Atom* end;
    bool lower;
    size_t first = 0;  // Of those in `misplaced` that still wait.
    size_t last = 0;
    std::array<Atom*, 128> misplaced;
  };
  std::array<Side, 2> sides;
  for (size_t k = 0; k < 2; ++k) {
    sides[k].next = atoms.data() + k * end;
    sides[k].end = atoms.data() + (k == 0 ? end : atoms.size());
    sides[k].lower = k == 0;
  }
  while (true) {
    for (Side& side : sides) {
      while (side.first == side.last) {
        if (side.next == side.end) return;
        size_t found = 0;
        Atom* const stop =
            side.next + std::min<size_t>(side.misplaced.size(), side.end - side.next);
        for (Atom* atom = side.next; atom != stop; ++atom) {
          side.misplaced[found] = atom;
          found += is_lower(*atom) != side.lower;
        }
        side.next = stop;
        side.first = 0;
        side.last = found;
      }
    }
    auto& [left, right] = sides;
    const size_t pairs = std::min(left.last - left.first, right.last - right.first);
    for (size_t k = 0; k < pairs; ++k) {
      std::swap(*left.misplaced[left.first + k], *right.misplaced[right.first + k]);
    }
    left.first += pairs;
    right.first += pairs;
  }
}

// Cuts two atoms or more through their mean, across the axis along which they spread most.
template <typename Atom>
[[nodiscard]] std::array<Piece<Atom>, 2> Halves(const Piece<Atom>& piece) {
  constexpr size_t kProbes = 24;  // Enough to tell the shape.
  constexpr size_t kAxes = std::tuple_size_v<decltype(Atom::position)>;
  const std::span<Atom> atoms = piece.atoms;
  const auto origin = atoms.front().position;
  std::array<double, kAxes> sums = {};
  std::array<double, kAxes> spreads = {};
  double probed = 0;
  for (size_t i = 0; i < atoms.size(); i += atoms.size() / kProbes | 1) {
    probed += atoms[i].mass;
    for (size_t axis = 0; axis < kAxes; ++axis) {
      const double offset = atoms[i].position[axis] - origin[axis];
      sums[axis] += atoms[i].mass * offset;
      spreads[axis] += atoms[i].mass * offset * offset;
    }
  }
  for (size_t axis = 0; axis < kAxes; ++axis) spreads[axis] -= sums[axis] / probed * sums[axis];
  const size_t axis = std::ranges::max_element(spreads) - spreads.begin();
  const decltype(origin[0] + 0) pivot = origin[axis] + sums[axis] / probed;
  const auto is_lower = [axis, pivot](const Atom& atom) { return atom.position[axis] < pivot; };

  size_t end = 0;
  double mass = 0;
  for (const Atom& atom : atoms) {
    const int lower = is_lower(atom);
    end += lower;
    mass += atom.mass * static_cast<float>(lower);
  }
  SwapMisplaced(atoms, end, is_lower);
  if (end == 0 || end == atoms.size()) {  // They coincide, so any cut will do.
    end = atoms.size() / 2;
    mass = Piece<Atom>::Of(atoms.first(end)).mass;
  }
  return {{{atoms.first(end), mass}, {atoms.subspan(end), piece.mass - mass}}};
}

// `cutter.Take(piece, heaviest)` makes a tile of some of the atoms and returns the others, or
// returns all and lowers `heaviest` for what comes of them. It takes a lone atom.
template <typename Atom, typename Cutter>
void CutIntoTiles(Piece<Atom> piece, double heaviest, Cutter& cutter) {
  while (piece.mass <= heaviest || piece.atoms.size() == 1) {
    const size_t before = piece.atoms.size();
    piece = Piece<Atom>::Of(cutter.Take(piece, heaviest));
    if (piece.atoms.empty()) return;
    // Taking crumbs one after another would take quadratic time.
    if (piece.atoms.size() > 1 && 8 * piece.atoms.size() > 7 * before) break;
  }
  for (const Piece<Atom>& half : Halves(piece)) CutIntoTiles(half, heaviest, cutter);
}

// The same on all threads, each task with a copy of `blank`. Returns what `Finish` gives for each,
// in an order in which runs of tiles are compact.
template <typename Atom, typename Cutter>
[[nodiscard]] auto TilesOf(const Piece<Atom>& piece, double heaviest, const Cutter& blank)
    -> std::list<decltype(Cutter(blank).Finish())> {
  constexpr size_t kAtomsATask = 4096;
  std::array<decltype(TilesOf(piece, heaviest, blank)), 2> runs;
  if (piece.atoms.size() <= kAtomsATask || piece.mass <= 2) {
    Cutter cutter = blank;
    CutIntoTiles(piece, heaviest, cutter);
    runs[0].push_back(cutter.Finish());
  } else {
    const std::array halves = Halves(piece);
    ParallelFor(2, 1, [&](size_t half) { runs[half] = TilesOf(halves[half], heaviest, blank); });
    runs[0].splice(runs[0].end(), runs[1]);
  }
  return std::move(runs[0]);
}

template <typename Run>
[[nodiscard]] size_t TilesIn(const std::list<Run>& runs) {
  size_t count = 0;
  for (const Run& run : runs) count += run.size();
  return count;
}

}  // namespace nesots
