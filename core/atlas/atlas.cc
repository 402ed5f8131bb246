#include "core/atlas/atlas.h"

namespace nesots {

Piece Atlas::Whole(uint32_t chart) const {
  Piece piece = {.chart = chart};
  Describe(piece);
  return piece;
}

std::optional<std::array<Piece, 2>> Atlas::Halves(const Piece& piece) const {
  constexpr int kMostHalvings = 48;
  const int axis = piece.longest;
  if (piece.halvings[axis] == kMostHalvings) return std::nullopt;
  std::array halves = {piece, piece};
  halves[1].low[axis] += piece.box().size[axis] / 2;
  for (Piece& half : halves) {
    ++half.halvings[axis];
    Describe(half);
  }
  return halves;
}

void Atlas::ForEachCopy(const Box& box, const Box& near, double reach,
                        const std::function<void(const Copy&)>& visit) const {
  const auto wrap = [&](const auto& self, Copy copy, int axis) -> void {
    if (axis == facts_.dimension) return visit(copy);
    const double period = facts_.periods[axis];
    if (period == 0) return self(self, copy, axis + 1);
    const auto first =
        static_cast<int>(std::ceil((near.low[axis] - reach - box.high[axis]) / period));
    for (int turn = first; box.low[axis] + turn * period <= near.high[axis] + reach; ++turn) {
      copy.shift[axis] = turn * period;
      self(self, copy, axis + 1);
    }
  };
  wrap(wrap, {}, 0);
  if (facts_.projective) visit({.sign = -1});
}

}  // namespace nesots
