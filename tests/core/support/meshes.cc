#include "tests/core/support/meshes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <unordered_map>
#include <utility>

#include "core/base/random.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

using Cell = std::array<int, 3>;
using std::numbers::pi;

void AddQuad(Mesh& mesh, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  mesh.triangles.push_back({a, b, c});
  mesh.triangles.push_back({a, c, d});
}

// The vertex at a position, which is added if it is new.
uint32_t VertexAt(Mesh& mesh, std::map<Vec3, uint32_t>& known, const Vec3& position) {
  const auto [entry, added] = known.emplace(position, mesh.positions.size());
  if (added) mesh.positions.push_back(position);
  return entry->second;
}

// The boundary of a set of unit cubes, each given by its lowest corner.
Mesh BoundaryOf(const std::set<Cell>& cells) {
  Mesh mesh;
  std::map<Vec3, uint32_t> known;
  for (const Cell& cell : cells) {
    for (int face = 0; face < 6; ++face) {
      const int axis = face / 2;
      const int upper = face % 2;
      Cell neighbour = cell;
      neighbour[axis] += 2 * upper - 1;
      if (cells.contains(neighbour)) continue;
      std::array<uint32_t, 4> quad = {};
      for (int k = 0; k < 4; ++k) {
        Vec3 corner = {1.0 * cell[0], 1.0 * cell[1], 1.0 * cell[2]};
        corner[axis] += upper;
        corner[(axis + 1) % 3] += k == 1 || k == 2;
        corner[(axis + 2) % 3] += k >= 2;
        quad[upper ? k : 3 - k] = VertexAt(mesh, known, corner);
      }
      AddQuad(mesh, quad[0], quad[1], quad[2], quad[3]);
    }
  }
  return mesh;
}

// Subdivides and smooths, keeping the vertices of the plane x = 0 in it.
Mesh Rounded(Mesh mesh, int subdivisions) {
  for (int level = 0; level < subdivisions; ++level) {
    mesh = Subdivided(std::move(mesh));
    std::vector<Vec3> sums(mesh.positions.size());
    std::vector<int> degrees(mesh.positions.size());
    for (const Triangle& triangle : mesh.triangles) {
      for (int k = 0; k < 3; ++k) {
        sums[triangle[k]] = sums[triangle[k]] + mesh.positions[triangle[(k + 1) % 3]];
        ++degrees[triangle[k]];
      }
    }
    for (size_t vertex = 0; vertex < sums.size(); ++vertex) {
      if (mesh.positions[vertex][0] == 0) sums[vertex][0] = 0;
      mesh.positions[vertex] =
          0.25 * mesh.positions[vertex] + 0.75 / degrees[vertex] * sums[vertex];
    }
  }
  return mesh;
}

// The top of a plate's half: fans from the corners of a square to a round hole in its middle.
void AddHoledSquare(Mesh& mesh, std::map<Vec3, uint32_t>& known, double x, int segments) {
  const auto corner = [&](int k) {
    k %= 4;
    return VertexAt(mesh, known, {x + (k == 0 || k == 3 ? 1 : -1), k < 2 ? 1.0 : -1.0, 0});
  };
  const auto rim = [&](int i) {
    const double angle = 2 * pi * (i % segments) / segments;
    return VertexAt(mesh, known, {x + 0.3 * std::cos(angle), 0.3 * std::sin(angle), 0});
  };
  for (int i = 0; i < segments; ++i) {
    const int quarter = 4 * i / segments;
    mesh.triangles.push_back({corner(quarter), rim(i + 1), rim(i)});
    if (4 * (i + 1) / segments == quarter) continue;
    mesh.triangles.push_back({corner(quarter), corner(quarter + 1), rim(i + 1)});
  }
}

