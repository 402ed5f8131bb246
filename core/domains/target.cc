#include "core/domains/target.h"

#include "core/order/progressive.h"

namespace nesots {

std::vector<uint32_t> Target::Order(const Places& places, Random random,
                                    const Progress& progress) const {
  return ProgressiveOrder(space(), Positions(places), random, progress);
}

}  // namespace nesots
