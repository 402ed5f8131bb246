// Draws samples on their domain. docs/reports.md says what each picture shows.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/analysis/canvas.h"
#include "core/analysis/excerpt.h"
#include "core/base/progress.h"
#include "core/columns/columns.h"
#include "core/domains/box/box.h"
#include "core/geometry/lat_long.h"
#include "core/geometry/vec3.h"
#include "core/measure/image.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"
#include "core/mesh/triangle_tree.h"
#include "core/request/table.h"
#include "core/request/validate.h"
#include "nesots/analysis.h"

namespace nesots {
namespace {

using std::numbers::pi;

constexpr size_t kSide = 640;  // Of one view, in pixels.
constexpr double kHalf = kSide / 2.0;
constexpr double kFill = 0.95 * kHalf;
constexpr Colour kPaper = {1, 1, 1};
constexpr Colour kSurface = {0.86, 0.89, 0.93};
constexpr Colour kInk = {0.80, 0.20, 0.13};

// The colour of each sample's dot: its own, or that of its class.
class Inks {
 public:
  explicit Inks(const Samples& samples)
      : classes_(samples.FindIndices("class")),
        channels_{samples.FindReals("r"), samples.FindReals("g"), samples.FindReals("b")} {
    if (std::ranges::count(channels_, nullptr) > 0) return;
    // A scan's colours may be bytes, and are then sRGB already.
    for (const auto* channel : channels_) {
      for (const double value : *channel) white_ = std::max(white_, value > 1.001 ? 255.0 : 1.0);
    }
  }

  [[nodiscard]] Colour operator[](size_t sample) const {
    // Okabe and Ito's, which the colour-blind can tell apart.
    static constexpr std::array<Colour, 7> kClasses = {{kInk,
                                                        {0, 0.45, 0.7},
                                                        {0, 0.62, 0.45},
                                                        {0.9, 0.62, 0},
                                                        {0.8, 0.47, 0.65},
                                                        {0.34, 0.71, 0.91},
                                                        {0, 0, 0}}};
    if (classes_ != nullptr) return kClasses[classes_->at(sample) % kClasses.size()];
    if (white_ == 0) return kInk;
    Colour colour;
    for (size_t k = 0; k < 3; ++k) {
      const double value = channels_[k]->at(sample) / white_;
      colour[k] = value > 0 ? std::pow(std::min(value, 1.0), white_ > 1 ? 1 : 1 / 2.2) : 0;
    }
    return colour;
  }

 private:
  const std::vector<uint32_t>* classes_;
  std::array<const std::vector<double>*, 3> channels_;
  double white_ = 0;  // Zero if the samples have no colours.
};

struct Dots {
  PointSet points;
  Inks inks;
  size_t count = 0;  // Of the whole domain, were it all drawn as densely.

