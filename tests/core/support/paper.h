// Algorithm 1 of Genest et al. 2024 as the paper writes it, in scalar doubles: the oracle for the
// kernels and the benchmark's baseline. For spheres, projective spaces and hyperbolic spaces.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"

namespace nesots::paper {

using Vector = std::vector<double>;

// In hyperbolic space, e1 is the origin and e2 the direction.
struct Slice {
  Vector e1;
  Vector e2;
};

[[nodiscard]] Slice RandomSlice(const Space& space, Random& random);

// The signed geodesic distance from e1 to the projection of x (sections 3.1 and 3.2).
[[nodiscard]] double Coordinate(const Space& space, const Slice& slice, Space::In x);

// For each source, the signed distance to its partner. A `period` of zero means a line; a circle is
// cut at the weighted median, which gives the least sum of distances.
[[nodiscard]] Vector Solve1D(const Vector& sources, Vector targets, double period);

// The isometry that slides the slice by `shift`, applied to x (section 3.3).
[[nodiscard]] Vector Act(const Space& space, const Slice& slice, double shift, Space::In x);

// Follows the geodesic from `point` along `tangent` (section 3.4).
void Exp(const Space& space, Space::In point, Space::In tangent, Space::Out result);

[[nodiscard]] Vector Mean(std::span<const Vector> vectors);

// Weiszfeld's algorithm, from the appendix.
[[nodiscard]] Vector GeometricMedian(const Space& space, std::span<const Vector> vectors);

struct Settings {
  int iterations = 300;
  int slices = 32;
  double step = 1;
  bool median = true;
};

[[nodiscard]] PointSet Sample(const Space& space, const PointSet& target, size_t count,
                              const Settings& settings, Random random);

}  // namespace nesots::paper
