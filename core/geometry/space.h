#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace nesots {

enum class Geometry { kSphere, kProjective, kHyperbolic, kFlat };

// A space of constant curvature, in double precision. Points and tangent vectors have `width()`
// coordinates: unit vectors, the upper sheet of the hyperboloid with the time-like coordinate last,
// or plain vectors. Outputs may alias inputs.
struct Space {
  using In = std::span<const double>;
  using Out = std::span<double>;

  Geometry geometry = Geometry::kSphere;
  int dimension = 2;
  // The sides of a flat box at the origin whose opposite faces are joined, or none.
  std::vector<double> periods;

  [[nodiscard]] size_t width() const { return dimension + (geometry == Geometry::kFlat ? 0 : 1); }

  [[nodiscard]] int curvature() const {
    if (geometry == Geometry::kFlat) return 0;
    return geometry == Geometry::kHyperbolic ? -1 : 1;
  }

  // The inner product of the ambient space: Lorentz's for the hyperboloid.
  [[nodiscard]] double Dot(In a, In b) const;

  [[nodiscard]] double Distance(In a, In b) const;

  // Puts a point that has drifted back on the manifold, and into the periodic box.
  void Normalize(Out point) const;

  // The tangent at `from` along which a geodesic leads to `to`; of several, the shortest.
  void Log(In from, In to, Out result) const;

  // The greatest distance between two points.
  [[nodiscard]] double Diameter() const;

  // The volume of the boundary of a geodesic ball.
  [[nodiscard]] double ShellVolume(double radius) const;

  // The volume of a geodesic ball. A radius past the diameter gives that of the whole space.
  [[nodiscard]] double BallVolume(double radius) const;
};

}  // namespace nesots
