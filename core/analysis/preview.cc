// Draws samples on their domain. docs/reports.md says what each picture shows.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/analysis/canvas.h"
#include "core/base/progress.h"
#include "core/columns/columns.h"
#include "core/geometry/lat_long.h"
#include "core/geometry/vec3.h"
#include "core/measure/image.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"
#include "core/pipeline/validate.h"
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

Canvas DrawSphere(const PointSet& points, bool with_opposites) {
  Canvas canvas = Discs(2, true);
  const double radius = DotRadius((with_opposites ? 2 : 4) * pi * kFill * kFill, points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const Vec3 direction = {points[i][0], points[i][1], points[i][2]};
    DotOnBalls(canvas, direction, radius, kInk);
    if (with_opposites) DotOnBalls(canvas, -1 * direction, radius, kInk);
  }
  return canvas;
}

// Where each rotation takes the z axis, with its twist about that axis as a hue.
Canvas DrawRotations(const PointSet& points) {
  Canvas canvas = Discs(2, true);
  const double radius = DotRadius(4 * pi * kFill * kFill, points.size());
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
Canvas DrawDisc(const Space& space, const PointSet& points) {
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
  const double radius = DotRadius(pi * std::pow(reach * kFill, 2), points.size());
  for (const Vec3& place : places) canvas.Dot(InView(0, place), radius, kInk);
  return canvas;
}

// Reinhard's tone curve, exposed for the geometric mean of the lit pixels.
Canvas DrawEnvironment(const EnvironmentMap& map, const PointSet& points, bool with_opposites) {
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
  const double radius = DotRadius(0.5 * kSide * kSide, points.size());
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

// Looks at a mesh a little from above and aside of its thinnest axis, and fits it to the view.
class Camera {
 public:
  explicit Camera(const Mesh& mesh) {
    const auto [low, high] = Bounds(mesh);
    const Vec3 size = high - low;
    const auto thinnest = std::ranges::min_element(size) - size.begin();
    Vec3 out = {0.3, 0.3, 0.3};
    out[thinnest] = 1;
    const Vec3 right = Normalized(Cross(thinnest == 1 ? Vec3{0, 0, 1} : Vec3{0, 1, 0}, out));
    axes_ = {right, Normalized(Cross(out, right)), Normalized(out)};

    const auto [near, far] = Bounds(mesh);
    centre_ = 0.5 * (near + far);
    scale_ = 2 / std::max({far[0] - near[0], far[1] - near[1], 1e-300});
  }

  [[nodiscard]] Vec3 See(const Vec3& place) const {
    return scale_ *
           (Vec3{Dot(place, axes_[0]), Dot(place, axes_[1]), Dot(place, axes_[2])} - centre_);
  }

 private:
  // The box around the triangles as now seen.
  [[nodiscard]] std::array<Vec3, 2> Bounds(const Mesh& mesh) const {
    std::array<Vec3, 2> box = {Vec3{INFINITY, INFINITY, INFINITY},
                               Vec3{-INFINITY, -INFINITY, -INFINITY}};
    for (const Triangle& triangle : mesh.triangles) {
      for (const uint32_t vertex : triangle) {
        const Vec3 seen = See(mesh.positions[vertex]);
        for (int k = 0; k < 3; ++k) {
          box[0][k] = std::min(box[0][k], seen[k]);
          box[1][k] = std::max(box[1][k], seen[k]);
        }
      }
    }
    return box;
  }

  std::array<Vec3, 3> axes_ = {Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}};
  Vec3 centre_ = {};
  double scale_ = 1;
};

Canvas DrawMesh(const Mesh& mesh, const PointSet& points, const Progress& progress) {
  const Camera camera(mesh);
  Canvas canvas(2 * kSide, kSide);
  double area = 0;
  for (const Triangle& triangle : mesh.triangles) {
    progress.ThrowIfCancelled();
    const auto seen = [&](int corner) { return camera.See(mesh.positions[triangle[corner]]); };
    const auto [a, b, c] = std::array{seen(0), seen(1), seen(2)};
    const Vec3 normal = Cross(b - a, c - a);
    area += Norm(normal) / 2;
    for (const int view : {0, 1}) {
      const Vec3 facing = {normal[0], view == 0 ? normal[1] : -normal[1], normal[2]};
      canvas.Triangle({InView(view, a), InView(view, b), InView(view, c)},
                      Shade(Normalized(facing)));
    }
  }
  const double radius = DotRadius(area * kFill * kFill, points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const Vec3 seen = camera.See({points[i][0], points[i][1], points[i][2]});
    for (const int view : {0, 1}) canvas.Dot(InView(view, seen), radius, kInk, 1.5);
  }
  return canvas;
}

Canvas DrawSpace(const Request& request, const PointSet& points) {
  const Space space = SpaceOf(request);
  const bool projective = space.geometry == Geometry::kProjective;
  if (request.domain == Domain::kRotations) return DrawRotations(points);
  if (space.curvature() < 0 || space.dimension != 2) return DrawDisc(space, points);
  const auto* map = std::get_if<EnvironmentMap>(&request.density);
  return map != nullptr ? DrawEnvironment(*map, points, projective)
                        : DrawSphere(points, projective);
}

}  // namespace

std::string DrawPreview(const Request& request, const Samples& samples, const Observer& observer) {
  ValidateDomain(request);
  Progress progress(observer);
  progress.Begin("preview", 1);
  if (!request.mesh) return DrawSpace(request, PointsOf(request, samples)).Png();
  CheckMesh(*request.mesh, "mesh");
  return DrawMesh(*request.mesh, PointsOf(request, samples), progress).Png();
}

}  // namespace nesots
