#include "core/domains/target.h"

#include "core/order/progressive.h"
#include "core/relax/cell.h"

namespace nesots {

// Each is in the folder or the file of its domain.
using TargetMaker = std::unique_ptr<Target>(const Request&);
TargetMaker MakeCurvedTarget, MakeSurfaceTarget, MakeBoxTarget, MakeVolumeTarget, MakeCloudTarget;

std::unique_ptr<Target> MakeTarget(const Request& request) {
  switch (request.domain) {
    case Domain::kMesh:
      return MakeSurfaceTarget(request);
    case Domain::kBox:
      return MakeBoxTarget(request);
    case Domain::kVolume:
      return MakeVolumeTarget(request);
    case Domain::kCloud:
      return MakeCloudTarget(request);
    default:
      return MakeCurvedTarget(request);
  }
}

std::unique_ptr<Cells> Target::MakeCells(const Request& /*request*/, size_t /*count*/,
                                         Progress& /*progress*/) const {
  return nullptr;
}

std::vector<uint32_t> Target::Order(const Places& places, Random random,
                                    const Progress& progress) const {
  return ProgressiveOrder(space(), Positions(places), random, progress);
}

}  // namespace nesots
