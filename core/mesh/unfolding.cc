#include "core/mesh/unfolding.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

constexpr uint32_t kNone = Connectivity::kNone;

// A side's edge, and the way from its tail to the triangle's third corner.
std::array<Vec3, 2> SpanOf(const Mesh& mesh, uint32_t side) {
  const auto tail = [&](uint32_t of) { return mesh.positions[mesh.triangles[of / 3][of % 3]]; };
  return {tail(NextSide(side)) - tail(side), tail(PreviousSide(side)) - tail(side)};
}

// Of the other sides on an edge, the one whose triangle goes on straightest from this side's.
uint32_t Continuation(const Mesh& mesh, const Connectivity& connectivity, uint32_t side) {
  constexpr int kMostSheets = 16;  // More form a fan, and looking at each would be quadratic.
  const auto inwards = [&](uint32_t of) {
    const auto [edge, other] = SpanOf(mesh, of);
    return Normalized(Cross(Cross(Normalized(edge), Normalized(other)), edge));
  };
  uint32_t best = kNone;
  double straightest = -0.9;  // The cosine of a bend of 25 degrees.
  int sheets = 1;
  for (uint32_t other = connectivity.Across(side); other != side;
       other = connectivity.Across(other)) {
    if (++sheets > kMostSheets) return kNone;
    const double cosine = Dot(inwards(side), inwards(other));
    if (cosine >= straightest) continue;
    straightest = cosine;
    best = other;
  }
  return best;
}

uint32_t PartnerOf(const Mesh& mesh, const Connectivity& connectivity, uint32_t side) {
  const uint32_t across = connectivity.Across(side);
  if (across == kNone || connectivity.non_manifold_edges() == 0) return across;
  if (connectivity.Across(across) == side) return across;
  const uint32_t partner = Continuation(mesh, connectivity, side);
  return partner != kNone && Continuation(mesh, connectivity, partner) == side ? partner : kNone;
}

}  // namespace

Hinges::Hinges(const Mesh& mesh, const Connectivity& connectivity, double unit)
    : mesh_(mesh),
      unit_(unit),
      hinges_(std::make_unique_for_overwrite<Hinge[]>(3 * mesh.triangles.size())) {
  ParallelFor(3 * mesh.triangles.size(), 1 << 13, [&](size_t side) {
    const auto [edge, other] = SpanOf(mesh, side);
    const uint32_t across = PartnerOf(mesh, connectivity, side);
    // An edge that is a mere point beside its triangle gives the next one no direction.
    if (across == kNone || Dot(edge, edge) <= 1e-18 * Dot(other, other)) {
      hinges_[side] = {kNone, false, 0, 0};
      return;
    }
    const double scale = 1 / Dot(edge, edge);
    hinges_[side] = {across, connectivity.Tail(side) != connectivity.Tail(across),
                     static_cast<float>(scale * Dot(edge, other)),
                     static_cast<float>(scale * Norm(Cross(edge, other)))};
  });
}

LaidTriangle Hinges::Lay(const SurfacePoint& point) const {
  const auto& [a, b, c] = mesh_.triangles[point.triangle];
  const Vec3 first = (1 / unit_) * (mesh_.positions[b] - mesh_.positions[a]);
  const Vec3 second = (1 / unit_) * (mesh_.positions[c] - mesh_.positions[a]);
  const double length = Norm(first);
  LaidTriangle laid = {point.triangle, 1, {Vec2{}, Vec2{length, 0}, Vec2{0, Norm(second)}}};
  if (length > 0)
    laid.corners[2] = (1 / length) * Vec2{Dot(first, second), Norm(Cross(first, second))};
  const Vec2 origin = laid.At(point.weights[1], point.weights[2]);
  for (Vec2& corner : laid.corners) corner = corner - origin;
  return laid;
}

LaidTriangle Hinges::Beyond(const LaidTriangle& laid, uint32_t corner) const {
  const Hinge& hinge = hinges_[3 * laid.triangle + corner];
  const uint32_t first = hinge.across % 3;
  Vec2 tail = laid.corners[corner];
  Vec2 head = laid.corners[NextSide(corner)];
  if (hinge.opposed) std::swap(tail, head);
  LaidTriangle next = {hinge.across / 3, hinge.opposed ? laid.turn : -laid.turn};
  next.corners[first] = tail;
  next.corners[NextSide(first)] = head;
  next.corners[PreviousSide(first)] =
      tail + hinges_[hinge.across].along * (head - tail) +
      next.turn * hinges_[hinge.across].height * (head - tail).Turned();
  return next;
}

SurfacePoint Hinges::Walk(const SurfacePoint& from, const Vec3& towards) const {
  constexpr int kMostSteps = 4096;  // Rounding could lead round and round a vertex.
  LaidTriangle laid = Lay(from);
  const Vec2 goal = laid.At(towards[1], towards[2]);
  uint32_t entry = kNone;
  for (int step = 0; step < kMostSteps; ++step) {
    // Of the sides that have the goal beyond them, the way leaves by the one that it meets first.
    uint32_t exit = kNone;
    double soonest = INFINITY;
    for (uint32_t corner = 0; corner < 3; ++corner) {
      const Vec2 side = laid.corners[NextSide(corner)] - laid.corners[corner];
      const double beyond = laid.turn * Cross(goal - laid.corners[corner], side);
      const double within = laid.turn * Cross(laid.corners[corner], side);
      if (corner == entry || beyond <= 0) continue;
      const double when = within > 0 ? within / (within + beyond) : 0;
      if (when >= soonest) continue;
      soonest = when;
      exit = corner;
    }
    if (exit == kNone) break;
    if (IsBorder(3 * laid.triangle + exit)) {
      const auto [along, square] =
          NearestToOrigin(laid.corners[exit] - goal, laid.corners[NextSide(exit)] - goal);
      SurfacePoint end = {laid.triangle, {}};
      end.weights[exit] = 1 - along;
      end.weights[NextSide(exit)] = along;
      return end;
    }
    entry = hinges_[3 * laid.triangle + exit].across % 3;
    laid = Beyond(laid, exit);
  }
  return laid.PointAt(goal);
}

std::span<const LaidTriangle> Unfolding::LayOut(const SurfacePoint& origin, double radius) {
  levels_a_square_ = Front::kLevels / (radius * radius + 1e-30);
  laid_.clear();
  indices_.Clear();
  front_.Clear();
  indices_.Insert(origin.triangle);
  Add(hinges_.Lay(origin), kNone);
  while (!front_.empty()) {
    const uint32_t item = front_.Pop();
    const uint32_t index = item / 4;
    const uint32_t corner = item % 4;
    const uint32_t side = 3 * laid_[index].triangle + corner;
    if (hinges_.IsBorder(side) || indices_.Insert(hinges_[side].across / 3) < laid_.size())
      continue;
    Add(hinges_.Beyond(laid_[index], corner), hinges_[side].across % 3);
  }
  return laid_;
}

// Puts the triangle's sides on the front, but for the one by which it was entered.
void Unfolding::Add(const LaidTriangle& laid, uint32_t entry) {
  for (uint32_t corner = 0; corner < 3; ++corner) {
    const Vec2 tail = laid.corners[corner];
    const Vec2 head = laid.corners[NextSide(corner)];
    // Only outwards: around a saddle, the way back would lay far triangles near the origin.
    if (corner == entry || laid.turn * Cross(tail, head) < -1e-9) continue;
    const double level = levels_a_square_ * NearestToOrigin(tail, head)[1];
    if (level <= Front::kLevels) front_.Push(level, 4 * laid_.size() + corner);
  }
  laid_.push_back(laid);
}

}  // namespace nesots
