#pragma once

#include <cstddef>
#include <cstdint>

#include "core/geometry/space.h"
#include "core/geometry/vec3.h"

namespace nesots {

// A box within the unit cube. It has as many axes as the space has dimensions.
struct ChartBox {
  uint32_t chart = 0;
  Vec3 low = {};
  Vec3 size = {1, 1, 1};
};

// What a `ChartBox` stands for.
struct Contents {
  double mass = 0;
  double volume = 0;  // With the places that have no mass.
  bool even = true;   // `Charts::DensityAt` is known to be constant.
};

// Maps from the unit cube that together cover a measure of dimension 2 or 3.
class Charts {
 public:
  Charts() = default;
  Charts(const Charts&) = delete;
  Charts& operator=(const Charts&) = delete;
  virtual ~Charts() = default;

  [[nodiscard]] virtual size_t size() const { return 1; }

  virtual void PointAt(uint32_t chart, const Vec3& cube, Space::Out point) const = 0;

  // The mass by unit volume of the cube. Only boxes that are not even need it.
  [[nodiscard]] virtual double DensityAt(uint32_t /*chart*/, const Vec3& /*cube*/) const {
    return 1;
  }

  [[nodiscard]] virtual Contents Within(const ChartBox& box) const = 0;
};

}  // namespace nesots
