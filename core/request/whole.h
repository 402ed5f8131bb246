// The jobs that cannot go cell by cell.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "nesots/request.h"

namespace nesots {

// The steps of sliced transport that the default method takes after its forces, for `count`
// samples.
[[nodiscard]] int PolishSteps(const Request& request, size_t count);

// Whether the default method takes so many steps that no margin could hide the border of a cell.
[[nodiscard]] bool IsOneCell(const Request& request);

// What in the request needs all `count` samples at once, in words for an error; empty if nothing
// does. A target may turn out to need them all the same.
[[nodiscard]] std::string_view WhyWhole(const Request& request, size_t count);

// The end of an error for a set that is too large to hold.
[[nodiscard]] inline std::string Because(std::string_view why_whole) {
  return ", as " + std::string(why_whole) + " needs the whole set at once";
}

}  // namespace nesots
