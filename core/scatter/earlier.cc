#include "core/scatter/earlier.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/base/sort.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"
#include "core/mesh/nearest_on_triangle.h"
#include "core/scatter/classes.h"

namespace nesots {
namespace {

// With fewer of the samples on the mesh than this, it is no edit of their surface.
constexpr double kFewestOnMesh = 0.1;
constexpr double kMostId = 4e9;  // New ids have room above it.

bool IsIndexBelow(double value, double end) {
  return value >= 0 && value < end && value == std::floor(value);
}

// The nearest point of one polygon.
TriangleTree::Hit NearestOnFace(const Mesh& mesh, uint32_t face, const Vec3& position) {
  TriangleTree::Hit hit;
  size_t triangle = face;
  if (!mesh.faces.empty())
    triangle = std::ranges::lower_bound(mesh.faces, face) - mesh.faces.begin();
  for (; triangle < mesh.triangles.size() && PolygonOf(mesh, triangle) == face; ++triangle) {
    const Foot foot = NearestOnTriangle(position, CornersOf(mesh, triangle));
    if (std::sqrt(foot.square) >= hit.distance) continue;
    hit = {{static_cast<uint32_t>(triangle), foot.weights}, std::sqrt(foot.square)};
  }
  return hit;
}

}  // namespace

const std::vector<double>* ColumnOf(const PointList& list, std::string_view name) {
  const auto column = std::ranges::find(list.columns, name, &Column::name);
  if (column == list.columns.end()) return nullptr;
  const auto* values = std::get_if<std::vector<double>>(&column->values);
  if (values != nullptr && values->size() * list.width == list.coordinates.size()) return values;
  throw BadField("keep", "{}: the column {} needs a double for each point", list.name, name);
}

std::vector<TriangleTree::Hit> LocateEarlier(const PointList& earlier, const Mesh& mesh) {
  const PointSet points = CheckedPoints(earlier, {Geometry::kFlat, 3}, "keep");
  const auto position = [&](size_t i) { return Vec3{points[i][0], points[i][1], points[i][2]}; };
  // Either may have passed through floats, or through six decimals.
  const Bounds bounds = BoundsOf(mesh);
  const double rounding =
      2e-6 * bounds.Diagonal() + std::min(1e-7 * Norm(bounds.low), 1e-4 * bounds.Diagonal());

  // A sample's own face saves the search, and tells apart sheets that touch.
  std::vector<TriangleTree::Hit> hits(points.size());
  if (const std::vector<double>* faces = ColumnOf(earlier, "face")) {
    ParallelFor(hits.size(), 4096, [&](size_t i) {
      if (!IsIndexBelow((*faces)[i], kMostId)) return;
      hits[i] = NearestOnFace(mesh, static_cast<uint32_t>((*faces)[i]), position(i));
    });
  }
  const auto is_off = [&](const TriangleTree::Hit& hit) { return hit.distance > rounding; };
  if (std::ranges::any_of(hits, is_off)) {
    const TriangleTree tree(mesh);
    ParallelFor(hits.size(), 256, [&](size_t i) {
      if (is_off(hits[i])) hits[i] = tree.Nearest(position(i));
    });
  }
  const auto off = static_cast<double>(std::ranges::count_if(hits, is_off));
  if (off > (1 - kFewestOnMesh) * static_cast<double>(hits.size())) {
    const auto middle = hits.begin() + std::ssize(hits) / 2;
    std::ranges::nth_element(hits, middle, {}, &TriangleTree::Hit::distance);
    throw BadField(
        "keep", "{} lies on another surface: {} of its {} points are off {}, typically by {:.4g}",
        earlier.name, off, hits.size(), NameOf(mesh), middle->distance);
  }
  for (TriangleTree::Hit& hit : hits) hit.distance = is_off(hit) ? hit.distance : 0;
  return hits;
}

std::vector<uint64_t> InheritedIds(const PointList& earlier, std::span<const Origin> origins) {
  std::vector<uint32_t> before(earlier.coordinates.size() / earlier.width);
  std::iota(before.begin(), before.end(), 0);
  if (const std::vector<double>* given = ColumnOf(earlier, "id")) {
    for (size_t i = 0; i < before.size(); ++i) {
      if (!IsIndexBelow((*given)[i], kMostId)) {
        throw BadField("keep", "{}: the id is {}, but must be a whole number from 0 to {:.0f}",
                       PlaceOf(earlier.name, earlier.lines, i), (*given)[i], kMostId - 1);
      }
      before[i] = static_cast<uint32_t>((*given)[i]);
    }
    std::vector<uint32_t> sorted = before;
    SortKeys(sorted);
    if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
      throw BadField("keep", "{}: two points have the id {}", earlier.name, *twice);
    }
  }
  uint32_t last = std::ranges::max(before);
  std::vector<uint64_t> ids(origins.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    ids[i] = origins[i].row == Origin::kNew ? ++last : before[origins[i].row];
  }
  return ids;
}

std::vector<uint32_t> InheritedClasses(const PointList& earlier, std::span<const Origin> origins,
                                       size_t classes) {
  std::vector<uint32_t> inherited(origins.size(), kNoClass);
  const std::vector<double>* given = ColumnOf(earlier, "class");
  for (size_t i = 0; given != nullptr && i < origins.size(); ++i) {
    if (origins[i].row == Origin::kNew) continue;
    const double kind = (*given)[origins[i].row];
    if (IsIndexBelow(kind, static_cast<double>(classes)))
      inherited[i] = static_cast<uint32_t>(kind);
  }
  return inherited;
}

}  // namespace nesots
