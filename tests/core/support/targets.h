// Densities for tests and benchmarks.
#pragma once

#include <cstddef>
#include <functional>

#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "nesots/request.h"

namespace nesots {

// A grey map whose brightness is a function of the pixel's column and row.
[[nodiscard]] EnvironmentMap GreyMap(size_t width, size_t height,
                                     const std::function<double(size_t, size_t)>& brightness);

// A sky that brightens upwards over a dim ground, with a one-pixel sun that has a third of the
// light.
[[nodiscard]] EnvironmentMap SunAndSky(size_t width);

// White noise with a normal distribution of that deviation around (0, ..., 0, 1), in the tangents.
[[nodiscard]] PointSet Cluster(const Space& space, size_t count, double deviation, uint64_t seed);

[[nodiscard]] PointList ListOf(const PointSet& points);

// White noise on the unit sphere, ten times denser at one pole than at the other if it is uneven.
[[nodiscard]] PointList Scan(size_t rows, bool uneven = false);

// A result with all of its columns, as `Request::keep` takes it.
[[nodiscard]] PointList KeepListOf(const Samples& samples);

}  // namespace nesots
