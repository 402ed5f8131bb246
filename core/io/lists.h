// Gives the columns of a table their meaning.
#pragma once

#include "core/io/source.h"
#include "core/io/table.h"
#include "nesots/request.h"

namespace nesots {

using TableReader = Table (*)(const Source&, const TableQuery&);

[[nodiscard]] PointList ReadPointList(const Source& source, TableReader read,
                                      const Request& request);

[[nodiscard]] Weights ReadWeightList(const Source& source, TableReader read,
                                     const Request& request);

}  // namespace nesots
