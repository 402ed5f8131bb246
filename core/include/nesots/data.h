// The values that go into the sampler and come out of it. Each input has a `name`, usually its
// file's, which only error messages use.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace nesots {

using Vec3 = std::array<double, 3>;
using Triangle = std::array<uint32_t, 3>;

// A triangle mesh with its vertices numbered as in its file. It may be open or non-manifold.
struct Mesh {
  using Properties = std::map<std::string, std::vector<double>, std::less<>>;

  // The triangles from `begin` up to, but without, `end`.
  struct Run {
    uint32_t begin = 0;
    uint32_t end = 0;

    bool operator==(const Run&) const = default;
  };

  std::string name;
  std::vector<Vec3> positions;
  std::vector<Triangle> triangles;
  // For each triangle, the polygon of the file that it is part of. Empty if all are triangles.
  std::vector<uint32_t> faces;
  // Three for each triangle, or none. The origin of `uvs` is the texture's bottom left corner.
  std::vector<std::array<float, 2>> uvs;
  std::vector<std::array<float, 3>> normals;
  // One number a vertex, and one a polygon. "color" is the linear luminance of the colours.
  Properties vertex_properties;
  Properties face_properties;
  // Linear RGB: one a vertex, and one a polygon. Each may be empty.
  std::vector<std::array<float, 3>> vertex_colors;
  std::vector<std::array<float, 3>> face_colors;
  // The triangles of each named object, group and material, as ascending runs that do not touch.
  // The names are UTF-8 without control characters.
  std::map<std::string, std::vector<Run>, std::less<>> selections;
};

// Linear RGB pixels, top row first. They are finite and not negative.
struct Image {
  std::string name;
  size_t width = 0;
  size_t height = 0;
  std::vector<std::array<float, 3>> pixels;
};

struct Column {
  std::string name;
  std::variant<std::vector<double>, std::vector<uint32_t>> values;

  bool operator==(const Column&) const = default;
};

// Points in the standard coordinates of their domain: unit vectors, quaternions as x y z w,
// hyperboloid points with the time-like coordinate last, or positions on a mesh.
struct PointList {
  std::string name;
  size_t width = 0;                 // Coordinates a point.
  std::vector<double> coordinates;  // Point after point.
  std::vector<double> weights;      // One a point, or none for equal weights.
  std::vector<uint32_t> lines;      // Each point's line in its file, or none.
  // With `ReadOptions::other_columns`, the rest of the file's numbers. All hold doubles, with NaN
  // for a blank. Their names are distinct, and fit for `Samples`.
  std::vector<Column> columns;
};

// One row a sample. The coordinates come first; docs/outputs.md lists the columns of each domain.
struct Samples {
  std::vector<Column> columns;
  size_t coordinate_columns = 0;

  [[nodiscard]] size_t size() const;

  // The column of that name and type, or null.
  [[nodiscard]] const std::vector<double>* FindReals(std::string_view name) const;
  [[nodiscard]] const std::vector<uint32_t>* FindIndices(std::string_view name) const;

  bool operator==(const Samples&) const = default;
};

}  // namespace nesots
