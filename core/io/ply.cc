// What the elements of a PLY file mean.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/io/color.h"
#include "core/io/meshes.h"
#include "core/io/ply_elements.h"
#include "core/io/polygons.h"
#include "core/io/table.h"
#include "core/io/text.h"

namespace nesots {
namespace {

template <size_t N>
using Group = std::array<const PlyProperty*, N>;

template <size_t N>
bool IsWhole(const Group<N>& group) {
  return std::ranges::count(group, nullptr) == 0;
}

std::vector<Vec3> PositionsOf(const Source& source, const PlyElement& vertex) {
  const Group<3> axes = {vertex.Number({"x"}), vertex.Number({"y"}), vertex.Number({"z"})};
  if (!IsWhole(axes)) throw source.Fault("the file has no vertices with x, y and z");
  std::vector<Vec3> positions(vertex.count);
  for (size_t i = 0; i < positions.size(); ++i) {
    source.Poll(i);
    positions[i] = {axes[0]->At(i), axes[1]->At(i), axes[2]->At(i)};
    if (!IsFinite(positions[i])) {
      throw source.FaultAt(vertex.LineOf(i), "a coordinate of vertex {} is NaN or infinite", i);
    }
  }
  return positions;
}

void ReadFaces(const Source& source, const PlyFile& file, Polygons& polygons) {
  const PlyProperty* indices = file.face.List({"vertex_indices", "vertex_index"});
  if (indices == nullptr) return;
  polygons.sizes = indices->sizes;
  polygons.corners.reserve(indices->values.size());
  for (size_t face = 0; face < file.face.count; ++face) {
    source.Poll(face);
    const size_t line = file.face.LineOf(face);
    for (size_t k = 0; k < polygons.sizes[face]; ++k) {
      const double index = indices->values[polygons.corners.size()];
      polygons.corners.push_back(CheckedVertex(source, line, face, index, file.vertex.count));
    }
  }
}

// Each triangle of a strip is a face. An index of -1 begins a new strip.
void ReadStrips(const Source& source, const PlyFile& file, Polygons& polygons) {
  const PlyProperty* indices = file.tristrips.List({"vertex_indices", "vertex_index"});
  if (indices == nullptr || indices->values.empty()) return;
  if (file.face.count > 0)
    throw source.Fault("the file has both faces and strips; export one kind");
  auto index = indices->values.begin();
  for (size_t row = 0; row < file.tristrips.count; ++row) {
    Triangle last = {};
    size_t length = 0;
    for (const auto end = index + indices->sizes[row]; index != end; ++index) {
      source.Poll(index - indices->values.begin());
      length = *index == -1 ? 0 : length + 1;
      if (length == 0) continue;
      last = {last[1], last[2],
              CheckedVertex(source, file.tristrips.LineOf(row), polygons.sizes.size(), *index,
                            file.vertex.count)};
      if (length < 3) continue;
      const size_t flip = (length + 1) % 2;
      polygons.corners.insert(polygons.corners.end(), {last[flip], last[1 - flip], last[2]});
      polygons.sizes.push_back(3);
    }
  }
}

template <size_t N>
std::vector<std::array<float, N>> AtCorners(const Group<N>& group,
                                            const std::vector<uint32_t>& corners) {
  std::vector<std::array<float, N>> values(IsWhole(group) ? corners.size() : 0);
  for (size_t i = 0; i < values.size(); ++i) {
    for (size_t k = 0; k < N; ++k) values[i][k] = Finite(group[k]->At(corners[i]));
  }
  return values;
}

// MeshLab keeps UVs with the faces; other programs, with the vertices.
std::vector<std::array<float, 2>> UvsOf(const Source& source, const PlyFile& file,
                                        const Polygons& polygons) {
  const PlyProperty* list = file.face.List({"texcoord"});
  if (list == nullptr || list->values.empty()) {
    return AtCorners<2>({file.vertex.Number({"s", "u", "texture_u", "texture_s"}),
                         file.vertex.Number({"t", "v", "texture_v", "texture_t"})},
                        polygons.corners);
  }
  std::vector<std::array<float, 2>> uvs;
  auto value = list->values.begin();
  for (size_t face = 0; face < polygons.sizes.size(); ++face) {
    const size_t size = list->sizes[face];
    if (size == 0) {
      uvs.resize(uvs.size() + polygons.sizes[face]);
    } else if (size != 2 * size_t{polygons.sizes[face]}) {
      throw source.FaultAt(file.face.LineOf(face), "face {} has {} corners but {} UV coordinates",
                           face, polygons.sizes[face], size);
    }
    for (size_t k = 0; k < size; k += 2, value += 2) {
      uvs.push_back({Finite(value[0]), Finite(value[1])});
    }
  }
  return uvs;
}

std::vector<Rgb> ColorsOf(const PlyElement& element) {
  const Group<3> rgb = {element.Number({"red", "diffuse_red", "r"}),
                        element.Number({"green", "diffuse_green", "g"}),
                        element.Number({"blue", "diffuse_blue", "b"})};
  if (!IsWhole(rgb)) return {};
  std::vector<Rgb> colors(element.count);
  for (size_t i = 0; i < colors.size(); ++i) {
    for (size_t k = 0; k < 3; ++k) colors[i][k] = Finite(rgb[k]->At(i));
  }
  const Scalar& type = rgb[0]->type;
  return LinearColors(std::move(colors), type.size <= 2 ? type.Unit() : 0);
}

// Every single number by its name.
Mesh::Properties PropertiesOf(const PlyElement& element) {
  Mesh::Properties properties;
  for (const PlyProperty& property : element.properties) {
    if (property.size_type) continue;
    std::vector<double> values(element.count);
    for (size_t i = 0; i < values.size(); ++i) values[i] = property.At(i);
    properties.emplace(property.name, std::move(values));
  }
  return properties;
}

}  // namespace

Mesh ReadPly(const Source& source) {
  PlyFile file = ReadPlyElements(source, source.max_vertices());
  const PlyElement& vertex = file.vertex;
  Polygons polygons;
  polygons.mesh.positions = PositionsOf(source, vertex);
  ReadFaces(source, file, polygons);
  ReadStrips(source, file, polygons);
  polygons.uvs = UvsOf(source, file, polygons);
  polygons.normals = AtCorners<3>(
      {vertex.Number({"nx"}), vertex.Number({"ny"}), vertex.Number({"nz"})}, polygons.corners);
  source.ThrowIfCancelled();
  polygons.mesh.vertex_colors = ColorsOf(file.vertex);
  polygons.mesh.face_colors = ColorsOf(file.face);
  polygons.mesh.vertex_properties = PropertiesOf(file.vertex);
  polygons.mesh.face_properties = PropertiesOf(file.face);
  return Triangulate(source, std::move(polygons));
}

Table ReadPlyTable(const Source& source, const TableQuery& query) {
  PlyElement vertex = ReadPlyElements(source, query.max_rows).vertex;
  std::erase_if(vertex.properties, [](const auto& property) { return property.size_type; });
  const bool has_uvs = IsWhole<2>({vertex.Number({"s"}), vertex.Number({"t"})});
  std::vector<std::string> names;
  for (const PlyProperty& property : vertex.properties) {
    std::string& name = names.emplace_back(Lowered(property.name));
    if (name.starts_with("orient_")) name = 'q' + name.substr(name.find('_') + 1);
    if ((name == "s" || name == "t") && has_uvs) name = name == "s" ? "u" : "v";
  }
  Table table =
      PickColumns(source, query, names, names.size(), names.empty() ? 0 : vertex.count,
                  [&](size_t row, size_t column) { return vertex.properties[column].At(row); });
  table.lines = std::move(vertex.lines);
  return table;
}

}  // namespace nesots
