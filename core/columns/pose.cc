#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/base/errors.h"
#include "core/columns/columns.h"
#include "core/geometry/vec3.h"
#include "core/mesh/check.h"
#include "core/mesh/places.h"
#include "nesots/sample.h"

namespace nesots {
namespace {

uint32_t VertexAt(const Mesh& mesh, size_t corner) {
  return mesh.triangles[corner / 3][corner % 3];
}

// The corners of a run of triangles, one for each vertex, in the order of the vertices.
void DistinctCorners(const Mesh& mesh, size_t first, size_t last, std::vector<size_t>& corners) {
  const auto vertex = [&](size_t corner) { return VertexAt(mesh, corner); };
  corners.resize(3 * (last - first));
  std::iota(corners.begin(), corners.end(), 3 * first);
  std::ranges::sort(corners, {}, [&](size_t corner) { return std::pair(vertex(corner), corner); });
  corners.erase(std::ranges::unique(corners, {}, vertex).begin(), corners.end());
}

// The triangles and UVs of `rest` with the positions and normals of `pose`. Polygons are compared
// whole, because one that bends may fall into other triangles.
Mesh Posed(const Mesh& rest, const Mesh& pose) {
  CheckMesh(rest);
  CheckMesh(pose, "pose");
  const size_t count = rest.triangles.size();
  if (pose.triangles.size() != count) {
    throw BadField("pose", "{} has {} triangles and {} has {}, but a pose needs the same faces",
                   NameOf(pose), pose.triangles.size(), NameOf(rest), count);
  }
  Mesh posed = {pose.name, pose.positions, rest.triangles, rest.faces, rest.uvs, pose.normals};
  if (pose.triangles == rest.triangles) return posed;

  const auto in_rest = [&](size_t corner) { return VertexAt(rest, corner); };
  const auto in_pose = [&](size_t corner) { return VertexAt(pose, corner); };
  std::vector<size_t> before;
  std::vector<size_t> after;
  for (size_t first = 0, last = 0; first < count; first = last) {
    while (last < count && PolygonOf(rest, last) == PolygonOf(rest, first)) ++last;
    DistinctCorners(rest, first, last, before);
    DistinctCorners(pose, first, last, after);
    if (!std::ranges::equal(before, after, {}, in_rest, in_pose)) {
      throw BadField("pose",
                     "face {} of {} has other vertices in {}, but a pose needs the same faces",
                     PolygonOf(rest, first), NameOf(rest), NameOf(pose));
    }
    if (pose.normals.empty()) continue;
    for (size_t corner = 3 * first; corner < 3 * last; ++corner) {
      posed.normals[corner] =
          pose.normals[*std::ranges::lower_bound(after, in_rest(corner), {}, in_pose)];
    }
  }
  return posed;
}

// A triangle keeps its mass as it stretches. One that collapses has no density.
void Stretch(const Mesh& rest, const Mesh& posed, const Places& places, Samples& samples) {
  for (auto& [name, values] : samples.columns) {
    if (name != "pdf" && name != "radius") continue;
    const bool is_pdf = name == "pdf";
    auto& reals = std::get<std::vector<double>>(values);
    for (size_t i = 0; i < places.size(); ++i) {
      const uint32_t triangle = PointAt(places, i).triangle;
      const double growth = Norm(AreaNormal(posed, triangle)) / Norm(AreaNormal(rest, triangle));
      reals.at(i) = growth > 0 ? (is_pdf ? reals[i] / growth : reals[i] * std::sqrt(growth)) : 0;
    }
  }
}

Samples Narrowed(const Samples& samples, const std::vector<std::string>& wanted) {
  ColumnPlan plan(wanted);
  const std::span<const Column> columns = samples.columns;
  const auto add = [&](std::span<const Column> group) {
    ColumnPlan::Names names;
    for (const Column& column : group) names.push_back(column.name);
    const auto copy = [group](size_t row, std::span<double> values) {
      for (size_t k = 0; k < group.size(); ++k) {
        std::visit([&](const auto& column) { values[k] = column.at(row); }, group[k].values);
      }
    };
    plan.AddRecipe(names, copy, std::holds_alternative<std::vector<uint32_t>>(group[0].values));
  };
  add(columns.first(samples.coordinate_columns));
  for (size_t k = samples.coordinate_columns; k < columns.size(); ++k) add(columns.subspan(k, 1));
  return plan.Make(0, samples.size());
}

// The ids decide the spin. Those of a part or a window cannot be told from the numbers of its rows.
std::vector<uint64_t> IdsOf(const Request& request, const Samples& rows, size_t first) {
  if (const auto* ids = rows.FindIndices("id")) return {ids->begin(), ids->end()};
  if (request.spin && (request.part || request.within)) {
    if (const auto* ids = rows.FindReals("id")) return {ids->begin(), ids->end()};
    throw BadField("id", "to spin a part or a window on a pose, sample it with its ids");
  }
  std::vector<uint64_t> ids(rows.size());
  std::iota(ids.begin(), ids.end(), first);
  return ids;
}

// Leaves out the ids that only the pose needed. A carried property gets its name back from them.
void DropIds(const Request& request, Samples& rows) {
  const auto carried = [&](const std::string& name) {
    return std::ranges::count(request.carry, name) > 0;
  };
  std::string stand_in = "id";
  while (carried(stand_in)) stand_in.insert(0, "source_");
  if (rows.FindReals("id") == nullptr || rows.FindReals(stand_in) == nullptr) return;
  std::erase_if(rows.columns, [](const Column& column) { return column.name == "id"; });
  for (Column& column : rows.columns) {
    if (column.name == stand_in) column.name = "id";
  }
}

Samples Carried(const Request& request, const Mesh& rest, const Mesh& posed, Samples rows,
                size_t first) {
  if (rows.FindReals("pdf") == nullptr) throw BadInput("the samples have no column pdf");
  const Placement placement = {.places = ToPlaces(SurfacePointsOf(rest, rows)),
                               .ids = IdsOf(request, rows, first)};
  if ((request.part || request.within) && !request.id) DropIds(request, rows);
  ColumnPlan plan;
  AddSurfaceColumns(request, posed, placement, plan);
  Samples moved = plan.Make(0, rows.size());
  for (Column& column : rows.columns) {
    if (std::ranges::count(moved.columns, column.name, &Column::name) > 0) continue;
    moved.columns.push_back(std::move(column));
  }
  Stretch(rest, posed, placement.places, moved);
  return request.columns.empty() ? moved : Narrowed(moved, request.columns);
}

}  // namespace

Pose::Pose(const Request& request, const Mesh& pose) : request_(&request) {
  if (!request.mesh) throw BadField("mesh", "a pose needs a mesh");
  posed_ = Posed(*request.mesh, pose);
}

Samples Pose::Carry(const Samples& rows, size_t first) const {
  return Carried(*request_, *request_->mesh, posed_, rows, first);
}

Samples ApplyPose(const Samples& samples, const Mesh& rest, const Mesh& pose) {
  return Carried({}, rest, Posed(rest, pose), samples, 0);
}

}  // namespace nesots