  // Whether they are some of a part or a window, to which the view should be fitted.
  [[nodiscard]] bool cover_a_piece() const { return points.size() > 0 && points.size() < count; }
};

// For `count` dots over an area in square pixels.
double DotRadius(double area, size_t count) {
  return std::clamp(0.22 * std::sqrt(area / static_cast<double>(count)), 0.4, 6.0);
}

// Lit from the viewer's upper left, on both sides.
Colour Shade(const Vec3& normal) {
  const double light = std::copysign(1.0, normal[2]) * Dot(normal, Normalized({-0.35, 0.45, 1}));
  return (0.6 + 0.4 * light) * kSurface;
}

// A place within the unit ball, seen from the front in view 0 and from behind in view 1.
Vec3 InView(int view, const Vec3& place) {
  const double turn = view == 0 ? kFill : -kFill;
  return {(2 * view + 1) * kHalf + turn * place[0], kHalf - kFill * place[1], turn * place[2]};
}

// Unit discs side by side, flat or shaded as balls.
Canvas Discs(size_t views, bool shaded) {
  Canvas canvas(views * kSide, kSide);
  canvas.Paint([&](double x, double y) {
    const double across = (std::fmod(x, kSide) - kHalf) / kFill;
    const double up = (kHalf - y) / kFill;
    const double out = 1 - across * across - up * up;
    if (out < 0) return kPaper;
    return shaded ? Shade({across, up, std::sqrt(out)}) : kSurface;
  });
  return canvas;
}

void DotOnBalls(Canvas& canvas, const Vec3& direction, double radius, const Colour& colour) {
  const double slant = 0.55 + 0.45 * std::abs(direction[2]);
  canvas.Dot(InView(direction[2] >= 0 ? 0 : 1, direction), slant * radius, colour);
}

Canvas DrawSphere(const Dots& dots, bool with_opposites) {
  const auto& [points, inks, count] = dots;
  Canvas canvas = Discs(2, true);
  const double radius = DotRadius((with_opposites ? 2 : 4) * pi * kFill * kFill, count);
  for (size_t i = 0; i < points.size(); ++i) {
    const Vec3 direction = {points[i][0], points[i][1], points[i][2]};
    DotOnBalls(canvas, direction, radius, inks[i]);
    if (with_opposites) DotOnBalls(canvas, -1 * direction, radius, inks[i]);
  }
  return canvas;
}

// Where each rotation takes the z axis, with its twist about that axis as a hue.
Canvas DrawRotations(const Dots& dots) {
  const PointSet& points = dots.points;
  Canvas canvas = Discs(2, true);
  const double radius = DotRadius(4 * pi * kFill * kFill, dots.count);
  for (size_t i = 0; i < points.size(); ++i) {
    const auto [x, y, z, w] = std::array{points[i][0], points[i][1], points[i][2], points[i][3]};
    const auto hue = [twist = 2 * std::atan2(z, w)](double third) {
      return 0.45 + 0.4 * std::cos(twist + third * 2 * pi / 3);
    };
    DotOnBalls(canvas, {2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)}, radius,
               {hue(0), hue(1), hue(2)});
  }
  return canvas;
}

// The first two coordinates: of the Poincaré ball, or of a sphere of any dimension.
Canvas DrawDisc(const Space& space, const Dots& dots) {
  const auto& [points, inks, count] = dots;
  std::vector<Vec3> places;
  double reach = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    const bool hyperbolic = space.curvature() < 0;
    const double scale = hyperbolic ? 1 / (1 + points[i].back()) : 1;
    places.push_back(scale *
                     Vec3{points[i][0], hyperbolic && space.dimension == 1 ? 0 : points[i][1], 0});
    reach = std::max(reach, Norm(places.back()));
  }
  Canvas canvas = Discs(1, false);
  const double radius = DotRadius(pi * std::pow(reach * kFill, 2), count);
  for (size_t i = 0; i < places.size(); ++i) canvas.Dot(InView(0, places[i]), radius, inks[i]);
  return canvas;
}

// Reinhard's tone curve, exposed for the geometric mean of the lit pixels.
Canvas DrawEnvironment(const EnvironmentMap& map, const Dots& dots, bool with_opposites) {
  const PointSet& points = dots.points;
  const Image& image = map.image;
  CheckImage(image);
  double logs = 0;
  double lit = 0;
  for (size_t i = 0; i < image.pixels.size(); i += 1 + image.pixels.size() / 100'003) {
    if (Luminance(image.pixels[i]) == 0) continue;
    logs += std::log(Luminance(image.pixels[i]));
    ++lit;
  }
  const double grey = 3 * std::exp(logs / std::max(lit, 1.0));
  const auto tone = [&](double value) { return std::pow(value / (value + grey), 1 / 2.2); };

  Canvas canvas(2 * kSide, kSide);
  canvas.Paint([&](double x, double y) {
    const auto column = static_cast<size_t>(x / (2 * kSide) * static_cast<double>(image.width));
    const auto row = static_cast<size_t>(y / kSide * static_cast<double>(image.height));
    const auto [red, green, blue] = image.pixels[row * image.width + column];
    return Colour{tone(red), tone(green), tone(blue)};
  });
  const double radius = DotRadius(0.5 * kSide * kSide, dots.count);
  const auto dot = [&](const Vec3& direction) {
    const auto [u, v] = LatLongOf(direction, map.convention);
    canvas.Dot({2 * kSide * u, kSide * v, 0}, 1.35 * radius, kPaper);
    canvas.Dot({2 * kSide * u, kSide * v, 0}, radius, kInk);
  };
  for (size_t i = 0; i < points.size(); ++i) {
    const Vec3 direction = {points[i][0], points[i][1], points[i][2]};
    dot(direction);
    if (with_opposites) dot(-1 * direction);
  }
  return canvas;
}

Vec3 AsVector(Space::In point) { return {point[0], point[1], point[2]}; }

