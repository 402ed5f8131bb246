// The densities that a mesh can carry, before they are scaled to a total of one.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <numbers>
#include <span>

#include "core/mesh/facet.h"
#include "nesots/request.h"

namespace nesots {

// Points of the unit square: evenly spaced along it, and golden-ratio steps apart across it.
struct Lattice {
  static constexpr double kTurn = std::numbers::phi - 1;

  double first = 0;
  double step = 0;
  double shift = 0;

  [[nodiscard]] double Along(size_t i) const { return first + static_cast<double>(i) * step; }

  [[nodiscard]] double Across(size_t i) const {
    const double unwrapped = shift + static_cast<double>(i) * kTurn;
    return unwrapped - std::floor(unwrapped);
  }
};

// The place in [0, 1] below which `fraction` of a density lies that runs from `start` to `end`.
[[nodiscard]] inline double LinearQuantile(double start, double end, double fraction) {
  const double sum = start + std::sqrt(start * start + fraction * (end * end - start * start));
  return sum > 0 ? std::min(fraction * (start + end) / sum, 1.0) : fraction;
}

// A function on a mesh that is finite and nowhere negative.
class SurfaceField {
 public:
  SurfaceField() = default;
  SurfaceField(const SurfaceField&) = delete;
  SurfaceField& operator=(const SurfaceField&) = delete;
  virtual ~SurfaceField() = default;

  // Both are true only if it is known.
  [[nodiscard]] virtual bool IsConstant() const { return false; }
  [[nodiscard]] virtual bool IsConstantOn(uint32_t /*triangle*/) const { return IsConstant(); }

  [[nodiscard]] virtual double At(const SurfacePoint& point) const = 0;

  [[nodiscard]] virtual double MeanOver(const Facet& facet) const = 0;

  // Its integral, over the area of the facet's triangle.
  [[nodiscard]] double MassOf(const Facet& facet) const { return facet.Share() * MeanOver(facet); }

  // Carries points of the unit square to a facet whose mean is positive, so that equal areas
  // become equal masses. They come in the first two weights, as along and across.
  virtual void Warp(const Facet& facet, std::span<SurfacePoint> points) const = 0;

  // What a value of one stands for, where the density had to be scaled.
  [[nodiscard]] virtual double Unit() const { return 1; }
};

// `Warp` for the density that is linear between these values at the facet's corners.
void WarpLinearly(const Mesh& mesh, const Facet& facet, const Vec3& values,
                  std::span<SurfacePoint> points);

// `Warp` for a density that is a sum of terms with these masses. They share the square, and
// `warp(term, points)` carries some points of one term's own square.
void WarpAmong(std::span<const double> masses, std::span<SurfacePoint> points,
               const std::function<void(size_t, std::span<SurfacePoint>)>& warp);

// All may refer to their arguments, and throw `Error` if the density is unfit for the mesh.
[[nodiscard]] std::unique_ptr<SurfaceField> MakeSurfaceField(const Mesh& mesh,
                                                             const Density& density,
                                                             bool invert = false);
[[nodiscard]] std::unique_ptr<SurfaceField> MakeTextureField(const Mesh& mesh,
                                                             const Texture& texture, bool invert);
[[nodiscard]] std::unique_ptr<SurfaceField> MakeCurvatureField(const Mesh& mesh);

}  // namespace nesots
