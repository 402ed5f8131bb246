// What `Request::keep` says about the samples of an earlier result.
#pragma once

#include <cstdint>
#include <vector>

#include "core/columns/placement.h"
#include "core/mesh/triangle_tree.h"
#include "nesots/request.h"

namespace nesots {

// The values of one of the list's other columns, or null.
[[nodiscard]] const std::vector<double>* ColumnOf(const PointList& list, std::string_view name);

// The nearest point of the mesh to each. The distance is zero where rounding explains it. Throws
// `Error` if the list is malformed, or lies on another surface.
[[nodiscard]] std::vector<TriangleTree::Hit> LocateEarlier(const PointList& earlier,
                                                           const Mesh& mesh);

// Each kept sample's earlier id or row, and higher numbers for the new ones.
[[nodiscard]] std::vector<uint64_t> InheritedIds(const PointList& earlier,
                                                 std::span<const Origin> origins);

// Each kept sample's earlier class, if it is one of these `classes`, and else `kNoClass`.
[[nodiscard]] std::vector<uint32_t> InheritedClasses(const PointList& earlier,
                                                     std::span<const Origin> origins,
                                                     size_t classes);

}  // namespace nesots
