#include "core/mesh/curvature.h"

#include <algorithm>
#include <numeric>

#include "core/geometry/vec3.h"
#include "core/mesh/connectivity.h"
#include "core/mesh/triangle_tree.h"

namespace nesots {
namespace {

constexpr double kRounding = 1e-9;
// The pull on an edge over its length, at a bend of 35 degrees. Modellers' programs shade a smaller
// one as smooth, and a round part in twelve facets has 30.
constexpr double kCreasePull = 0.6;
// A face this many times as wide as its neighbour is flat, and not a facet of the same curve.
constexpr double kFlatFaceWidth = 8;
// Of the mesh's diagonal: narrow enough to read as an edge, and wide enough to hold blue noise.
constexpr double kCreaseReach = 0.01;

// The edge from a side's tail to its head.
Vec3 EdgeOf(const Mesh& mesh, uint32_t side) {
  const Triangle& triangle = mesh.triangles[side / 3];
  return mesh.positions[triangle[(side + 1) % 3]] - mesh.positions[triangle[side % 3]];
}

// The pull of a triangle's surface tension on one side: inwards, and as strong as the side is long.
// It is zero for a triangle too thin to have a normal.
Vec3 PullOn(const Mesh& mesh, uint32_t side) {
  const Vec3 edge = EdgeOf(mesh, side);
  const Vec3 normal = AreaNormal(mesh, side / 3);
  return Norm(normal) > 1e-9 * Dot(edge, edge) ? Cross(Normalized(normal), edge) : Vec3{};
}

// The part of a triangle that belongs to a side's tail: the mixed area of Meyer et al. 2003.
double CornerArea(const Mesh& mesh, uint32_t side) {
  const Vec3 out = EdgeOf(mesh, side);
  const Vec3 far = EdgeOf(mesh, NextSide(side));
  const Vec3 in = EdgeOf(mesh, PreviousSide(side));
  const double area = Norm(AreaNormal(mesh, side / 3)) / 2;
  if (area == 0 || Dot(in, out) > 0) return area / 2;
  if (Dot(out, far) > 0 || Dot(far, in) > 0) return area / 4;
  return -(Dot(out, out) * Dot(far, in) + Dot(in, in) * Dot(out, far)) / (16 * area);
}

bool IsCrease(const Mesh& mesh, uint32_t side, uint32_t other, double pull, double reach) {
  const double length = Norm(EdgeOf(mesh, side));
  const auto [narrow, wide] = std::minmax(
      {Norm(AreaNormal(mesh, side / 3)) / length, Norm(AreaNormal(mesh, other / 3)) / length});
  return pull > kCreasePull * length || (wide > reach && wide > kFlatFaceWidth * narrow);
}

// Sets of corners that lie around one vertex with no crease between them.
class Fans {
 public:
  explicit Fans(size_t corners) : parents_(corners) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  uint32_t Of(uint32_t corner) {
    while (parents_[corner] != corner) corner = parents_[corner] = parents_[parents_[corner]];
    return corner;
  }

  void Join(uint32_t a, uint32_t b) {
    const uint32_t root = Of(b);
    parents_[Of(a)] = root;
  }

 private:
  std::vector<uint32_t> parents_;
};

}  // namespace

// The pulls on an edge cancel unless the surface bends there. Their sum around a vertex is the
// gradient of the area, 2 H n by unit area, and needs neither a winding nor cotangents.
Curvatures MeanCurvatures(const Mesh& mesh) {
  const Connectivity connectivity(mesh);
  const size_t sides = 3 * mesh.triangles.size();
  Curvatures result = {std::vector<double>(sides), std::vector<double>(sides),
                       kCreaseReach * BoundsOf(mesh).Diagonal()};
  std::vector<Vec3> pulls(sides);  // By corner, and then by fan.
  Fans fans(sides);
  for (uint32_t side = 0; side < sides; ++side) {
    const uint32_t other = connectivity.Across(side);
    if (other == Connectivity::kNone) continue;
    const Vec3 own = PullOn(mesh, side);
    const Vec3 opposed = PullOn(mesh, other);
    Vec3 pull = own + opposed;
    if (own == Vec3{} || opposed == Vec3{} || Norm(pull) <= kRounding * Norm(own)) pull = {};
    if (pull != Vec3{} && IsCrease(mesh, side, other, Norm(pull), result.reach)) {
      result.creases[side] = Norm(pull) / 4;
      continue;
    }
    const bool same_way = connectivity.Tail(side) == connectivity.Tail(other);
    fans.Join(side, same_way ? other : NextSide(other));
    fans.Join(NextSide(side), same_way ? NextSide(other) : other);
    // Each edge comes twice and has two ends.
    for (const uint32_t corner : {side, NextSide(side)})
      pulls[corner] = pulls[corner] + 0.25 * pull;
  }
  std::vector<double> areas(sides);
  for (uint32_t corner = 0; corner < sides; ++corner) {
    const uint32_t fan = fans.Of(corner);
    areas[fan] += CornerArea(mesh, corner);
    if (fan != corner) pulls[fan] = pulls[fan] + pulls[corner];
  }
  for (uint32_t corner = 0; corner < sides; ++corner) {
    const uint32_t fan = fans.Of(corner);
    if (areas[fan] > 0) result.corners[corner] = Norm(pulls[fan]) / (2 * areas[fan]);
  }
  return result;
}

}  // namespace nesots
