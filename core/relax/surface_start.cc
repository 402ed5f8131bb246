#include "core/relax/surface_start.h"

#include "core/atlas/surface_atlas.h"
#include "core/relax/landing.h"
#include "core/relax/start.h"

namespace nesots {

std::vector<SurfacePoint> StratifiedStart(const SurfaceMeasure& target, size_t count,
                                          std::span<const SurfacePoint> given, Random random) {
  SurfaceAtlas charts(target, count, {.atoms = 12, .nodes = 12}, random.Fork(0));
  charts.Connect();
  Start<2> start = StartIn(charts, count, given, 0, random.Fork(1));
  return Landed(charts, start.samples, 0, random.Fork(2));
}

}  // namespace nesots
