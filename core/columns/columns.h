// Turns placed samples into the columns that users get. A plan refers to what it was given.
#pragma once

#include <functional>
#include <vector>

#include "core/columns/placement.h"
#include "core/columns/plan.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "core/mesh/surface_point.h"
#include "nesots/data.h"
#include "nesots/request.h"

namespace nesots {

// Gives the target's density at each sample.
using PdfSource = std::function<std::vector<double>()>;

// "pdf", and the "radius" of the ball of `space` that holds one sample's share of the mass, in a
// set of `count`.
void AddDensityColumns(const Space& space, uint64_t count, const PdfSource& pdf, ColumnPlan& plan);

// The coordinates, the density, and the lights of an environment map.
void AddSpaceColumns(const Request& request, const Placement& placement, const PdfSource& pdf,
                     ColumnPlan& plan);

// All that follows from a place on an embedding of the request's mesh, from "x" to "v".
void AddSurfaceColumns(const Request& request, const Mesh& mesh, const Placement& placement,
                       ColumnPlan& plan);

// Those of `Request::color` and `Request::carry`.
void AddCarriedColumns(const Request& request, const Places& places, ColumnPlan& plan);

// "id", "class" and "scale", as far as the request asks for them.
void AddInstanceColumns(const Request& request, const Placement& placement, ColumnPlan& plan);

// The inverses, for samples that came from the functions above.
[[nodiscard]] PointSet PointsOf(const Request& request, const Samples& samples);
[[nodiscard]] std::vector<SurfacePoint> SurfacePointsOf(const Mesh& mesh, const Samples& samples);

// Whether the samples have the columns that `SurfacePointsOf` needs.
[[nodiscard]] bool NamesItsTriangles(const Samples& samples);

}  // namespace nesots
