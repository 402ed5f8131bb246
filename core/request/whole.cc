#include "core/request/whole.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/request/table.h"
#include "core/request/validate.h"

namespace nesots {

// Lights serve integrals, and slices cut the error of diffuse shading to a fifth. That error falls
// with the count anyway, so the steps fade out over the four doublings up to one cell's samples.
int PolishSteps(const Request& request, size_t count) {
  constexpr std::array kForLights = {0, 40, 128};
  if (request.domain == Domain::kMesh) return 0;
  if (request.sliced.iterations > 0) return request.sliced.iterations;
  if (!std::holds_alternative<EnvironmentMap>(request.density)) return 0;
  const double share = std::clamp((16 - std::log2(static_cast<double>(count))) / 4, 0.0, 1.0);
  return static_cast<int>(share *
                          kForLights[std::min<size_t>(static_cast<size_t>(request.quality), 2)]);
}

bool IsOneCell(const Request& request) {
  const DomainFacts& facts = FactsOf(request.domain);
  const bool solid = (facts.dimension > 0 ? facts.dimension : request.dimension) == 3;
  const bool packed = request.pattern == Pattern::kPacked;
  const bool closed = request.periodic || facts.geometry == Geometry::kSphere ||
                      facts.geometry == Geometry::kProjective;
  const bool seamless = closed && std::holds_alternative<Uniform>(request.density);
  return request.quality == Quality::kBest ? packed || solid || seamless : packed && solid;
}

std::string_view WhyWhole(const Request& request, size_t count) {
  const bool has_charts =
      FactsOf(request.domain).dimension > 0 || request.dimension == 2 || request.dimension == 3;
  if (request.domain == Domain::kCloud) return "a cloud";
  if (request.method == Method::kSliced) return "the sliced method";
  if (!has_charts) return "this dimension";
  if (IsOneCell(request))
    return request.quality == Quality::kBest ? "the best quality" : "packing a solid";
  if (request.progressive) return "a progressive order";
  if (request.hull) return "a hull";
  if (request.start) return "refining start points";
  if (request.keep) return "keeping samples";
  if (FillsUp(request) && request.min_distance > 0) return "filling up to a minimum distance";
  return PolishSteps(request, count) > 0 ? "a sliced stage" : "";
}

}  // namespace nesots
