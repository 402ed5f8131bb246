#include "core/mesh/connectivity.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

// How far apart rounding may have put two copies of a vertex: by a text format's few digits, or
// by single precision far from the origin.
double RoundingOf(const Mesh& mesh) {
  Vec3 low = mesh.positions[mesh.triangles[0][0]];
  Vec3 high = low;
  for (const Triangle& triangle : mesh.triangles) {
    for (const uint32_t vertex : triangle) {
      for (int axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], mesh.positions[vertex][axis]);
        high[axis] = std::max(high[axis], mesh.positions[vertex][axis]);
      }
    }
  }
  return 1e-5 * Norm(high - low) + 2e-7 * std::max(Norm(low), Norm(high));
}

// Union-find in which the lowest member of a set stands for it.
uint32_t Root(std::vector<uint32_t>& parents, uint32_t member) {
  while (parents[member] != member) member = parents[member] = parents[parents[member]];
  return member;
}

// Joins each of `vertices` to one that lies within the reach of both. It sweeps along a direction
// to which no common grid is square, so few vertices share a window.
bool JoinNeighbours(std::span<const Vec3> positions, std::span<const uint32_t> vertices,
                    std::span<const double> reaches, std::vector<uint32_t>& parents) {
  constexpr Vec3 kSweep = {0.4370160244, 0.5558929703, 0.7071067811};
  std::vector<std::pair<double, uint32_t>> order;
  order.reserve(vertices.size());
  for (const uint32_t vertex : vertices) {
    order.emplace_back(Dot(positions[vertex] - positions[vertices[0]], kSweep), vertex);
  }
  std::ranges::sort(order);

  bool any = false;
  for (size_t i = 1; i < order.size(); ++i) {
    const auto [along, a] = order[i];
    for (size_t j = i; j > 0 && along - order[j - 1].first <= reaches[a]; --j) {
      const uint32_t b = order[j - 1].second;
      if (Norm(positions[a] - positions[b]) > std::min(reaches[a], reaches[b])) continue;
      const uint32_t root_a = Root(parents, a);
      const uint32_t root_b = Root(parents, b);
      parents[std::max(root_a, root_b)] = std::min(root_a, root_b);
      any = true;
      break;
    }
  }
  return any;
}

bool IsFlat(const Mesh& mesh, uint32_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  const Vec3 ab = mesh.positions[b] - mesh.positions[a];
  const Vec3 ac = mesh.positions[c] - mesh.positions[a];
  return Norm(Cross(ab, ac)) <= 1e-12 * Norm(ab) * Norm(ac);
}

}  // namespace

Connectivity::Connectivity(const Mesh& mesh, std::span<const uint32_t> ignored)
    : joined_(mesh.positions.size()),
      tails_(3 * mesh.triangles.size()),
      void_(mesh.triangles.size()) {
  std::iota(joined_.begin(), joined_.end(), 0);
  for (const uint32_t triangle : ignored) void_[triangle] = true;
  LinkSides(mesh);
  // Exact copies go first, so that the short edges of a seam that they close are not collapsed.
  if (border_edges_ > 0 && JoinSeams(mesh, 0)) LinkSides(mesh);
  if (border_edges_ > 0 && JoinSeams(mesh, RoundingOf(mesh))) LinkSides(mesh);
  if (border_edges_ > 0 && DropFlatFlaps(mesh)) LinkSides(mesh);
}

// Buckets the sides by their lower vertex. Those of a bucket with the same upper one form an edge.
void Connectivity::LinkSides(const Mesh& mesh) {
  for (size_t triangle = 0; triangle < mesh.triangles.size(); ++triangle) {
    uint32_t* tails = &tails_[3 * triangle];
    for (int k = 0; k < 3; ++k) tails[k] = joined_[mesh.triangles[triangle][k]];
    if (tails[0] == tails[1] || tails[1] == tails[2] || tails[2] == tails[0])
      void_[triangle] = true;
  }
  std::vector<uint32_t> starts(joined_.size() + 1);
  for (uint32_t side = 0; side < tails_.size(); ++side) {
    if (!void_[side / 3]) ++starts[std::min(Tail(side), Head(side))];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::pair<uint32_t, uint32_t>> entries(starts.back());  // Upper vertex and side.
  for (uint32_t side = 0; side < tails_.size(); ++side) {
    if (void_[side / 3]) continue;
    entries[--starts[std::min(Tail(side), Head(side))]] = {std::max(Tail(side), Head(side)), side};
  }

  across_.assign(tails_.size(), kNone);
  std::atomic<size_t> borders = 0;
  std::atomic<size_t> crowded = 0;
  ParallelFor(joined_.size(), 1 << 14, [&](size_t vertex) {
    const auto end = entries.begin() + starts[vertex + 1];
    auto first = entries.begin() + starts[vertex];
    std::sort(first, end);
    while (first != end) {
      auto last = first;
      for (; last + 1 != end && last[1].first == first->first; ++last) {
        across_[last->second] = last[1].second;
      }
      if (last != first) across_[last->second] = first->second;
      if (last == first) ++borders;
      if (last - first > 1) ++crowded;
      first = last + 1;
    }
  });
  border_edges_ = borders;
  non_manifold_edges_ = crowded;
}

bool Connectivity::JoinSeams(const Mesh& mesh, double tolerance) {
  constexpr double kShareOfEdge = 0.05;  // Vertices further apart than this are meant to be.
  std::vector<double> reaches(joined_.size(), tolerance);
  std::vector<bool> on_border(joined_.size());
  for (uint32_t side = 0; side < tails_.size(); ++side) {
    if (void_[side / 3] || across_[side] != kNone) continue;
    const double length = Norm(mesh.positions[Head(side)] - mesh.positions[Tail(side)]);
    for (const uint32_t vertex : {Tail(side), Head(side)}) {
      on_border[vertex] = true;
      reaches[vertex] = std::min(reaches[vertex], kShareOfEdge * length);
    }
  }
  std::vector<uint32_t> vertices;
  for (uint32_t vertex = 0; vertex < joined_.size(); ++vertex) {
    if (on_border[vertex]) vertices.push_back(vertex);
  }
  if (!JoinNeighbours(mesh.positions, vertices, reaches, joined_)) return false;
  for (uint32_t& parent : joined_) parent = joined_[parent];  // Parents come before children.
  return true;
}

bool Connectivity::DropFlatFlaps(const Mesh& mesh) {
  bool any = false;
  for (uint32_t triangle = 0; triangle < void_.size(); ++triangle) {
    const auto borders = std::ranges::count(std::span(across_).subspan(3 * triangle, 3), kNone);
    if (borders >= 2 && !void_[triangle] && IsFlat(mesh, triangle)) void_[triangle] = any = true;
  }
  return any;
}

std::vector<std::vector<uint32_t>> Connectivity::Parts() const {
  std::vector<std::vector<uint32_t>> parts;
  std::vector<bool> seen = void_;
  for (uint32_t first = 0; first < seen.size(); ++first) {
    if (seen[first]) continue;
    seen[first] = true;
    std::vector<uint32_t>& part = parts.emplace_back(1, first);
    for (size_t i = 0; i < part.size(); ++i) {
      for (uint32_t k = 0; k < 3; ++k) {
        const uint32_t other = across_[3 * part[i] + k];
        if (other == kNone || seen[other / 3]) continue;
        seen[other / 3] = true;
        part.push_back(other / 3);
      }
    }
  }
  return parts;
}

}  // namespace nesots
