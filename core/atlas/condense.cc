#include "core/atlas/condense.h"

#include <algorithm>
#include <utility>

namespace nesots {
namespace {

template <int kWidth>
int LongestAxis(std::span<const Speck<kWidth>> specks) {
  Place<kWidth> low = specks.front().place;
  Place<kWidth> high = low;
  for (const Speck<kWidth>& speck : specks) {
    ForAxes<kWidth>([&](int axis) {
      low[axis] = std::min(low[axis], speck.place[axis]);
      high[axis] = std::max(high[axis], speck.place[axis]);
    });
  }
  const Place<kWidth> sides = high - low;
  return static_cast<int>(std::ranges::max_element(sides) - sides.begin());
}

// Quickselect by mass: orders the specks along an axis around the one in which the `wanted` mass
// ends. Returns that one's index, and the part of its mass that is wanted.
template <int kWidth>
std::pair<size_t, float> Select(std::span<Speck<kWidth>> specks, int axis, float wanted) {
  size_t low = 0;
  for (size_t high = specks.size(); high - low > 1;) {
    std::swap(specks[(low + high) / 2], specks[high - 1]);
    const float pivot = specks[high - 1].place[axis];
    size_t end = low;
    float below = 0;
    for (size_t i = low; i + 1 < high; ++i) {  // Without a branch to mispredict.
      const Speck<kWidth> speck = specks[i];
      // Ties go either way in turn, or many equal specks would take quadratic time.
      const size_t lower = static_cast<size_t>(speck.place[axis] < pivot) |
                           (static_cast<size_t>(speck.place[axis] == pivot) & i);
      specks[i] = specks[end];
      specks[end] = speck;
      below += speck.mass * static_cast<float>(static_cast<int>(lower));
      end += lower;
    }
    std::swap(specks[end], specks[high - 1]);
    if (wanted < below) {
      high = end;
    } else if (wanted <= below + specks[end].mass || end + 1 == high) {
      return {end, std::min(wanted - below, specks[end].mass)};
    } else {
      wanted = std::max(wanted - below - specks[end].mass, 0.0F);
      low = end + 1;
    }
  }
  return {low, std::min(wanted, specks[low].mass)};
}

template <int kWidth>
void Condense(std::span<Speck<kWidth>> specks, float share, std::span<Speck<kWidth>> pieces) {
  if (pieces.size() == 1) {
    pieces[0] = {Merged<kWidth>(specks).place, share};
    return;
  }
  const size_t half = pieces.size() / 2;
  const auto [cut, taken] =
      Select(specks, LongestAxis<kWidth>(specks), share * static_cast<float>(half));
  const Speck<kWidth> rest = {specks[cut].place, specks[cut].mass - taken};
  specks[cut].mass = taken;
  Condense(specks.first(cut + 1), share, pieces.first(half));
  specks[cut] = rest;
  Condense(specks.subspan(cut), share, pieces.subspan(half));
}

}  // namespace

template <int kWidth>
std::vector<Speck<kWidth>> Condensed(std::span<Speck<kWidth>> specks, size_t count) {
  std::vector<Speck<kWidth>> pieces(count);
  Condense(specks, Merged<kWidth>(specks).mass / static_cast<float>(count), std::span(pieces));
  return pieces;
}

template std::vector<Speck<2>> Condensed(std::span<Speck<2>>, size_t);
template std::vector<Speck<3>> Condensed(std::span<Speck<3>>, size_t);
template std::vector<Speck<4>> Condensed(std::span<Speck<4>>, size_t);

}  // namespace nesots
