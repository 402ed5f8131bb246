#include "core/mesh/paths.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/front.h"
#include "core/base/index_map.h"
#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/facet.h"
#include "core/mesh/nearest_on_triangle.h"

namespace nesots {
namespace {

constexpr uint32_t kNone = Connectivity::kNone;

// Nearly shortest paths. A path enters each triangle at the point of an edge that is nearest to
// where it entered the last, so it crosses slivers squarely.
class Paths {
 public:
  Paths(const Mesh& mesh, const Hinges& hinges, std::span<const PathPoint> points)
      : mesh_(mesh), points_(points), triangles_(points.size()), indices_(points.size()) {
    for (size_t i = 0; i < points.size(); ++i) indices_[i] = triangles_.Insert(points[i].triangle);
    nodes_.resize(triangles_.keys().size());
    for (size_t i = 0; i < points.size(); ++i) nodes_[indices_[i]].mass += points[i].mass;
    double lengths = 1e-300;
    double probes = 0;
    for (size_t i = 0; i < nodes_.size(); ++i) {
      for (uint32_t k = 0; k < 3; ++k) {
        const uint32_t side = 3 * triangles_.keys()[i] + k;
        nodes_[i].next[k] =
            hinges.IsBorder(side) ? kNone : triangles_.Find(hinges[side].across / 3);
      }
      if (i % 16 != 0) continue;
      lengths +=
          std::sqrt(std::ranges::min(OppositeSquares(CornersOf(mesh, triangles_.keys()[i]))));
      ++probes;
    }
    levels_a_length_ = 4 * probes / lengths;
  }

  void Clear() {
    for (Node& node : nodes_) {
      node.distance = INFINITY;
      node.done = false;
    }
  }

  [[nodiscard]] bool Reached(size_t point) const { return nodes_[indices_[point]].done; }

  // Floods the sheet of a point that has not been reached, from that distance on. Returns its mass.
  double Flood(size_t point, double start) {
    const auto reach = [&](uint32_t index, const Vec3& entry, double distance) {
      nodes_[index].distance = distance;
      nodes_[index].entry = entry;
      front_.Push(levels_a_length_ * (distance - start), index);
    };
    double mass = 0;
    front_.Clear();
    reach(indices_[point], points_[point].position, start);
    for (size_t step = 1; !front_.empty(); ++step) {
      if (step % 65536 == 0) ThrowIfStopRequested();
      const uint32_t index = front_.Pop();
      Node& node = nodes_[index];
      if (std::exchange(node.done, true)) continue;
      mass += node.mass;
      const std::array<Vec3, 3> corners = CornersOf(mesh_, triangles_.keys()[index]);
      for (uint32_t k = 0; k < 3; ++k) {
        if (node.next[k] == kNone || nodes_[node.next[k]].done) continue;
        const Vec3& tail = corners[k];
        const Vec3& head = corners[NextSide(k)];
        const Vec3 exit = tail + NearestOnSegment(node.entry, tail, head) * (head - tail);
        const double further = node.distance + Norm(exit - node.entry);
        if (further < nodes_[node.next[k]].distance) reach(node.next[k], exit, further);
      }
    }
    return mass;
  }

  // From a pole that has been flooded. Other sheets are reached in a straight line.
  double Distance(size_t pole, size_t point) {
    const Vec3& position = points_[point].position;
    if (!Reached(point)) Flood(point, Norm(position - points_[pole].position));
    return nodes_[indices_[point]].distance + Norm(position - nodes_[indices_[point]].entry);
  }

 private:
  struct Node {
    Vec3 entry = {};
    double distance = INFINITY;
    std::array<uint32_t, 3> next = {};
    float mass = 0;
    bool done = false;
  };

  const Mesh& mesh_;
  std::span<const PathPoint> points_;
  IndexMap triangles_;
  std::vector<uint32_t> indices_;  // Of each point's triangle.
  std::vector<Node> nodes_;
  double levels_a_length_ = 0;
  Front front_;
};

}  // namespace

double SetKeysByPaths(const Mesh& mesh, const Hinges& hinges, std::span<PathPoint> points) {
  constexpr double kLeastShare = 0.15;
  constexpr int kMostSheets = 8;  // More are crumbs, which a plane shares out well.
  double total = 0;
  for (const PathPoint& point : points) total += point.mass;
  const auto [lowest, highest] = std::ranges::minmax(points, {}, &PathPoint::key);
  Paths paths(mesh, hinges, points);
  size_t pole = 0;
  double reached = 0;
  for (int sheets = 0; reached < kLeastShare * total; ++sheets) {
    if (sheets == kMostSheets) return 0;
    for (size_t i = 0; i < points.size(); ++i) {
      if (!paths.Reached(i) && (paths.Reached(pole) || points[i].key < points[pole].key)) pole = i;
    }
    reached += paths.Flood(pole, 0);
  }
  if (reached < (1 - kLeastShare) * total) {
    for (size_t i = 0; i < points.size(); ++i) {
      if (!paths.Reached(i)) points[i].key += 2 * (highest.key - lowest.key) + 1;
    }
    return reached;
  }

  // The second pole is furthest from the first.
  std::vector<double> first(points.size());
  for (size_t i = 0; i < points.size(); ++i)
    first[i] = paths.Reached(i) ? paths.Distance(pole, i) : -1;
  const size_t far = std::ranges::max_element(first) - first.begin();
  const double scale = 1 / (first[far] + 1e-300);
  for (size_t i = 0; i < points.size(); ++i) {
    if (first[i] < 0) first[i] = paths.Distance(pole, i);
  }
  paths.Clear();
  paths.Flood(far, 0);
  for (size_t i = 0; i < points.size(); ++i) {
    points[i].key = static_cast<float>(scale * (first[i] - paths.Distance(far, i)));
  }
  return 0;
}

}  // namespace nesots
