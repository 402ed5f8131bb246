// What the pipeline, previews and reports need of a domain and a density on it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/base/progress.h"
#include "core/base/random.h"
#include "core/columns/placement.h"
#include "core/columns/plan.h"
#include "core/geometry/space.h"
#include "nesots/request.h"

namespace nesots {

class Cells;
class SurfaceMeasure;

// It refers to the request that it was made for. Immutable after construction.
class Target {
 public:
  Target() = default;
  Target(const Target&) = delete;
  Target& operator=(const Target&) = delete;
  virtual ~Target() = default;

  // The space of the positions, and the dimension of the domain within it.
  [[nodiscard]] virtual Space space() const = 0;
  [[nodiscard]] virtual int dimension() const { return space().dimension; }

  [[nodiscard]] virtual PointSet Positions(const Places& places) const { return places; }

  // Null unless the domain is a mesh.
  [[nodiscard]] virtual const SurfaceMeasure* surface() const { return nullptr; }

  // The mass by unit volume at each place, of a total of one.
  [[nodiscard]] virtual std::vector<double> Densities(const Places& places) const = 0;

  // Distinct places of equal mass, stratified: `count` of them, or all that there are.
  [[nodiscard]] virtual Places Draw(size_t count, Random random) const = 0;

  // The count that the request's `spacing` or `per_area` asks for. It is whole and at least one,
  // but may be past any limit.
  [[nodiscard]] virtual double ImpliedCount() const = 0;

  // The cells of the default method, or null if it has none here.
  [[nodiscard]] virtual std::unique_ptr<Cells> MakeCells(const Request& request, size_t count,
                                                         Progress& progress) const;

  // All of `count` distinct samples, by the request's method and from its `start`. The request is
  // the target's own, or differs only in its pattern.
  [[nodiscard]] virtual Placement Spread(const Request& request, size_t count,
                                         Progress& progress) const = 0;

  // The indices of the places, in an order in which every prefix is well spread.
  [[nodiscard]] virtual std::vector<uint32_t> Order(const Places& places, Random random,
                                                    const Progress& progress) const;

  // The places on the unit sphere, for a hull.
  [[nodiscard]] virtual PointSet Directions(const Places& places, Progress& /*progress*/) const {
    return places;
  }

  // The coordinates come first, and "pdf" and "radius" are among the rest. The plan then refers to
  // the placement.
  virtual void AddColumns(const Placement& placement, ColumnPlan& plan) const = 0;

  // The way back from those columns, of which only the coordinates need be there.
  [[nodiscard]] virtual Places PlacesIn(const Samples& samples, const Progress& progress) const = 0;
};

// Checks what the request holds for its domain. The target refers to the request.
[[nodiscard]] std::unique_ptr<Target> MakeTarget(const Request& request);

}  // namespace nesots
