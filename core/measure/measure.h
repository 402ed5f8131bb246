#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/point_set.h"
#include "core/geometry/space.h"
#include "core/measure/charts.h"
#include "nesots/request.h"

namespace nesots {

// A probability measure on a model space: the target that samples follow.
// Immutable after construction, so threads may share it.
class Measure {
 public:
  explicit Measure(Space space) : space_(std::move(space)) {}
  Measure(const Measure&) = delete;
  Measure& operator=(const Measure&) = delete;
  virtual ~Measure() = default;

  [[nodiscard]] const Space& space() const { return space_; }

  // Whether this is the volume of a whole sphere or projective space.
  [[nodiscard]] virtual bool IsHomogeneous() const { return false; }

  // True only if the density is constant where it is not zero.
  [[nodiscard]] virtual bool IsUniform() const { return false; }

  // Whether this is the volume of a whole sphere, projective space or periodic box.
  [[nodiscard]] virtual bool IsSeamless() const { return IsHomogeneous(); }

  // Charts that are fine enough for so many samples. They refer to the measure.
  [[nodiscard]] virtual std::unique_ptr<Charts> MakeCharts(size_t samples) const = 0;

  // `count` distinct points of equal mass, stratified.
  [[nodiscard]] virtual PointSet Draw(size_t count, Random random) const = 0;

  // The same, as a discrete measure.
  [[nodiscard]] WeightedPoints Cover(size_t count, Random random) const;

  // The mass by unit volume at each point.
  [[nodiscard]] virtual std::vector<double> Densities(const PointSet& points) const = 0;

  // The median of that over the mass.
  [[nodiscard]] double TypicalDensity() const;

  // Moves each point at which the density is zero to a place nearby at which it is not, and
  // parts points that coincide.
  virtual void Confine(PointSet& points, Random random) const;

  // For each point, whether it lies outside the support.
  [[nodiscard]] virtual std::vector<uint8_t> Strays(const PointSet& points) const;

  // `CheckedPoints`, which also refuses points outside the domain.
  [[nodiscard]] virtual PointSet Checked(const PointList& list, const char* field) const;

 private:
  Space space_;
};

// The target of a request in a curved space, which may refer to the request. Throws `Error` if the
// density is unfit.
[[nodiscard]] std::unique_ptr<Measure> MakeMeasure(const Request& request);

// The list's points, put exactly on the manifold. Throws `Error`, blaming `field`, for a point that
// is not finite or lies off the manifold by more than rounding explains.
[[nodiscard]] PointSet CheckedPoints(const PointList& list, const Space& space, const char* field);

}  // namespace nesots
