#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/measure/surface_measure.h"
#include "core/mesh/connectivity.h"

namespace nesots {

// A little of the mass on a mesh, in samples.
struct SurfaceAtom {
  std::array<float, 3> position;  // From a vertex of its part. It only serves to sort atoms.
  float mass;
  uint32_t triangle;
  float second;  // The weights of the triangle's second and third corners.
  float third;

  bool operator==(const SurfaceAtom&) const = default;

  [[nodiscard]] SurfacePoint point() const {
    const double rest = std::min<double>(third, 1.0 - second);
    return {triangle, {1.0 - second - rest, second, rest}};
  }
};

// A measure on a mesh as atoms.
struct SurfaceAtoms {
  std::unique_ptr<SurfaceAtom[]> storage;
  // Those of each connected part with mass. The parts follow a curve through space.
  std::vector<std::span<SurfaceAtom>> parts;
};

// About `rate` atoms for each of `count` samples; more where the triangles are small or thin.
// Positions are in `unit`s.
[[nodiscard]] SurfaceAtoms DrawAtoms(const SurfaceMeasure& target, const Connectivity& connectivity,
                                     size_t count, double rate, double unit, Random random);

}  // namespace nesots
