#include "core/order/surface_cuts.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/front.h"
#include "core/base/index_map.h"
#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/nearest_on_triangle.h"
#include "core/order/bisect.h"

namespace nesots {
namespace {

constexpr uint32_t kNone = Connectivity::kNone;
// A plane cuts a piece whose mean normal is at least this long. That is much quicker than paths,
// but would leave the halves of a more curved piece in fragments.
constexpr double kFlatness = 0.7;

SurfaceCuts::Vector Narrowed(const Vec3& v) {
  return {static_cast<float>(v[0]), static_cast<float>(v[1]), static_cast<float>(v[2])};
}

Vec3 Widened(const SurfaceCuts::Vector& v) { return {v[0], v[1], v[2]}; }

// Nearly shortest paths within one piece of a mesh. A path enters each triangle at the point of an
// edge that is nearest to where it entered the last, so it crosses slivers squarely.
class Paths {
 public:
  Paths(std::span<const SurfaceCuts::Facet> facets, const Connectivity& connectivity,
        const IndexMap& triangles, const Progress& progress)
      : progress_(progress),
        facets_(facets),
        triangles_(triangles.keys()),
        nodes_(triangles_.size()) {
    ParallelFor(nodes_.size(), 1 << 12, [&](size_t i) {
      for (uint32_t k = 0; k < 3; ++k) {
        const uint32_t first = 3 * triangles_[i] + k;
        uint32_t next = kNone;
        for (uint32_t side = connectivity.Across(first);
             side != kNone && side != first && next == kNone; side = connectivity.Across(side)) {
          next = triangles.Find(side / 3);
        }
        nodes_[i].next[k] = next;
      }
    });
    double lengths = 1e-30;
    for (size_t i = 0; i < nodes_.size(); i += ProbeStride(nodes_.size())) {
      const auto& [first, second] = facets[triangles_[i]].sides;
      lengths += std::min(Norm(Widened(first)), Norm(Widened(second)));
    }
    const size_t probes = nodes_.size() / ProbeStride(nodes_.size());
    levels_a_length_ = 8 * static_cast<double>(probes) / lengths;
  }

  // Triangles that the source cannot reach are measured in a straight line.
  void From(uint32_t source, const Vec3& position) {
    for (Node& node : nodes_) {
      node.distance = INFINITY;
      node.done = false;
    }
    Flood(source, position, 0);
    for (uint32_t i = 0; i < nodes_.size(); ++i) {
      if (nodes_[i].done) continue;
      const Vec3 entry = Corners(i)[0];
      Flood(i, entry, static_cast<float>(Norm(entry - position)));
    }
  }

  [[nodiscard]] float To(uint32_t index, const Vec3& position) const {
    return nodes_[index].distance +
           static_cast<float>(Norm(position - Widened(nodes_[index].entry)));
  }

 private:
  struct Node {
    std::array<uint32_t, 3> next;
    float distance;
    SurfaceCuts::Vector entry;
    bool done;
  };

  [[nodiscard]] std::array<Vec3, 3> Corners(uint32_t index) const {
    const SurfaceCuts::Facet& facet = facets_[triangles_[index]];
    const Vec3 corner = Widened(facet.corner);
    return {corner, corner + Widened(facet.sides[0]), corner + Widened(facet.sides[1])};
  }

  void Flood(uint32_t source, const Vec3& position, float start) {
    const auto reach = [&](uint32_t index, const Vec3& entry, float distance) {
      nodes_[index].distance = distance;
      nodes_[index].entry = Narrowed(entry);
      front_.Push(levels_a_length_ * (distance - start), index);
    };
    front_.Clear();
    reach(source, position, start);
    for (size_t step = 1; !front_.empty(); ++step) {
      if (step % 65536 == 0) progress_.ThrowIfCancelled();
      const uint32_t index = front_.Pop();
      Node& node = nodes_[index];
      if (std::exchange(node.done, true)) continue;
      const std::array<Vec3, 3> corners = Corners(index);
      const Vec3 entry = Widened(node.entry);
      for (uint32_t k = 0; k < 3; ++k) {
        if (node.next[k] == kNone || nodes_[node.next[k]].done) continue;
        const Vec3& tail = corners[k];
        const Vec3& head = corners[NextSide(k)];
        const Vec3 exit = tail + NearestOnSegment(entry, tail, head) * (head - tail);
        const float further = node.distance + static_cast<float>(Norm(exit - entry));
        if (further < nodes_[node.next[k]].distance) reach(node.next[k], exit, further);
      }
    }
  }

