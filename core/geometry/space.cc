#include "core/geometry/space.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace nesots {
namespace {

using std::numbers::pi;

// The factor that takes `b` to the copy of it that is nearest to `a`.
double NearerSign(const Space& space, Space::In a, Space::In b) {
  return space.geometry == Geometry::kProjective && space.Dot(a, b) < 0 ? -1 : 1;
}

// The shortest way from one coordinate to another, where they repeat.
double Step(double from, double to, double period) {
  return to - from - period * std::nearbyint((to - from) / period);
}

// The radius of the circle of points at a distance from a centre: sin, sinh or the distance.
double Sine(const Space& space, double distance) {
  if (space.curvature() == 0) return distance;
  return space.curvature() > 0 ? std::sin(distance) : std::sinh(distance);
}

double Cosine(const Space& space, double distance) {
  if (space.curvature() == 0) return 1;
  return space.curvature() > 0 ? std::cos(distance) : std::cosh(distance);
}

// Far from the origin, the rounding of the heights would swamp a short chord. So their difference
// comes from the other coordinates, as a difference of squares over their sum.
double HyperbolicChord(Space::In a, Space::In b) {
  double square = 0;
  double rise = 0;
  for (size_t k = 0; k + 1 < a.size(); ++k) {
    square += (a[k] - b[k]) * (a[k] - b[k]);
    rise += (a[k] - b[k]) * (a[k] + b[k]);
  }
  rise /= a.back() + b.back();
  return std::sqrt(std::max(square - rise * rise, 0.0));
}

// The volume of the unit sphere of that dimension.
double SphereVolume(int dimension) {
  double volume = dimension % 2 == 0 ? 2 : 2 * pi;
  for (int d = dimension % 2 + 2; d <= dimension; d += 2) volume *= 2 * pi / (d - 1);
  return volume;
}

}  // namespace

double Space::Dot(In a, In b) const {
  double sum = 0;
  for (size_t k = 0; k + 1 < a.size(); ++k) sum += a[k] * b[k];
  return sum + (geometry == Geometry::kHyperbolic ? -1 : 1) * a.back() * b.back();
}

// Goes through the chord, which stays accurate for near points, where acos and acosh do not.
double Space::Distance(In a, In b) const {
  if (curvature() < 0) return 2 * std::asinh(HyperbolicChord(a, b) / 2);
  const double sign = NearerSign(*this, a, b);
  double square = 0;
  for (size_t k = 0; k < a.size(); ++k) {
    const double step = periods.empty() ? a[k] - sign * b[k] : Step(a[k], b[k], periods[k]);
    square += step * step;
  }
  const double chord = std::sqrt(square);
  return curvature() == 0 ? chord : 2 * std::asin(std::min(chord / 2, 1.0));
}

void Space::Normalize(Out point) const {
  if (curvature() > 0) {
    const double scale = 1 / std::sqrt(Dot(point, point));
    for (double& coordinate : point) coordinate *= scale;
  } else if (curvature() < 0) {
    point.back() = 0;
    point.back() = std::sqrt(1 + Dot(point, point));
  }
  for (size_t k = 0; k < periods.size(); ++k) {
    point[k] -= periods[k] * std::floor(point[k] / periods[k]);
    if (point[k] < 0 || point[k] >= periods[k]) point[k] = 0;  // By rounding.
  }
}

void Space::Log(In from, In to, Out result) const {
  for (size_t k = 0; k < periods.size(); ++k) result[k] = Step(from[k], to[k], periods[k]);
  if (!periods.empty()) return;
  const double sign = NearerSign(*this, from, to);
  const double distance = Distance(from, to);
  const double stay = Cosine(*this, distance);
  const double scale = distance > 0 ? distance / Sine(*this, distance) : 1;
  for (size_t k = 0; k < from.size(); ++k) result[k] = scale * (sign * to[k] - stay * from[k]);
}

double Space::Diameter() const {
  if (geometry == Geometry::kSphere) return pi;
  return geometry == Geometry::kProjective ? pi / 2 : INFINITY;
}

double Space::ShellVolume(double radius) const {
  double volume = SphereVolume(dimension - 1);
  const double sine = Sine(*this, radius);
  for (int d = 1; d < dimension; ++d) volume *= sine;
  return volume;
}

double Space::BallVolume(double radius) const {
  if (radius >= Diameter()) return SphereVolume(dimension) * Diameter() / pi;
  if (dimension == 1) return 2 * radius;
  if (dimension == 2) return 4 * pi * std::pow(Sine(*this, radius / 2), 2);
  if (curvature() == 0) return ShellVolume(radius) * radius / dimension;
  // Three-point Gauss-Legendre rules, on panels over which the shell grows by a bounded factor.
  const int panels = static_cast<int>(std::ceil((dimension - 2) * (1 + 2 * radius)));
  const double half = radius / panels / 2;
  const double offset = half * std::sqrt(0.6);
  double sum = 0;
  for (int panel = 0; panel < panels; ++panel) {
    const double middle = (2 * panel + 1) * half;
    sum +=
        8 * ShellVolume(middle) + 5 * (ShellVolume(middle - offset) + ShellVolume(middle + offset));
  }
  return sum * half / 9;
}

}  // namespace nesots
