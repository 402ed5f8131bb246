#include "core/mesh/coincident.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/base/sort.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 8192;

// A face is a run of triangles. It is compared whole, since its other winding may be split along
// other diagonals.
class Faces {
 public:
  explicit Faces(const Mesh& mesh) : mesh_(mesh) {
    for (uint32_t triangle = 0; triangle < mesh.triangles.size(); ++triangle) {
      const bool goes_on =
          triangle > 0 && !mesh.faces.empty() && mesh.faces[triangle] == mesh.faces[triangle - 1];
      if (!goes_on) firsts_.push_back(triangle);
    }
    firsts_.push_back(mesh.triangles.size());
  }

  [[nodiscard]] size_t size() const { return firsts_.size() - 1; }

  [[nodiscard]] std::pair<uint32_t, uint32_t> TrianglesOf(size_t face) const {
    return {firsts_[face], firsts_[face + 1]};
  }

  // The distinct corners, sorted. `of_vertex` gives what stands for each.
  template <typename Corner>
  void CornersOf(size_t face, std::span<const Corner> of_vertex,
                 std::vector<Corner>& corners) const {
    corners.clear();
    for (uint32_t triangle = firsts_[face]; triangle < firsts_[face + 1]; ++triangle) {
      for (const uint32_t vertex : mesh_.triangles[triangle]) corners.push_back(of_vertex[vertex]);
    }
    std::ranges::sort(corners);
    corners.erase(std::ranges::unique(corners).begin(), corners.end());
  }

 private:
  const Mesh& mesh_;
  std::vector<uint32_t> firsts_;
};

// For each face a hash of its corners, with its index in the bits of `index_mask`. Sorted.
std::vector<uint64_t> KeysOf(const Mesh& mesh, const Faces& faces, uint64_t index_mask) {
  std::vector<uint64_t> hashes(mesh.positions.size());
  ParallelFor(hashes.size(), kBlock, [&](size_t vertex) {
    for (const double x : mesh.positions[vertex]) {
      hashes[vertex] = Random(hashes[vertex] ^ std::bit_cast<uint64_t>(x + 0.0)).Bits();
    }
  });
  std::vector<uint64_t> keys(faces.size());
  ParallelBlocks(keys.size(), kBlock, [&](size_t begin, size_t end) {
    std::vector<uint64_t> corners;
    for (size_t face = begin; face < end; ++face) {
      uint64_t hash = 0;
      if (const auto [first, last] = faces.TrianglesOf(face); last == first + 1) {
        for (const uint32_t vertex : mesh.triangles[first]) hash += hashes[vertex];
      } else {
        faces.CornersOf<uint64_t>(face, hashes, corners);
        hash = std::accumulate(corners.begin(), corners.end(), hash);
      }
      keys[face] = (hash & ~index_mask) | face;
    }
  });
  SortKeys(keys);
  return keys;
}

}  // namespace

std::vector<uint32_t> RepeatedTriangles(const Mesh& mesh, std::span<const double> masses) {
  const Faces faces(mesh);
  const uint64_t index_mask = std::bit_ceil(faces.size()) - 1;
  const std::vector<uint64_t> keys = KeysOf(mesh, faces, index_mask);
  const auto mass_of = [&](size_t face) {
    const auto [first, last] = faces.TrianglesOf(face);
    return std::accumulate(masses.begin() + first, masses.begin() + last, 0.0);
  };

  std::vector<uint32_t> repeated;
  std::vector<Vec3> corners;
  std::vector<Vec3> others;
  size_t kept = keys[0] & index_mask;
  for (size_t k = 1; k < keys.size(); ++k) {
    size_t face = keys[k] & index_mask;
    bool same = (keys[k] ^ keys[k - 1]) <= index_mask;
    if (same) {
      faces.CornersOf<Vec3>(kept, mesh.positions, corners);
      faces.CornersOf<Vec3>(face, mesh.positions, others);
      same = corners == others && corners.size() > 2;
    }
    constexpr double kRounding = 1e-6;
    if (!same || mass_of(face) > (1 + kRounding) * mass_of(kept)) std::swap(kept, face);
    if (!same) continue;
    for (auto [triangle, last] = faces.TrianglesOf(face); triangle < last; ++triangle) {
      repeated.push_back(triangle);
    }
  }
  std::ranges::sort(repeated);
  return repeated;
}

}  // namespace nesots