  const Progress& progress_;
  std::span<const SurfaceCuts::Facet> facets_;
  std::span<const uint32_t> triangles_;
  std::vector<Node> nodes_;
  double levels_a_length_ = 0;
  Front front_;
};

}  // namespace

SurfaceCuts::SurfaceCuts(const Mesh& mesh, const Connectivity& connectivity,
                         std::span<const uint32_t> triangles, double unit, const Progress& progress)
    : connectivity_(connectivity), progress_(progress), facets_(mesh.triangles.size()) {
  std::vector<int8_t> signs(facets_.size());
  if (triangles.empty()) return;
  for (const uint32_t triangle : triangles) {
    if (signs[triangle] == 0) signs[triangle] = 1;
    for (uint32_t side = 3 * triangle; side < 3 * triangle + 3; ++side) {
      const uint32_t other = connectivity.Across(side);
      if (other == kNone || signs[other / 3] != 0) continue;
      const bool agrees = connectivity.Tail(side) != connectivity.Tail(other);
      signs[other / 3] = static_cast<int8_t>(agrees ? signs[triangle] : -signs[triangle]);
    }
  }
  const Vec3& origin = mesh.positions[mesh.triangles[triangles.front()][0]];
  ParallelFor(triangles.size(), 4096, [&](size_t k) {
    const auto& [a, b, c] = mesh.triangles[triangles[k]];
    const auto way = [&](const Vec3& from, uint32_t to) {
      return Narrowed((1 / unit) * (mesh.positions[to] - from));
    };
    facets_[triangles[k]] = {
        way(origin, a),
        {way(mesh.positions[a], b), way(mesh.positions[a], c)},
        Narrowed(signs[triangles[k]] * Normalized(AreaNormal(mesh, triangles[k])))};
  });
}

void SurfaceCuts::SetKeys(std::span<CutPoint> piece) const {
  Moments<3> spread;
  Vec3 normal = {};
  double mass = 0;
  for (size_t i = 0; i < piece.size(); i += ProbeStride(piece.size())) {
    spread.Add(PositionOf(piece[i]), piece[i].mass);
    normal = normal + piece[i].mass * Widened(facets_[piece[i].triangle].normal);
    mass += piece[i].mass;
  }
  const Vec3 mean = spread.Mean();
  const Vec3 axis = spread.Axis();
  for (CutPoint& atom : piece) atom.key = static_cast<float>(Dot(axis, PositionOf(atom) - mean));
  if (Norm(normal) < kFlatness * mass) SetKeysByDistances(piece);
}

// The first point has the lowest of the plane's keys, and the second is furthest from it.
void SurfaceCuts::SetKeysByDistances(std::span<CutPoint> piece) const {
  IndexMap triangles(std::min(piece.size() / 2, facets_.size()));
  std::vector<uint32_t> indices(piece.size());
  for (size_t i = 0; i < piece.size(); ++i) indices[i] = triangles.Insert(piece[i].triangle);
  Paths paths(facets_, connectivity_, triangles, progress_);
  for (const bool first : {true, false}) {
    const size_t pole = std::ranges::min_element(piece, {}, &CutPoint::key) - piece.begin();
    paths.From(indices[pole], PositionOf(piece[pole]));
    ParallelFor(piece.size(), 1 << 14, [&](size_t i) {
      const float distance = paths.To(indices[i], PositionOf(piece[i]));
      piece[i].key = first ? -distance : piece[i].key + distance;
    });
  }
}

}  // namespace nesots
