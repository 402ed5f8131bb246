// Lays the triangles around a point of a mesh into a plane, nearest edge first.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/base/front.h"
#include "core/base/index_map.h"
#include "core/mesh/connectivity.h"
#include "core/mesh/surface_point.h"

namespace nesots {

struct Vec2 {
  double x = 0;
  double y = 0;

  friend Vec2 operator+(Vec2 a, Vec2 b) { return {a.x + b.x, a.y + b.y}; }
  friend Vec2 operator-(Vec2 a, Vec2 b) { return {a.x - b.x, a.y - b.y}; }
  friend Vec2 operator*(double s, Vec2 a) { return {s * a.x, s * a.y}; }
  friend double Dot(Vec2 a, Vec2 b) { return a.x * b.x + a.y * b.y; }
  friend double Cross(Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; }

  // A quarter turn to the left.
  [[nodiscard]] Vec2 Turned() const { return {-y, x}; }
};

// How far along a segment its nearest point to the origin lies, from 0 to 1, and the square of that
// point's distance.
[[nodiscard]] inline std::array<double, 2> NearestToOrigin(Vec2 tail, Vec2 head) {
  const Vec2 side = head - tail;
  const double along = std::min(std::max(-Dot(tail, side) / (Dot(side, side) + 1e-300), 0.0), 1.0);
  return {along, Dot(tail + along * side, tail + along * side)};
}

// A triangle in the plane, with its corners in the mesh's order.
struct LaidTriangle {
  uint32_t triangle = 0;
  float turn = 1;  // -1 if the corners run clockwise.
  std::array<Vec2, 3> corners;

  [[nodiscard]] Vec2 At(double second, double third) const {
    return corners[0] + second * (corners[1] - corners[0]) + third * (corners[2] - corners[0]);
  }

  // For a place in the triangle, or as good as in it.
  [[nodiscard]] SurfacePoint PointAt(Vec2 place) const {
    const auto area = [&](int a, int b) {
      return std::max(turn * Cross(corners[a] - place, corners[b] - place), 1e-300);
    };
    return Balanced({triangle, {area(1, 2), area(2, 0), area(0, 1)}});
  }
};

// The shapes of a mesh's triangles and how they join, with lengths in a given unit. Where more than
// two meet on an edge, those that continue each other join, and the edge is a border of the rest.
// Immutable after construction, so threads may share it.
class Hinges {
 public:
  struct Hinge {
    uint32_t across;  // The side that this one joins, or `Connectivity::kNone`.
    bool opposed;     // Whether that side runs the other way.
    float along;      // The place of the third corner, with the side running from (0, 0) to (1, 0).
    float height;
  };

  Hinges(const Mesh& mesh, const Connectivity& connectivity, double unit);

  [[nodiscard]] const Hinge& operator[](uint32_t side) const { return hinges_[side]; }

  // The point's triangle with the point at the origin, and its first side along the x axis.
  [[nodiscard]] LaidTriangle Lay(const SurfacePoint& point) const;

  // Sets the side that one joins, before threads share this. An edge with a side that joins none is
  // a border.
  void Join(uint32_t side, uint32_t across) { hinges_[side].across = across; }

  // The triangle beyond one side of a laid one, which must not be a border.
  [[nodiscard]] LaidTriangle Beyond(const LaidTriangle& laid, uint32_t corner) const;

  [[nodiscard]] bool IsBorder(uint32_t side) const {
    return hinges_[side].across == Connectivity::kNone ||
           hinges_[hinges_[side].across].across == Connectivity::kNone;
  }

  // Walks straight on along the surface, towards the place in the plane of the point's triangle
  // that has these weights. At a border it stops, and gives a weight of zero.
  [[nodiscard]] SurfacePoint Walk(const SurfacePoint& from, const Vec3& towards) const;

 private:
  const Mesh& mesh_;
  double unit_;
  std::unique_ptr<Hinge[]> hinges_;
};

// One thread's unfoldings, one after the other. Each triangle is laid once, so distances from the
// origin are those along the surface, exactly where it is developable and nearly elsewhere.
class Unfolding {
 public:
  explicit Unfolding(const Hinges& hinges) : hinges_(hinges) {}

  // Begins anew, and lays the triangles that come within `radius` of `origin`, its own first.
  std::span<const LaidTriangle> LayOut(const SurfacePoint& origin, double radius);

  // Null unless that triangle has been laid.
  [[nodiscard]] const LaidTriangle* Find(uint32_t triangle) const {
    const uint32_t index = indices_.Find(triangle);
    return index == IndexMap::kAbsent ? nullptr : &laid_[index];
  }

 private:
  void Add(const LaidTriangle& laid, uint32_t entry);

  const Hinges& hinges_;
  double levels_a_square_ = 0;  // Takes a squared distance to its level on the front.
  std::vector<LaidTriangle> laid_;
  IndexMap indices_;
  Front front_;  // Sides of `laid_`, as 4 times the triangle plus the corner.
};

}  // namespace nesots
