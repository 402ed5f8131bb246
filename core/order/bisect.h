// Strata of equal mass by recursive bisection. An atom is a struct with a float `mass`, and a float
// `key` along which the next cut is made.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "core/base/parallel.h"
#include "core/base/progress.h"

namespace nesots {

// Moves the atoms with the lowest keys to the front, as many as come closest to holding `wanted`
// of their `total` mass. Returns their number and mass.
template <typename Atom>
std::pair<size_t, double> SplitByMass(std::span<Atom> atoms, double total, double wanted) {
  size_t low = 0;
  size_t high = atoms.size();
  double below = 0;      // The mass before `low`.
  double above = total;  // The mass before `high`.
  while (high - low > 1) {
    const float first = atoms[low].key;
    const float middle = atoms[(low + high) / 2].key;
    const float last = atoms[high - 1].key;
    const float pivot = std::max(std::min(first, middle), std::min(std::max(first, middle), last));
    size_t end = low;
    double mass = below;
    const auto partition = [&](auto comes_first) {  // Without a branch to mispredict.
      for (size_t i = low; i < high; ++i) {
        const Atom atom = atoms[i];
        const bool moves = comes_first(atom.key);
        atoms[i] = atoms[end];
        atoms[end] = atom;
        mass += atom.mass * static_cast<float>(moves);
        end += static_cast<size_t>(moves);
      }
    };
    partition([&](float key) { return key < pivot; });
    if (end == low) partition([&](float key) { return key <= pivot; });
    if (end == low || end == high) {  // All keys are equal, so any cut will do.
      end = (low + high) / 2;
      mass = below;
      for (size_t i = low; i < end; ++i) mass += atoms[i].mass;
    }
    if (mass <= wanted) {
      low = end;
      below = mass;
    } else {
      high = end;
      above = mass;
    }
  }
  return wanted - below <= above - wanted ? std::pair(low, below) : std::pair(high, above);
}

// Reorders `atoms` into `strata.size()` runs of about equal mass, and stores those in `strata`.
// `set_keys(run)` chooses each cut. Each cut aims at a multiple of a stratum's mass, so rounding to
// whole atoms never adds up.
template <typename Atom, typename SetKeys>
void Bisect(std::span<Atom> atoms, std::span<std::span<Atom>> strata, const SetKeys& set_keys,
            const Progress& progress) {
  double total = 0;
  for (const Atom& atom : atoms) total += atom.mass;
  const double share = total / static_cast<double>(strata.size());

  // Strata [first, last) are made of `run`, which holds the mass from `from` to `to`.
  const auto cut = [&](const auto& self, std::span<Atom> run, size_t first, size_t last,
                       double from, double to) -> void {
    if (last - first == 1) {
      strata[first] = run;
      return;
    }
    progress.ThrowIfCancelled();
    set_keys(run);
    progress.ThrowIfCancelled();
    const size_t middle = (first + last) / 2;
    const auto [size, mass] =
        SplitByMass(run, to - from, static_cast<double>(middle) * share - from);
    const auto half = [&, size = size, at = from + mass](size_t which) {
      if (which == 0) self(self, run.first(size), first, middle, from, at);
      if (which == 1) self(self, run.subspan(size), middle, last, at, to);
    };
    if (run.size() > 2048) {
      ParallelFor(2, 1, half);
    } else {
      half(0);
      half(1);
    }
  };
  cut(cut, atoms, 0, strata.size(), 0, total);
}

// The step between the atoms of a run that suffice to tell its shape.
[[nodiscard]] inline size_t ProbeStride(size_t atoms) { return atoms / 48 | 1; }

// The mean and the direction of greatest spread of weighted points.
template <size_t kWidth>
class Moments {
 public:
  using Vector = std::array<double, kWidth>;

  void Add(const Vector& point, double mass) {
    if (mass_ == 0) origin_ = point;
    mass_ += mass;
    for (size_t a = 0; a < kWidth; ++a) {
      const double moment = mass * (point[a] - origin_[a]);
      sums_[a] += moment;
      for (size_t b = 0; b < kWidth; ++b) products_[a][b] += moment * (point[b] - origin_[b]);
    }
  }

  [[nodiscard]] Vector Mean() const {
    Vector mean = origin_;
    for (size_t a = 0; a < kWidth && mass_ > 0; ++a) mean[a] += sums_[a] / mass_;
    return mean;
  }

  // By a few steps of the power method. Its longest coordinate is one.
  [[nodiscard]] Vector Axis() const {
    std::array<Vector, kWidth> covariance = products_;
    size_t widest = 0;
    for (size_t a = 0; a < kWidth && mass_ > 0; ++a) {
      for (size_t b = 0; b < kWidth; ++b) covariance[a][b] -= sums_[a] / mass_ * sums_[b];
      if (covariance[a][a] > covariance[widest][widest]) widest = a;
    }
    Vector axis = {};
    axis[widest] = 1;
    for (int step = 0; step < kPowerSteps; ++step) {
      Vector next = {};
      double longest = 0;
      for (size_t a = 0; a < kWidth; ++a) {
        for (size_t b = 0; b < kWidth; ++b) next[a] += covariance[a][b] * axis[b];
        longest = std::max(longest, std::abs(next[a]));
      }
      if (longest < 1e-200) break;
      for (size_t a = 0; a < kWidth; ++a) axis[a] = next[a] * (1 / longest);
    }
    return axis;
  }

 private:
  static constexpr int kPowerSteps = 4;

  double mass_ = 0;
  Vector origin_ = {};
  Vector sums_ = {};
  std::array<Vector, kWidth> products_ = {};
};

}  // namespace nesots
