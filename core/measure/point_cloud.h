#pragma once

#include <cstddef>
#include <memory>

#include "core/measure/measure.h"

namespace nesots {

// The density that a list of points stands for. It is estimated at the scale of `samples` samples,
// or at one that suits the list if that is zero. A point that is drawn several times is spread over
// a tiny ball, so that draws are distinct. In flat space, `size` is that of the domain.
[[nodiscard]] std::unique_ptr<Measure> MakePointCloudMeasure(const Space& space,
                                                             const PointList& list, size_t samples,
                                                             double size = 1);

}  // namespace nesots
