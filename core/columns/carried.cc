// Columns that take a value of the mesh, or of a texture on it, to each sample.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "core/base/errors.h"
#include "core/columns/columns.h"
#include "core/geometry/vec3.h"
#include "core/measure/image.h"
#include "core/mesh/check.h"
#include "core/mesh/places.h"

namespace nesots {
namespace {

Vec3 Widened(const std::array<float, 3>& rgb) { return {rgb[0], rgb[1], rgb[2]}; }
double Widened(double value) { return value; }

// The value at each place of a list with one entry a vertex, or one a polygon.
template <typename Value>
auto Carrier(const Mesh& mesh, const std::vector<Value>& values, bool by_vertex,
             const Places& places) {
  const size_t needed = by_vertex ? mesh.positions.size() : PolygonCount(mesh);
  if (values.size() < needed) {
    throw BadField("carry", "{} has {} values to carry, but needs {}", NameOf(mesh), values.size(),
                   needed);
  }
  return [&, by_vertex](size_t row) {
    const auto [triangle, weights] = PointAt(places, row);
    if (!by_vertex) return Widened(values[PolygonOf(mesh, triangle)]);
    const auto& [a, b, c] = mesh.triangles[triangle];
    const auto first = Widened(values[a]);  // So that equal values stay as they are.
    return first + weights[1] * (Widened(values[b]) - first) +
           weights[2] * (Widened(values[c]) - first);
  };
}

// A name that no format needs to escape.
std::string PlainName(std::string name) {
  std::ranges::replace_if(name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return name.empty() || std::isdigit(name.front()) != 0 ? "_" + name : name;
}

void AddCarried(const Mesh& mesh, const std::string& name, const Places& places, ColumnPlan& plan) {
  if (name == "color" && !(mesh.vertex_colors.empty() && mesh.face_colors.empty())) {
    const bool by_vertex = !mesh.vertex_colors.empty();
    return plan.Add(
        {"r", "g", "b"},
        Carrier(mesh, by_vertex ? mesh.vertex_colors : mesh.face_colors, by_vertex, places));
  }
  std::vector<std::string_view> known;
  for (const bool by_vertex : {true, false}) {
    for (const auto& [each, values] : by_vertex ? mesh.vertex_properties : mesh.face_properties) {
      known.push_back(each);
      if (each != name) continue;
      return plan.Add({plan.FreeName(PlainName(name))},
                      [at = Carrier(mesh, values, by_vertex, places)](size_t row) {
                        return std::array{at(row)};
                      });
    }
  }
  if (known.empty()) known.emplace_back("none");
  throw BadField("carry", "{} has no property {:?}; it has {}", NameOf(mesh), name,
                 fmt::join(known, ", "));
}

}  // namespace

void AddCarriedColumns(const Request& request, const Places& places, ColumnPlan& plan) {
  const Mesh& mesh = *request.mesh;
  if (request.color) {
    CheckUvs(mesh, NameOf(*request.color), "color");
    CheckTexture(*request.color, "color");
    plan.Add({"r", "g", "b"}, [&](size_t row) {
      const auto [u, v] = Interpolate(mesh.uvs, PointAt(places, row));
      return Widened(TexelAt(*request.color, u, v));
    });
  }
  for (const std::string& name : request.carry) AddCarried(mesh, name, places, plan);
}

}  // namespace nesots
