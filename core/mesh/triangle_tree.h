#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/mesh/surface_point.h"
#include "nesots/data.h"

namespace nesots {

// The box along the axes around some positions.
struct Bounds {
  Vec3 low = {INFINITY, INFINITY, INFINITY};
  Vec3 high = {-INFINITY, -INFINITY, -INFINITY};

  void Include(const Vec3& position);
  [[nodiscard]] double Diagonal() const;
};

[[nodiscard]] Bounds BoundsOf(const Mesh& mesh);

// Answers questions about a mesh in space, in doubles and alike on every processor. It refers to
// the mesh, which `CheckMesh` must accept. Immutable after construction, so threads may share it.
class TriangleTree {
 public:
  struct Hit {
    SurfacePoint point;
    double distance = INFINITY;
  };

  explicit TriangleTree(const Mesh& mesh);

  [[nodiscard]] const Bounds& bounds() const { return nodes_[1].bounds; }

  // The nearest point of the mesh. If none is within `reach`, the distance is infinite.
  [[nodiscard]] Hit Nearest(const Vec3& position, double reach = INFINITY) const;

  // Whether any triangle lies between two positions.
  [[nodiscard]] bool Blocks(const Vec3& from, const Vec3& to) const;

  // The triangles between them that are entered from the front, less those entered from behind.
  [[nodiscard]] int Crossings(const Vec3& from, const Vec3& to) const;

  // How often the mesh winds around a position, to within a few hundredths: 1 inside a closed
  // surface and 0 outside (Barill et al. 2018).
  [[nodiscard]] double Winding(const Vec3& position) const;

 private:
  // Node k has the children 2 k and 2 k + 1, each with half of its triangles.
  struct Node {
    Bounds bounds;
    Vec3 normal = {};  // The sum of the normals, each as long as its triangle's area.
    Vec3 centre = {};  // Of the area.
    double area = 0;
  };
  struct Entry {
    std::array<float, 3> centre;
    uint32_t triangle;
  };
  using Entries = std::span<const Entry>;

  void Build(size_t node, std::span<Entry> entries);
  void Search(size_t node, Entries entries, const Vec3& position, Hit& hit, double& square) const;
  // Calls `visit(sign)` for each triangle on the segment, until that returns true.
  template <typename Visit>
  bool Trace(const Vec3& from, const Vec3& to, const Visit& visit) const;
  [[nodiscard]] double SolidAngle(size_t node, Entries entries, const Vec3& position) const;

  const Mesh& mesh_;
  std::vector<Entry> entries_;
  std::vector<Node> nodes_;
};

}  // namespace nesots
