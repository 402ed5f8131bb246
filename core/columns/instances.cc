#include "core/columns/instances.h"

#include <array>
#include <cmath>

#include "core/columns/columns.h"

namespace nesots {

void AddInstanceColumns(const Request& request, const Placement& placement, ColumnPlan& plan) {
  const auto add = [&](const char* name, const auto& value_at) {
    plan.MakeWayFor(name);
    plan.Add({name}, [value_at](size_t row) { return std::array{value_at(row)}; });
  };
  if (request.keep)
    add("id", [&](size_t row) { return static_cast<uint32_t>(placement.ids[row]); });
  if (!request.classes.empty()) add("class", [&](size_t row) { return placement.classes[row]; });
  if (request.scale) {
    add("scale", [&placement, scale = *request.scale](size_t row) {
      return std::lerp(scale.min, scale.max, ChanceOf(placement.IdOf(row), Trait::kScale));
    });
  }
  if (request.id && !request.keep) {
    add("id", [&](size_t row) { return static_cast<double>(placement.IdOf(row)); });
  }
}

}  // namespace nesots
