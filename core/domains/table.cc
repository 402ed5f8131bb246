#include "core/domains/table.h"

#include <algorithm>

namespace nesots {

// Each is in the folder or the file of its domain.
MakeTarget MakeCurvedTarget, MakeSurfaceTarget, MakeBoxTarget, MakeVolumeTarget, MakeCloudTarget;

bool DomainFacts::Takes(std::string_view option) const {
  return option == input || std::ranges::find(options, option) != options.end();
}

std::span<const DomainFacts> Domains() {
  using enum Coordinates;
  using enum Geometry;
  // clang-format off
  static const std::vector<DomainFacts> domains = {
      {"sphere", "", kSphere, 0, {kStandard},
       {"density", "start", "sliced method", "hull"}, MakeCurvedTarget},
      {"projective", "", kProjective, 0, {kStandard, kAffine},
       {"density", "start", "sliced method"}, MakeCurvedTarget},
      {"rotations", "", kProjective, 3, {kStandard, kWxyz, kMatrix},
       {"density", "start", "sliced method"}, MakeCurvedTarget},
      {"hyperbolic", "", kHyperbolic, 0, {kStandard, kPoincare},
       {"density", "start", "sliced method"}, MakeCurvedTarget},
      {"mesh", "mesh", kFlat, 2, {kStandard},
       {"density", "start", "sliced method", "hull", "sphere_map", "pose", "per_area",
        "min_distance", "keep", "select", "exposed", "slope", "height", "avoid", "align", "spin",
        "color", "carry"}, MakeSurfaceTarget},
      {"box", "", kFlat, 0, {kStandard},
       {"density", "start", "sliced method", "size", "periodic", "min_distance"}, MakeBoxTarget},
      {"volume", "mesh", kFlat, 3, {kStandard},
       {"start", "sliced method", "min_distance"}, MakeVolumeTarget},
      {"cloud", "cloud", kFlat, 3, {kStandard},
       {"min_distance"}, MakeCloudTarget},
  };
  // clang-format on
  return domains;
}

const DomainFacts& FactsOf(Domain domain) { return Domains()[static_cast<size_t>(domain)]; }

Space SpaceOf(const Request& request) {
  const DomainFacts& facts = FactsOf(request.domain);
  if (!facts.input.empty()) return {Geometry::kFlat, 3};
  return {facts.geometry, facts.dimension > 0 ? facts.dimension : request.dimension};
}

}  // namespace nesots
