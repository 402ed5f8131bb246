// The options that say where on a mesh samples may go, each as a mask.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/base/errors.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"
#include "core/scatter/mask.h"

namespace nesots {
namespace {

double Throughout(bool admitted) { return admitted ? INFINITY : -INFINITY; }

Error UnknownName(const Mesh& mesh, const std::string& name) {
  constexpr size_t kMostListed = 40;
  std::string known;
  size_t listed = 0;
  for (const auto& [each, runs] : mesh.selections) {
    if (++listed <= kMostListed) known += fmt::format("{}{:?}", listed > 1 ? ", " : "", each);
  }
  if (listed > kMostListed) known += fmt::format(" and {} more", listed - kMostListed);
  return BadField("select", "{} has no object, group or material {:?}; it has {}", NameOf(mesh),
                  name, listed == 0 ? "none" : known);
}

Mask SelectionMask(const Mesh& mesh, std::span<const std::string> names) {
  std::vector<bool> chosen(mesh.triangles.size());
  for (const std::string& name : names) {
    const auto selection = mesh.selections.find(name);
    if (selection == mesh.selections.end()) throw UnknownName(mesh, name);
    for (const auto [begin, end] : selection->second) {
      for (size_t t = begin; t < std::min<size_t>(end, chosen.size()); ++t) chosen[t] = true;
    }
  }
  return {"the selection", [chosen = std::move(chosen)](const Vec3& /*position*/, uint32_t t) {
            return Throughout(chosen[t]);
          }};
}

// By the faces themselves. Where the file has normals, they tell which side is the front.
Mask SlopeMask(const Mesh& mesh, Interval degrees, int up) {
  constexpr double kRadian = std::numbers::pi / 180;
  constexpr double kRounding = 1e-12;
  const double least = std::cos(degrees.max * kRadian) - kRounding;
  const double most = std::cos(degrees.min * kRadian) + kRounding;
  return {fmt::format("the slope {}:{}", degrees.min, degrees.max),
          [=, &mesh](const Vec3& /*position*/, uint32_t triangle) {
            const Vec3 normal = Normalized(AreaNormal(mesh, triangle));
            const bool turned = !mesh.normals.empty() &&
                                Dot(normal, Interpolate(mesh.normals, CentreOf(triangle))) < 0;
            const double cosine = turned ? -normal[up] : normal[up];
            return Throughout(cosine >= least && cosine <= most);
          }};
}

Mask HeightMask(const Mesh& mesh, Interval heights, int up) {
  return {fmt::format("the height {}:{}", heights.min, heights.max),
          [=, &mesh](const Vec3& position, uint32_t triangle) {
            const auto [a, b, c] = CornersOf(mesh, triangle);
            const auto [low, high] = std::minmax({a[up], b[up], c[up]});
            if (low >= heights.min && high <= heights.max) return Throughout(true);
            if (high <= heights.min || low >= heights.max) return Throughout(false);
            return std::min(position[up] - heights.min, heights.max - position[up]);
          }};
}

Mask AvoidanceMask(const Avoidance& avoidance) {
  const Space space = {Geometry::kFlat, 3};
  const auto points = std::make_shared<PointSet>(CheckedPoints(avoidance.points, space, "avoid"));
  return {fmt::format("keeping {} from {}", avoidance.distance, avoidance.points.name),
          [points, tree = std::make_shared<Neighbours>(space, *points),
           distance = avoidance.distance](const Vec3& position, uint32_t /*triangle*/) {
            return tree->Nearest(position).distance - distance;
          }};
}

double GuessCount(const Request& request, double integral) {
  if (request.count > 0) return static_cast<double>(request.count);
  if (request.per_area > 0) return request.per_area * integral;
  if (const double gap = std::max(request.spacing, request.min_distance); gap > 0) {
    double area = 0;
    for (size_t t = 0; t < request.mesh->triangles.size(); ++t) {
      area += Norm(AreaNormal(*request.mesh, t)) / 2;
    }
    return area / (gap * gap);
  }
  const std::optional<PointList>& list = request.start ? request.start : request.keep;
  return list ? static_cast<double>(list->coordinates.size()) / 3 : 1;
}

}  // namespace

std::unique_ptr<SurfaceField> FieldOf(const Request& request) {
  const Mesh& mesh = *request.mesh;
  const int up = request.up == UpAxis::kY ? 1 : 2;
  std::vector<Mask> masks;  // The quickest first.
  if (!request.select.empty()) masks.push_back(SelectionMask(mesh, request.select));
  if (request.slope) masks.push_back(SlopeMask(mesh, *request.slope, up));
  if (request.height) masks.push_back(HeightMask(mesh, *request.height, up));
  for (const Avoidance& avoidance : request.avoid) masks.push_back(AvoidanceMask(avoidance));
  if (request.exposed) masks.push_back(ExposureMask(mesh));
  return Masked(mesh, MakeSurfaceField(mesh, request.density, request.invert), std::move(masks),
                [&](double integral) { return GuessCount(request, integral); });
}

}  // namespace nesots
