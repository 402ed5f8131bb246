#include "core/atlas/layout.h"

#include <algorithm>
#include <cmath>

namespace nesots {
namespace {

// The corners as seen from a place.
std::array<Vec2, 3> From(const Place<2>& place, const std::array<Place<2>, 3>& corners) {
  const auto to = [&](int k) {
    return Vec2{corners[k][0], corners[k][1]} - Vec2{place[0], place[1]};
  };
  return {to(0), to(1), to(2)};
}

}  // namespace

Layout::Layout(std::span<const LaidTriangle> laid) {
  faces_.reserve(laid.size());
  for (const auto& [triangle, turn, square, corners] : laid) {
    faces_.push_back({triangle,
                      static_cast<float>(square),
                      turn,
                      {Narrowed(corners[0]), Narrowed(corners[1]), Narrowed(corners[2])}});
  }
}

std::optional<Place<2>> Layout::PlaceOf(const SurfacePoint& point) const {
  const auto face = std::ranges::find(faces_, point.triangle, &Face::triangle);
  if (face == faces_.end()) return std::nullopt;
  const auto [a, b, c] = From({}, face->corners);
  return Narrowed(point.weights[0] * a + point.weights[1] * b + point.weights[2] * c);
}

SurfacePoint Layout::PointAt(const Place<2>& place) const {
  for (const Face& face : faces_) {
    const auto [a, b, c] = From(place, face.corners);
    const Vec3 areas = {face.turn * Cross(b, c), face.turn * Cross(c, a), face.turn * Cross(a, b)};
    if (std::min(std::min(areas[0], areas[1]), areas[2]) < 0) continue;
    if (areas[0] + areas[1] + areas[2] > 0) return Balanced({face.triangle, areas});
  }
  SurfacePoint point = {faces_.front().triangle};
  double nearest = INFINITY;
  for (const Face& face : faces_) {
    const std::array corners = From(place, face.corners);
    for (uint32_t tail = 0; tail < 3; ++tail) {
      const uint32_t head = NextSide(tail);
      const auto [along, square] = NearestToOrigin(corners[tail], corners[head]);
      if (square >= nearest) continue;
      nearest = square;
      point = {face.triangle, {}};
      point.weights[tail] = 1 - along;
      point.weights[head] = along;
    }
  }
  return point;
}

void Layout::Index(IndexMap& index) const {
  index.Clear();
  for (const Face& face : faces_) index.Insert(face.triangle);
}

std::optional<Link<2>> Layout::LinkTo(uint32_t tile, const Layout& other,
                                      const IndexMap& index) const {
  const Face* here = nullptr;
  const Face* there = nullptr;
  float nearest = INFINITY;
  for (const Face& theirs : other.faces_) {
    if (theirs.square > nearest) break;  // They come nearest first.
    const uint32_t found = index.Find(theirs.triangle);
    if (found == IndexMap::kAbsent || faces_[found].square + theirs.square >= nearest) continue;
    constexpr float kShortest = 1e-8;  // Floats tell no direction of a side that is much shorter.
    const float side = Square(theirs.corners[1] - theirs.corners[0]);
    if (side <= kShortest * (Square(theirs.corners[0]) + faces_[found].square)) continue;
    here = &faces_[found];
    there = &theirs;
    nearest = here->square + there->square;
  }
  if (here == nullptr) return std::nullopt;

  // In doubles, as the corners of a large triangle are far away.
  const auto axes_of = [](const Face& face) {
    const auto [a, b, c] = From({}, face.corners);
    const Vec2 x = (1 / std::sqrt(Dot(b - a, b - a) + 1e-300)) * (b - a);
    return std::array{a, x, face.turn * x.Turned()};
  };
  const auto [corner, x, y] = axes_of(*here);
  const auto [their_corner, their_x, their_y] = axes_of(*there);
  const Vec2 origin = corner - Dot(their_corner, their_x) * x - Dot(their_corner, their_y) * y;
  return Link<2>{tile, Narrowed(origin), here->turn * there->turn,
                 Narrowed(their_x.x * x + their_y.x * y)};
}

}  // namespace nesots
