#include "core/mesh/triangle_tree.h"

#include <algorithm>
#include <bit>
#include <numbers>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/nearest_on_triangle.h"

namespace nesots {
namespace {

constexpr size_t kLeaf = 4;

template <typename Span>
Span Half(Span entries, size_t which) {
  return which == 0 ? entries.first(entries.size() / 2) : entries.subspan(entries.size() / 2);
}

double SquareDistance(const Bounds& bounds, const Vec3& position) {
  Vec3 gap;
  for (int k = 0; k < 3; ++k) {
    gap[k] = std::max({bounds.low[k] - position[k], position[k] - bounds.high[k], 0.0});
  }
  return Dot(gap, gap);
}

// Whether a segment meets a box. `inverse` is one over each coordinate of its way.
bool Meets(const Bounds& bounds, const Vec3& from, const Vec3& inverse) {
  double enter = 0;
  double leave = 1;
  for (int k = 0; k < 3; ++k) {
    const double low = (bounds.low[k] - from[k]) * inverse[k];
    const double high = (bounds.high[k] - from[k]) * inverse[k];
    enter = std::max(enter, std::min(low, high));
    leave = std::min(leave, std::max(low, high));
  }
  return enter <= leave * (1 + 1e-12);
}

// 1 if a segment enters a triangle from the front, -1 if from behind, and 0 if it misses. Triangles
// that share an edge get the same number for it, so nothing slips between them.
int Crossing(const std::array<Vec3, 3>& corners, const Vec3& from, const Vec3& way) {
  const std::array to = {corners[0] - from, corners[1] - from, corners[2] - from};
  const Vec3 across = Cross(to[1], to[2]);
  const Vec3 sides = {Dot(way, across), Dot(way, Cross(to[2], to[0])),
                      Dot(way, Cross(to[0], to[1]))};
  if (std::ranges::min(sides) < 0 && std::ranges::max(sides) > 0) return 0;
  const double facing = sides[0] + sides[1] + sides[2];
  const double part = Dot(to[0], across) / facing;
  if (!(part > 0) || part > 1) return 0;
  return facing < 0 ? 1 : -1;
}

// Van Oosterom and Strackee 1983.
double SolidAngleOf(const std::array<Vec3, 3>& corners, const Vec3& position) {
  const auto [a, b, c] =
      std::array{corners[0] - position, corners[1] - position, corners[2] - position};
  const Vec3 lengths = {Norm(a), Norm(b), Norm(c)};
  return 2 * std::atan2(Dot(a, Cross(b, c)), lengths[0] * lengths[1] * lengths[2] +
                                                 Dot(lengths, {Dot(b, c), Dot(c, a), Dot(a, b)}));
}

}  // namespace

void Bounds::Include(const Vec3& position) {
  for (int k = 0; k < 3; ++k) {
    low[k] = std::min(low[k], position[k]);
    high[k] = std::max(high[k], position[k]);
  }
}

double Bounds::Diagonal() const { return Norm(high - low); }

Bounds BoundsOf(const Mesh& mesh) {
  Bounds bounds;
  for (const Triangle& triangle : mesh.triangles) {
    for (const uint32_t vertex : triangle) bounds.Include(mesh.positions[vertex]);
  }
  return bounds;
}

TriangleTree::TriangleTree(const Mesh& mesh)
    : mesh_(mesh),
      entries_(mesh.triangles.size()),
      nodes_(2 * std::bit_ceil((entries_.size() + kLeaf - 1) / kLeaf)) {
  const Bounds all = BoundsOf(mesh);
  const double scale = 1 / std::max(all.Diagonal(), 1e-300);
  ParallelFor(entries_.size(), 1 << 14, [&](size_t triangle) {
    Entry& entry = entries_[triangle];
    entry.triangle = triangle;
    const Vec3 centre = scale * (PositionOf(CentreOf(triangle), mesh) - all.low);
    std::ranges::copy(centre, entry.centre.begin());
  });
  Build(1, entries_);
}

void TriangleTree::Build(size_t node, std::span<Entry> entries) {
  Node& built = nodes_[node];
  const auto add = [&built](const Vec3& normal, const Vec3& centre, double area) {
    built.normal = built.normal + normal;
    built.area += area;
    if (area > 0) built.centre = built.centre + area / built.area * (centre - built.centre);
  };
  if (entries.size() <= kLeaf) {
    for (const Entry& entry : entries) {
      for (const Vec3& corner : CornersOf(mesh_, entry.triangle)) built.bounds.Include(corner);
      const Vec3 normal = 0.5 * AreaNormal(mesh_, entry.triangle);
      add(normal, PositionOf(CentreOf(entry.triangle), mesh_), Norm(normal));
    }
    return;
  }
  Bounds centres;
  for (const auto& [centre, triangle] : entries) centres.Include({centre[0], centre[1], centre[2]});
  const Vec3 sides = centres.high - centres.low;
  const auto axis = std::ranges::max_element(sides) - sides.begin();
  std::ranges::nth_element(entries, Half(entries, 1).begin(), {},
                           [&](const Entry& entry) { return entry.centre[axis]; });
  ParallelFor(2, entries.size() > 4096 ? 1 : 2,
              [&](size_t half) { Build(2 * node + half, Half(entries, half)); });
  for (const Node& child : std::span(nodes_).subspan(2 * node, 2)) {
    built.bounds.Include(child.bounds.low);
    built.bounds.Include(child.bounds.high);
    add(child.normal, child.centre, child.area);
  }
}

TriangleTree::Hit TriangleTree::Nearest(const Vec3& position, double reach) const {
  Hit hit;
  double square = reach * reach;
  Search(1, entries_, position, hit, square);
  return hit;
}

void TriangleTree::Search(size_t node, Entries entries, const Vec3& position, Hit& hit,
                          double& square) const {
  if (entries.size() <= kLeaf) {
    for (const Entry& entry : entries) {
      const Foot foot = NearestOnTriangle(position, CornersOf(mesh_, entry.triangle));
      if (!(foot.square < square)) continue;
      square = foot.square;
      hit = {{entry.triangle, foot.weights}, std::sqrt(square)};
    }
    return;
  }
  const std::array squares = {SquareDistance(nodes_[2 * node].bounds, position),
                              SquareDistance(nodes_[2 * node + 1].bounds, position)};
  const size_t nearer = squares[1] < squares[0] ? 1 : 0;
  for (const size_t half : {nearer, 1 - nearer}) {
    if (squares[half] < square) Search(2 * node + half, Half(entries, half), position, hit, square);
  }
}

template <typename Visit>
bool TriangleTree::Trace(const Vec3& from, const Vec3& to, const Visit& visit) const {
  const Vec3 way = to - from;
  Vec3 inverse;
  for (int k = 0; k < 3; ++k) inverse[k] = way[k] != 0 ? 1 / way[k] : 1e200;
  const auto trace = [&](const auto& self, size_t node, Entries entries) -> bool {
    if (!Meets(nodes_[node].bounds, from, inverse)) return false;
    if (entries.size() > kLeaf) {
      return self(self, 2 * node, Half(entries, 0)) || self(self, 2 * node + 1, Half(entries, 1));
    }
    return std::ranges::any_of(entries, [&](const Entry& entry) {
      const int sign = Crossing(CornersOf(mesh_, entry.triangle), from, way);
      return sign != 0 && visit(sign);
    });
  };
  return trace(trace, 1, entries_);
}

bool TriangleTree::Blocks(const Vec3& from, const Vec3& to) const {
  return Trace(from, to, [](int /*sign*/) { return true; });
}

int TriangleTree::Crossings(const Vec3& from, const Vec3& to) const {
  int sum = 0;
  Trace(from, to, [&](int sign) {
    sum += sign;
    return false;
  });
  return sum;
}

double TriangleTree::Winding(const Vec3& position) const {
  return SolidAngle(1, entries_, position) / (4 * std::numbers::pi);
}

double TriangleTree::SolidAngle(size_t node, Entries entries, const Vec3& position) const {
  // From further than its diagonal, a node acts as one dipole.
  const Node& whole = nodes_[node];
  const Vec3 way = whole.centre - position;
  const Vec3 diagonal = whole.bounds.high - whole.bounds.low;
  if (const double square = Dot(way, way); square > Dot(diagonal, diagonal)) {
    return Dot(way, whole.normal) / (square * std::sqrt(square));
  }
  if (entries.size() > kLeaf) {
    return SolidAngle(2 * node, Half(entries, 0), position) +
           SolidAngle(2 * node + 1, Half(entries, 1), position);
  }
  double sum = 0;
  for (const Entry& entry : entries)
    sum += SolidAngleOf(CornersOf(mesh_, entry.triangle), position);
  return sum;
}

}  // namespace nesots
