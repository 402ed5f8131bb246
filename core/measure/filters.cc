// The options that say where on a mesh samples may go, each as a mask.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/base/errors.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/mask.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"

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

// The side of the plane at `level` to which `way` points along the up axis.
Mask LevelMask(const Mesh& mesh, std::string name, double level, double way, int up) {
  return {std::move(name), [=, &mesh](const Vec3& position, uint32_t triangle) {
            const auto above = [&](const Vec3& at) { return way * (at[up] - level); };
            const auto [a, b, c] = CornersOf(mesh, triangle);
            const auto [least, most] = std::minmax({above(a), above(b), above(c)});
            return least >= 0 || most <= 0 ? Throughout(least >= 0) : above(position);
          }};
}

Mask AvoidanceMask(const Avoidance& avoidance) {
  const Space space = {Geometry::kFlat, 3};
  const auto points = std::make_shared<PointSet>(CheckedPoints(avoidance.points, space, "avoid"));
  // Each disc counts as a polygon, of some 200 sides if it is alone and a dozen among hundreds.
  const double side = std::min(std::sqrt(static_cast<double>(points->size())) / 32, 0.7);
  return {fmt::format("keeping {} from {}", avoidance.distance, avoidance.points.name),
          [points, tree = std::make_shared<Neighbours>(space, *points),
           distance = avoidance.distance](const Vec3& position, uint32_t /*triangle*/) {
            return tree->Nearest(position).distance - distance;
          },
          side * avoidance.distance};
}

}  // namespace

std::unique_ptr<SurfaceField> FieldOf(const Request& request) {
  const Mesh& mesh = *request.mesh;
  const int up = request.up == UpAxis::kY ? 1 : 2;
  std::vector<Mask> masks;  // The quickest first.
  if (!request.select.empty()) masks.push_back(SelectionMask(mesh, request.select));
  if (request.slope) masks.push_back(SlopeMask(mesh, *request.slope, up));
  if (request.height) {
    const auto [low, high] = *request.height;
    const std::string name = fmt::format("the height {}:{}", low, high);
    masks.push_back(LevelMask(mesh, name, low, 1, up));
    masks.push_back(LevelMask(mesh, name, high, -1, up));
  }
  for (const Avoidance& avoidance : request.avoid) masks.push_back(AvoidanceMask(avoidance));
  if (request.exposed) masks.push_back(ExposureMask(mesh));
  return Masked(mesh, MakeSurfaceField(mesh, request.density, request.invert), std::move(masks));
}

}  // namespace nesots
