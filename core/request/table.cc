#include "core/request/table.h"

#include <algorithm>

namespace nesots {

bool DomainFacts::Takes(std::string_view option) const {
  return option == input || std::ranges::find(options, option) != options.end();
}

std::span<const DomainFacts> Domains() {
  using enum Coordinates;
  using enum Geometry;
  // clang-format off
  static const std::vector<DomainFacts> domains = {
      {"sphere", "", kSphere, 0, {kStandard},
       {"density", "start", "sliced method", "hull"}},
      {"projective", "", kProjective, 0, {kStandard, kAffine},
       {"density", "start", "sliced method"}},
      {"rotations", "", kProjective, 3, {kStandard, kWxyz, kMatrix},
       {"density", "start", "sliced method"}},
      {"hyperbolic", "", kHyperbolic, 0, {kStandard, kPoincare},
       {"density", "start", "sliced method"}},
      {"mesh", "mesh", kFlat, 2, {kStandard},
       {"density", "start", "sliced method", "hull", "sphere_map", "pose", "per_area",
        "min_distance", "keep", "select", "exposed", "slope", "height", "avoid", "align", "spin",
        "color", "carry"}},
      {"box", "", kFlat, 0, {kStandard},
       {"density", "start", "sliced method", "size", "periodic", "min_distance"}},
      {"volume", "mesh", kFlat, 3, {kStandard},
       {"start", "sliced method", "min_distance"}},
      {"cloud", "cloud", kFlat, 3, {kStandard},
       {"min_distance"}},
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