Bounds BoundsOf(const PointSet& points) {
  Bounds bounds;
  for (size_t i = 0; i < points.size(); ++i) bounds.Include(AsVector(points[i]));
  return bounds;
}

bool Meets(const Mesh& mesh, const Triangle& triangle, const Bounds& bounds) {
  for (size_t axis = 0; axis < 3; ++axis) {
    const auto at = [&](size_t corner) { return mesh.positions[triangle[corner]][axis]; };
    const auto [least, most] = std::minmax({at(0), at(1), at(2)});
    const double slack = 0.05 * Norm(bounds.high - bounds.low);
    if (most < bounds.low[axis] - slack || least > bounds.high[axis] + slack) return false;
  }
  return true;
}

// Looks at some positions a little from above and aside of their thinnest axis, and fits them to
// the view.
class Camera {
 public:
  explicit Camera(const PointSet& subject) {
    const auto [low, high] = Seen(subject);
    const Vec3 size = high - low;
    const auto thinnest = std::ranges::min_element(size) - size.begin();
    Vec3 out = {0.3, 0.3, 0.3};
    out[thinnest] = 1;
    const Vec3 right = Normalized(Cross(thinnest == 1 ? Vec3{0, 0, 1} : Vec3{0, 1, 0}, out));
    axes_ = {right, Normalized(Cross(out, right)), Normalized(out)};

    const auto [near, far] = Seen(subject);
    centre_ = 0.5 * (near + far);
    scale_ = 2 / std::max({far[0] - near[0], far[1] - near[1], 1e-300});
  }

  [[nodiscard]] Vec3 See(const Vec3& place) const {
    return scale_ *
           (Vec3{Dot(place, axes_[0]), Dot(place, axes_[1]), Dot(place, axes_[2])} - centre_);
  }

 private:
  [[nodiscard]] Bounds Seen(const PointSet& subject) const {
    Bounds bounds;
    for (size_t i = 0; i < subject.size(); ++i) bounds.Include(See(AsVector(subject[i])));
    return bounds;
  }

  std::array<Vec3, 3> axes_ = {Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}};
  Vec3 centre_ = {};
  double scale_ = 1;
};

// Of a piece, only the triangles near it are drawn, so that the others do not hide it.
Canvas DrawMesh(const Mesh& mesh, const Dots& dots, const Progress& progress) {
  const auto& [points, inks, count] = dots;
  std::vector<bool> used(mesh.positions.size());
  PointSet corners(0, 3);
  for (const Triangle& triangle : mesh.triangles) {
    for (const uint32_t vertex : triangle) {
      if (!used[vertex]) corners.Append(mesh.positions[vertex]);
      used[vertex] = true;
    }
  }
  const PointSet& subject = dots.cover_a_piece() && points.size() > 2 ? points : corners;
  const Camera camera(subject);
  const Bounds bounds = BoundsOf(subject);
  Canvas canvas(2 * kSide, kSide);
  double area = 0;
  for (const Triangle& triangle : mesh.triangles) {
    progress.ThrowIfCancelled();
    const auto seen = [&](int corner) { return camera.See(mesh.positions[triangle[corner]]); };
    const auto [a, b, c] = std::array{seen(0), seen(1), seen(2)};
    const Vec3 normal = Cross(b - a, c - a);
    area += Norm(normal) / 2;
    if (!Meets(mesh, triangle, bounds)) continue;
    for (const int view : {0, 1}) {
      const Vec3 facing = {normal[0], view == 0 ? normal[1] : -normal[1], normal[2]};
      canvas.Triangle({InView(view, a), InView(view, b), InView(view, c)},
                      Shade(Normalized(facing)), 2 * view * kHalf, 2 * (view + 1) * kHalf);
    }
  }
  const double radius = DotRadius(area * kFill * kFill, count);
  for (size_t i = 0; i < points.size(); ++i) {
    const Vec3 seen = camera.See(AsVector(points[i]));
    for (const int view : {0, 1}) canvas.Dot(InView(view, seen), radius, inks[i], 1.5);
  }
  return canvas;
}

