#pragma once

#include <memory>
#include <span>

#include "core/measure/measure.h"

namespace nesots {

// Beyond this radius, floats no longer resolve a ball of hyperbolic space.
inline constexpr double kMaxHyperbolicRadius = 8;

// A shifted lattice in the box from the origin to `sides`.
[[nodiscard]] PointSet DrawInBox(std::span<const double> sides, size_t count, Random random);

// The same box as one chart.
[[nodiscard]] std::unique_ptr<Charts> MakeBoxChart(const std::vector<double>& sides);

// The volume of a sphere or projective space, or of a ball around the origin of hyperbolic space.
[[nodiscard]] std::unique_ptr<Measure> MakeUniformMeasure(const Space& space, double radius);

}  // namespace nesots
