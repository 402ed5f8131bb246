#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/mesh/triangle_tree.h"

namespace nesots {

// The positions around which a mesh winds, in either sense, with a grid of cells that answers for
// most of them at once. It refers to the tree. Immutable after construction.
class Solid {
 public:
  // With about that many cells.
  Solid(const TriangleTree& tree, double cells);

  [[nodiscard]] bool Holds(const Vec3& position) const;

  // The cells that may hold some of the solid, one column along z after the other.
  [[nodiscard]] const std::vector<uint32_t>& cells() const { return occupied_; }
  [[nodiscard]] double CellVolume() const { return size_[0] * size_[1] * size_[2]; }

  // Whether the surface stays out of one of those cells, which is then all solid.
  [[nodiscard]] bool IsFull(uint32_t cell) const { return grid_[cell].kind == Kind::kClear; }

  // The position at these parts of a cell's sides.
  [[nodiscard]] Vec3 At(uint32_t cell, const Vec3& within) const;

 private:
  using Index = std::array<uint32_t, 3>;

  enum class Kind : uint8_t {
    kClear,    // The winding number is the same throughout.
    kCrossed,  // It is known at the centre, and changes by one at each triangle.
    kVague,    // Near a hole, it is far from any whole number.
  };
  struct Cell {
    Kind kind = Kind::kClear;
    int8_t winding = 0;
  };

  // Fills in the cells from `low` up to `high`.
  void Classify(const Index& low, const Index& high);
  [[nodiscard]] uint32_t NumberOf(const Index& index) const {
    return (index[0] * counts_[1] + index[1]) * counts_[2] + index[2];
  }

  const TriangleTree& tree_;
  Vec3 origin_;
  Vec3 size_;  // Of a cell.
  Index counts_;
  std::vector<Cell> grid_;
  std::vector<uint32_t> occupied_;
};

}  // namespace nesots
