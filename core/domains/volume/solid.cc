#include "core/domains/volume/solid.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

// A winding number this near to a whole one is that of a surface without a hole nearby.
constexpr double kFirm = 0.2;

}  // namespace

Solid::Solid(const TriangleTree& tree, double cells) : tree_(tree) {
  // Odd margins keep the cells' centres off the faces and diagonals of meshes with round numbers.
  const Vec3 extent = tree.bounds().high - tree.bounds().low;
  const Vec3 margins = {0.00137, 0.00291, 0.00419};
  double side = std::cbrt(extent[0] * extent[1] * extent[2] / cells);
  const auto count = [&](int k) { return std::ceil(extent[k] / side); };
  while (count(0) * count(1) * count(2) > 2 * cells) side *= 1.1;
  for (int k = 0; k < 3; ++k) {
    counts_[k] = static_cast<uint32_t>(count(k));
    const double margin = margins[k] * extent[k] / counts_[k];
    origin_[k] = tree.bounds().low[k] - margin;
    size_[k] = (extent[k] + 2.7 * margin) / counts_[k];
  }
  grid_.resize(size_t{counts_[0]} * counts_[1] * counts_[2]);
  Classify({}, counts_);
  for (uint32_t cell = 0; cell < grid_.size(); ++cell) {
    if (grid_[cell].kind != Kind::kClear || grid_[cell].winding != 0) occupied_.push_back(cell);
  }
}

void Solid::Classify(const Index& low, const Index& high) {
  Vec3 sides;
  Vec3 centre;
  for (int k = 0; k < 3; ++k) {
    sides[k] = (high[k] - low[k]) * size_[k];
    centre[k] = origin_[k] + low[k] * size_[k] + sides[k] / 2;
  }
  const Index counts = {high[0] - low[0], high[1] - low[1], high[2] - low[2]};
  const uint32_t cells = counts[0] * counts[1] * counts[2];
  // A large block could hide the blur around a hole.
  constexpr uint32_t kLargestBlock = 512;
  const bool clear =
      cells <= kLargestBlock && std::isinf(tree_.Nearest(centre, Norm(sides) / 2).distance);
  if (clear || cells == 1) {
    const double winding = tree_.Winding(centre);
    Cell cell = {clear ? Kind::kClear : Kind::kCrossed,
                 static_cast<int8_t>(std::clamp(std::round(winding), -127.0, 127.0))};
    if (std::abs(winding - cell.winding) > kFirm) cell.kind = Kind::kVague;
    if (cell.kind == Kind::kClear || cells == 1) {
      for (uint32_t x = low[0]; x < high[0]; ++x) {
        for (uint32_t y = low[1]; y < high[1]; ++y) {
          std::fill_n(&grid_[NumberOf({x, y, low[2]})], counts[2], cell);
        }
      }
      return;
    }
  }
  const auto axis = std::ranges::max_element(counts) - counts.begin();
  ParallelFor(2, cells > kLargestBlock ? 1 : 2, [&](size_t half) {
    std::array ends = {low, high};
    ends[1 - half][axis] = (low[axis] + high[axis]) / 2;
    Classify(ends[0], ends[1]);
  });
}

bool Solid::Holds(const Vec3& position) const {
  Index index;
  Vec3 centre;
  for (int k = 0; k < 3; ++k) {
    const double place = (position[k] - origin_[k]) / size_[k];
    if (!(place >= 0) || place >= counts_[k]) return false;
    index[k] = static_cast<uint32_t>(place);
    centre[k] = origin_[k] + (index[k] + 0.5) * size_[k];
  }
  const auto [kind, winding] = grid_[NumberOf(index)];
  if (kind == Kind::kVague) return std::abs(tree_.Winding(position)) > 0.5;
  return winding + (kind == Kind::kCrossed ? tree_.Crossings(centre, position) : 0) != 0;
}

Vec3 Solid::At(uint32_t cell, const Vec3& within) const {
  const Index index = {cell / counts_[2] / counts_[1], cell / counts_[2] % counts_[1],
                       cell % counts_[2]};
  Vec3 position;
  for (int k = 0; k < 3; ++k) position[k] = origin_[k] + (index[k] + within[k]) * size_[k];
  return position;
}

}  // namespace nesots
