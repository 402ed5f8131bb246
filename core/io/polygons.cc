#include "core/io/polygons.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <span>

#include "core/geometry/vec3.h"
#include "core/io/text.h"

namespace nesots {
namespace {

// Clipping ears takes quadratic time.
constexpr size_t kMostConcaveCorners = 50'000;

// Triangulates one polygon after another, each as seen along its own mean normal.
class EarClipper {
 public:
  EarClipper(const Source& source, const std::vector<Vec3>& positions)
      : source_(source), positions_(positions) {}

  // Fills `triangles` with places in `corners`.
  void Cut(std::span<const uint32_t> corners, std::span<Triangle> triangles) {
    Load(corners);
    bool fans = true;
    for (uint32_t k = 0; k < triangles.size(); ++k) {
      triangles[k] = {0, k + 1, k + 2};
      fans = fans && Turn(0, k + 1, k + 2) > 0;
    }
    if (!fans && Dot(normal_, normal_) > 0) ClipEars(triangles);
  }

 private:
  void Load(std::span<const uint32_t> corners) {
    points_.clear();
    for (const uint32_t corner : corners) {
      points_.push_back(positions_[corner] - positions_[corners.front()]);
    }
    normal_ = {};
    for (size_t k = 2; k < points_.size(); ++k) {
      normal_ = normal_ + Cross(points_[k - 1], points_[k]);
    }
  }

  // Positive if a, b, c turn the way that the polygon does.
  [[nodiscard]] double Turn(uint32_t a, uint32_t b, uint32_t c) const {
    return Dot(normal_, Cross(points_[b] - points_[a], points_[c] - points_[a]));
  }

  [[nodiscard]] bool IsConvex(uint32_t k) const { return Turn(previous_[k], k, next_[k]) > 0; }

  // Only a corner that is not convex can be the first to reach into an ear. Equal points are the
  // two sides of a bridge to a hole.
  [[nodiscard]] bool IsEar(uint32_t b) const {
    const uint32_t a = previous_[b];
    const uint32_t c = next_[b];
    return IsConvex(b) && std::ranges::none_of(dents_, [&](uint32_t p) {
             return Turn(c, a, p) >= 0 && Turn(a, b, p) >= 0 && Turn(b, c, p) >= 0 &&
                    points_[p] != points_[a] && points_[p] != points_[b] &&
                    points_[p] != points_[c];
           });
  }

  void ClipEars(std::span<Triangle> triangles) {
    const auto size = static_cast<uint32_t>(points_.size());
    source_.CheckCount(size, kMostConcaveCorners, "corners in one concave polygon");
    previous_.resize(size);
    next_.resize(size);
    dents_.clear();
    for (uint32_t k = 0; k < size; ++k) {
      previous_[k] = (k + size - 1) % size;
      next_[k] = (k + 1) % size;
      if (!IsConvex(k)) dents_.push_back(k);
    }
    uint32_t tip = 1;
    bool tangled = false;  // A polygon that crosses itself may run out of ears.
    for (size_t made = 0; made < triangles.size(); ++made) {
      for (size_t tried = 0; !tangled && !IsEar(tip); tip = next_[tip]) {
        source_.ThrowIfCancelled();
        tangled = ++tried == size - made;
      }
      source_.ThrowIfCancelled();
      const uint32_t a = previous_[tip];
      const uint32_t c = next_[tip];
      triangles[made] = {a, tip, c};
      next_[a] = c;
      previous_[c] = a;
      std::erase_if(dents_,
                    [&](uint32_t k) { return k == tip || ((k == a || k == c) && IsConvex(k)); });
      tip = next_[c];
    }
  }