// A flat mesh made solid: with a copy below it, and walls along its border.
Mesh Extruded(Mesh mesh, double depth) {
  const uint32_t below = mesh.positions.size();
  for (uint32_t vertex = 0; vertex < below; ++vertex) {
    mesh.positions.push_back(mesh.positions[vertex] - Vec3{0, 0, depth});
  }
  std::set<std::pair<uint32_t, uint32_t>> sides;
  for (const auto& [a, b, c] : std::vector(mesh.triangles)) {
    sides.insert({{a, b}, {b, c}, {c, a}});
    mesh.triangles.push_back({a + below, c + below, b + below});
  }
  for (const auto& [a, b] : sides) {
    if (!sides.contains({b, a})) AddQuad(mesh, b, a, a + below, b + below);
  }
  return mesh;
}

}  // namespace

Mesh SphereMesh(int subdivisions) {
  Mesh mesh = {.name = "sphere", .positions = {{0, 0, 1}, {0, 0, -1}}};
  for (uint32_t i = 0; i < 10; ++i) {  // An icosahedron: a zigzag belt between two caps.
    mesh.positions.push_back({std::cos(pi * i / 5), std::sin(pi * i / 5), i % 2 ? -0.5 : 0.5});
    const uint32_t a = 2 + i;
    const uint32_t b = 2 + (i + 1) % 10;
    const uint32_t c = 2 + (i + 2) % 10;
    mesh.triangles.push_back(i % 2 ? Triangle{a, c, b} : Triangle{a, b, c});
    mesh.triangles.push_back(i % 2 ? Triangle{1, c, a} : Triangle{0, a, c});
  }
  for (int level = 0; level <= subdivisions; ++level) {
    if (level > 0) mesh = Subdivided(std::move(mesh));
    for (Vec3& position : mesh.positions) position = Normalized(position);
  }
  return mesh;
}

Mesh TorusMesh(int segments) {
  Mesh mesh = {.name = "torus"};
  const auto at = [&](int i, int j) { return i % (2 * segments) * segments + j % segments; };
  for (int i = 0; i < 2 * segments; ++i) {
    for (int j = 0; j < segments; ++j) {
      const double ring = pi * i / segments;
      const double tube = 2 * pi * j / segments;
      const double radius = 1 + 0.4 * std::cos(tube);
      mesh.positions.push_back(
          {radius * std::cos(ring), radius * std::sin(ring), 0.4 * std::sin(tube)});
      AddQuad(mesh, at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1));
    }
  }
  return mesh;
}

Mesh GenusMesh(int genus, int subdivisions) {
  std::set<Cell> cells;
  for (int i = 0; i <= 2 * genus; ++i) {
    for (int y = 0; y < 3; ++y) {
      if (i % 2 == 0 || y != 1) cells.insert({i - genus, y, 0});
    }
  }
  Mesh mesh = Rounded(BoundaryOf(cells), subdivisions);
  mesh.name = fmt::format("genus{}", genus);
  return mesh;
}

Mesh GridMesh(int cells) {
  Mesh mesh = {.name = "grid"};
  for (int y = 0; y <= cells; ++y) {
    for (int x = 0; x <= cells; ++x) {
      const uint32_t here = mesh.positions.size();
      mesh.positions.push_back({1.0 * x / cells, 1.0 * y / cells, 0});
      if (x < cells && y < cells) AddQuad(mesh, here, here + 1, here + cells + 2, here + cells + 1);
    }
  }
  for (const Triangle& triangle : mesh.triangles) {
    for (const uint32_t vertex : triangle) {
      const Vec3& position = mesh.positions[vertex];
      mesh.uvs.push_back({static_cast<float>(position[0]), static_cast<float>(position[1])});
    }
  }
  return mesh;
}

Mesh TerrainMesh(int cells) {
  Mesh mesh = GridMesh(cells);
  for (auto& [x, y, z] : mesh.positions) z = 0.04 * std::sin(21 * x) * std::cos(17 * y);
  return mesh;
}

Mesh LimbsMesh(int length, int subdivisions) {
  std::set<Cell> cells;
  for (int i = 0; i < 27; ++i) cells.insert({i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1});
  for (int i = -length - 1; i <= length + 1; ++i) cells.insert({{i, 0, 0}, {0, i, 0}, {0, 0, i}});
  Mesh mesh = Rounded(BoundaryOf(cells), subdivisions);
  mesh.name = "limbs";
  return mesh;
}