// Points in space, from the front and from behind. The further ones are paler.
Canvas DrawSwarm(const PointSet& points, const Inks& inks) {
  const Camera camera(points);
  Canvas canvas(2 * kSide, kSide);
  const double radius = DotRadius(2 * kFill * kFill, points.size());
  for (const int view : {0, 1}) {
    std::vector<std::pair<Vec3, size_t>> dots(points.size());
    for (size_t i = 0; i < dots.size(); ++i)
      dots[i] = {InView(view, camera.See(AsVector(points[i]))), i};
    std::ranges::sort(dots, {},
                      [](const auto& dot) { return std::pair(dot.first[2], dot.second); });
    for (size_t k = 0; k < dots.size(); ++k) {
      const double haze = 0.8 * (1 - static_cast<double>(k + 1) / static_cast<double>(dots.size()));
      canvas.Dot(dots[k].first, radius, haze * kPaper + (1 - haze) * inks[dots[k].second]);
    }
  }
  return canvas;
}

// The first two coordinates, with y up.
Canvas DrawBox(std::vector<double> sides, const Dots& dots) {
  const auto& [points, inks, count] = dots;
  const bool line = sides.size() == 1;
  std::array<double, 2> origin = {};
  double fraction = 1;  // Of the box that is in view.
  const double spacing = line ? sides[0] / count : std::sqrt(sides[0] * sides[1] / count);
  for (size_t axis = 0; dots.cover_a_piece() && axis < (line ? 1 : 2); ++axis) {
    double low = sides[axis];
    double high = 0;
    for (size_t i = 0; i < points.size(); ++i) {
      low = std::min(low, points[i][axis]);
      high = std::max(high, points[i][axis]);
    }
    origin[axis] = std::max(low - spacing, 0.0);
    const double side = std::min(high + spacing, sides[axis]) - origin[axis];
    fraction *= side / std::exchange(sides[axis], side);
  }
  if (line) sides.push_back(sides[0] / 32);
  const double scale = 4 * kFill / std::max(sides[0], sides[1]);
  const double width = scale * sides[0];
  const double height = scale * sides[1];
  const double margin = 2 * (kHalf - kFill);
  Canvas canvas(std::lround(width + 2 * margin), std::lround(height + 2 * margin));
  canvas.Paint([&](double x, double y) {
    return std::min(x, y) < margin || x > margin + width || y > margin + height ? kPaper : kSurface;
  });
  const double radius = DotRadius(width * height / fraction, count);
  for (size_t i = 0; i < points.size(); ++i) {
    const double up = line ? height / 2 : scale * (points[i][1] - origin[1]);
    canvas.Dot({margin + scale * (points[i][0] - origin[0]), margin + height - up, 0}, radius,
               inks[i]);
  }
  return canvas;
}

// On the whole ball, they would be a speck.
bool IsSmallPiece(const Dots& dots) {
  const auto [low, high] = BoundsOf(dots.points);
  return dots.cover_a_piece() && Norm(high - low) < 0.5;
}

Canvas DrawSpace(const Request& request, const Dots& dots) {
  const Space space = SpaceOf(request);
  const bool projective = space.geometry == Geometry::kProjective;
  if (space.curvature() == 0) {
    return space.dimension == 3 ? DrawSwarm(dots.points, dots.inks)
                                : DrawBox(SidesOf(request), dots);
  }
  if (request.domain == Domain::kRotations) return DrawRotations(dots);
  if (space.curvature() < 0 || space.dimension != 2) return DrawDisc(space, dots);
  if (IsSmallPiece(dots)) return DrawSwarm(dots.points, dots.inks);
  const auto* map = std::get_if<EnvironmentMap>(&request.density);
  return map != nullptr ? DrawEnvironment(*map, dots, projective) : DrawSphere(dots, projective);
}

}  // namespace

std::string DrawPreview(const Request& request, const Excerpt& excerpt, const Observer& observer) {
  ValidateDomain(request);
  Progress progress(observer);
  progress.Begin("preview", 1);
  const Dots dots = {PointsOf(request, excerpt.share()), Inks(excerpt.share()),
                     (excerpt.set_count() + excerpt.step() - 1) / excerpt.step()};
  if (request.domain != Domain::kMesh) return DrawSpace(request, dots).Png();
  CheckMesh(*request.mesh, "mesh");
  return DrawMesh(*request.mesh, dots, progress).Png();
}

std::string DrawPreview(const Request& request, const Samples& samples, const Observer& observer) {
  return DrawPreview(request, ExcerptOf(request, samples), observer);
}

}  // namespace nesots
