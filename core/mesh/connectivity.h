#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// Side 3 t + k of triangle t runs from its corner k to its corner k + 1.
[[nodiscard]] inline uint32_t NextSide(uint32_t side) {
  return side % 3 == 2 ? side - 2 : side + 1;
}
[[nodiscard]] inline uint32_t PreviousSide(uint32_t side) {
  return side % 3 == 0 ? side + 2 : side - 1;
}

// Which triangles of any mesh meet. Vertices on borders that coincide, exactly or up to rounding,
// are joined, which closes seams but leaves sheets apart that merely touch.
// Immutable after construction.
class Connectivity {
 public:
  static constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

  // Requires a mesh that `CheckMesh` accepts. The `ignored` triangles count as void.
  explicit Connectivity(const Mesh& mesh, std::span<const uint32_t> ignored = {});

  // The lowest of the mesh's vertices that are joined with this one.
  [[nodiscard]] uint32_t Joined(uint32_t vertex) const { return joined_[vertex]; }

  // The joined vertices at which a side starts and ends.
  [[nodiscard]] uint32_t Tail(uint32_t side) const { return tails_[side]; }
  [[nodiscard]] uint32_t Head(uint32_t side) const { return tails_[NextSide(side)]; }

  // The next side on the same edge, in a cycle through all of them; `kNone` on a border. With mixed
  // winding, it may run the same way.
  [[nodiscard]] uint32_t Across(uint32_t side) const { return across_[side]; }

  // Whether a triangle has no area and links no others: it repeats a vertex, or it is flat and
  // dangles. It has no neighbours and is in no part, and its sides do not count as edges.
  [[nodiscard]] bool IsVoid(uint32_t triangle) const { return void_[triangle]; }

  // The triangles of each edge-connected part, in breadth-first order.
  [[nodiscard]] std::vector<std::vector<uint32_t>> Parts() const;

  // The numbers of edges with one triangle, and with more than two.
  [[nodiscard]] size_t border_edges() const { return border_edges_; }
  [[nodiscard]] size_t non_manifold_edges() const { return non_manifold_edges_; }

 private:
  void LinkSides(const Mesh& mesh);
  bool JoinSeams(const Mesh& mesh, double tolerance);
  bool DropFlatFlaps(const Mesh& mesh);

  std::vector<uint32_t> joined_;
  std::vector<uint32_t> tails_;
  std::vector<uint32_t> across_;
  std::vector<bool> void_;
  size_t border_edges_ = 0;
  size_t non_manifold_edges_ = 0;
};

}  // namespace nesots