  const Source& source_;
  const std::vector<Vec3>& positions_;
  std::vector<Vec3> points_;
  Vec3 normal_ = {};
  std::vector<uint32_t> previous_;
  std::vector<uint32_t> next_;
  std::vector<uint32_t> dents_;
};

size_t TrianglesOf(size_t corners) { return std::max<size_t>(corners, 3) - 2; }

// The triangles as indices of `polygons.corners`. Fills `mesh.faces`, and renumbers its selections.
std::vector<Triangle> CutPolygons(const Source& source, const Polygons& polygons, Mesh& mesh) {
  const std::vector<uint32_t>& sizes = polygons.sizes;
  std::vector<uint32_t> starts(sizes.size());
  std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), uint32_t{0});
  std::vector<uint32_t> firsts(sizes.size() + 1);
  for (size_t i = 0; i < sizes.size(); ++i) {
    source.CheckTriangles(firsts[i] + TrianglesOf(sizes[i]));
    firsts[i + 1] = firsts[i] + TrianglesOf(sizes[i]);
  }
  for (auto& [name, runs] : mesh.selections) {
    for (Mesh::Run& run : runs) run = {firsts[run.begin], firsts[run.end]};
  }
  std::vector<Triangle> triangles(firsts.back());
  mesh.faces.resize(triangles.size());
  source.ForBlocks(sizes.size(), [&](size_t begin, size_t end) {
    EarClipper clipper(source, mesh.positions);
    for (size_t i = begin; i < end; ++i) {
      const auto pieces = std::span(triangles).subspan(firsts[i], TrianglesOf(sizes[i]));
      std::fill_n(&mesh.faces[firsts[i]], pieces.size(), i);
      if (sizes[i] == 0) continue;
      if (sizes[i] > 2)
        clipper.Cut(std::span(polygons.corners).subspan(starts[i], sizes[i]), pieces);
      for (Triangle& piece : pieces) {
        for (uint32_t& corner : piece) corner += starts[i];
      }
    }
  });
  return triangles;
}

template <typename T>
std::vector<T> AtCorners(const Source& source, const std::vector<T>& values,
                         const std::vector<Triangle>& triangles) {
  std::vector<T> picked(values.empty() ? 0 : 3 * triangles.size());
  source.ForBlocks(picked.size() / 3, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) {
      for (size_t k = 0; k < 3; ++k) picked[3 * i + k] = values[triangles[i][k]];
    }
  });
  return picked;
}

void WarnOfShortFaces(const Source& source, const std::vector<uint32_t>& sizes) {
  const auto is_short = [](uint32_t size) { return size < 3; };
  const auto first = std::ranges::find_if(sizes, is_short);
  if (first == sizes.end()) return;
  source.Warn(
      0,
      fmt::format(
          "face {}, counted from 0, has {} corners and gets no samples; the file has {} such faces",
          first - sizes.begin(), *first, std::ranges::count_if(sizes, is_short)));
}

}  // namespace

void Select(Mesh& mesh, std::string_view name, Mesh::Run run) {
  constexpr size_t kLongestName = 1024;
  if (name.empty() || run.begin == run.end) return;
  std::vector<Mesh::Run>& runs = mesh.selections[SafeName(name.substr(0, kLongestName))];
  while (!runs.empty() && runs.back().end >= run.begin) {
    run.begin = std::min(run.begin, runs.back().begin);
    runs.pop_back();
  }
  runs.push_back(run);
}

uint32_t CheckedVertex(const Source& source, size_t line, size_t face, double index,
                       size_t vertices) {
  if (!IsIndex(index, vertices)) {
    throw source.FaultAt(line, "face {} uses vertex {}, but there are {} vertices, counted from 0",
                         face, index, vertices);
  }
  return static_cast<uint32_t>(index);
}

Mesh Triangulate(const Source& source, Polygons polygons) {
  Mesh mesh = std::move(polygons.mesh);
  mesh.name = source.name();
  if (polygons.corners.empty()) {
    throw source.Fault("the file has {} vertices but no faces; it is cut off, or not a mesh",
                       mesh.positions.size());
  }
  if (std::ranges::any_of(polygons.sizes, [](uint32_t size) { return size != 3; })) {
    WarnOfShortFaces(source, polygons.sizes);
    const std::vector<Triangle> triangles = CutPolygons(source, polygons, mesh);
    polygons.corners = AtCorners(source, polygons.corners, triangles);
    polygons.uvs = AtCorners(source, polygons.uvs, triangles);
    polygons.normals = AtCorners(source, polygons.normals, triangles);
  }
  source.CheckTriangles(polygons.corners.size() / 3);
  mesh.triangles.resize(polygons.corners.size() / 3);
  std::memcpy(mesh.triangles.data(), polygons.corners.data(),
              mesh.triangles.size() * sizeof(Triangle));
  mesh.uvs = std::move(polygons.uvs);
  mesh.normals = std::move(polygons.normals);
  return mesh;
}

}  // namespace nesots