Mesh SliverMesh(int segments) {
  Mesh mesh = {.name = "slivers"};
  std::map<Vec3, uint32_t> known;
  AddHoledSquare(mesh, known, -1, segments);
  AddHoledSquare(mesh, known, 1, segments);
  return Extruded(std::move(mesh), 0.3);
}

Mesh PipeMesh(uint32_t staves) {
  Mesh pipe;
  for (uint32_t k = 0; k < 2 * staves; k += 2) {
    const double angle = std::numbers::pi * k / staves;
    for (const double z : {0, 4}) pipe.positions.push_back({std::cos(angle), std::sin(angle), z});
    const uint32_t next = (k + 2) % (2 * staves);
    pipe.triangles.insert(pipe.triangles.end(), {{k, next, k + 1}, {next, next + 1, k + 1}});
  }
  return pipe;
}

Mesh Subdivided(Mesh mesh, int times) {
  mesh.uvs.clear();
  for (int level = 0; level < times; ++level) {
    std::unordered_map<uint64_t, uint32_t> middles(2 * mesh.triangles.size());
    const auto middle = [&](uint32_t a, uint32_t b) {
      const uint64_t edge = uint64_t{std::min(a, b)} << 32 | std::max(a, b);
      const auto [entry, added] = middles.try_emplace(edge, mesh.positions.size());
      if (added) mesh.positions.push_back(0.5 * (mesh.positions[a] + mesh.positions[b]));
      return entry->second;
    };
    for (const auto& [a, b, c] : std::exchange(mesh.triangles, {})) {
      const Triangle inner = {middle(a, b), middle(b, c), middle(c, a)};
      const auto [ab, bc, ca] = inner;
      mesh.triangles.insert(mesh.triangles.end(), {{a, ab, ca}, {ab, b, bc}, {ca, bc, c}, inner});
    }
  }
  return mesh;
}

Mesh Transformed(Mesh mesh, double scale, const Vec3& offset) {
  for (Vec3& position : mesh.positions) position = scale * position + offset;
  return mesh;
}

Mesh Combined(Mesh first, const Mesh& second) {
  const uint32_t shift = first.positions.size();
  first.uvs.clear();
  first.positions.insert(first.positions.end(), second.positions.begin(), second.positions.end());
  for (const auto& [a, b, c] : second.triangles) {
    first.triangles.push_back({a + shift, b + shift, c + shift});
  }
  return first;
}

Mesh Unwelded(const Mesh& mesh, double noise) {
  Mesh soup = {.name = mesh.name, .triangles = mesh.triangles, .uvs = mesh.uvs};
  Random random(1);
  for (Triangle& triangle : soup.triangles) {
    for (uint32_t& vertex : triangle) {
      Vec3 position = mesh.positions[vertex];
      for (double& coordinate : position) coordinate += noise * (2 * random.Uniform() - 1);
      vertex = soup.positions.size();
      soup.positions.push_back(position);
    }
  }
  return soup;
}

Mesh WithMixedWinding(Mesh mesh) {
  for (size_t i = 0; i < mesh.triangles.size(); i += 3) {
    std::swap(mesh.triangles[i][1], mesh.triangles[i][2]);
    if (!mesh.uvs.empty()) std::swap(mesh.uvs[3 * i + 1], mesh.uvs[3 * i + 2]);
  }
  return mesh;
}

Mesh Folded(Mesh mesh) {
  for (Vec3& position : mesh.positions) position[0] = std::abs(position[0]);
  return mesh;
}

std::string ObjText(const Mesh& mesh) {
  std::string text;
  for (const auto& [x, y, z] : mesh.positions) text += fmt::format("v {} {} {}\n", x, y, z);
  for (const auto& [a, b, c] : mesh.triangles) {
    text += fmt::format("f {} {} {}\n", a + 1, b + 1, c + 1);
  }
  return text;
}

}  // namespace nesots
