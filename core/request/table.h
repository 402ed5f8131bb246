// The one list of domains, which the command, the server and the pipeline all read.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "core/geometry/space.h"
#include "nesots/request.h"

namespace nesots {

struct DomainFacts {
  std::string_view name;
  std::string_view input;  // The member of `Request` that gives it a shape, if it needs one.
  Geometry geometry;       // Of the space that holds it. With an input, that is ordinary space.
  int dimension;           // Zero if the request chooses it.
  std::vector<Coordinates> coordinates;   // The standard ones first.
  std::vector<std::string_view> options;  // Those that it takes, of those that not all take.

  [[nodiscard]] bool Takes(std::string_view option) const;
};

// In the order of `Domain`.
[[nodiscard]] std::span<const DomainFacts> Domains();
[[nodiscard]] const DomainFacts& FactsOf(Domain domain);

// The space in which the request's samples have their positions.
[[nodiscard]] Space SpaceOf(const Request& request);

}  // namespace nesots
