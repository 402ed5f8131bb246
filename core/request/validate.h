// The rules of a request, stated once. All throw `Error`.
#pragma once

#include <cstddef>
#include <string_view>

#include "nesots/request.h"

namespace nesots {

// Refuses a number out of its range, and members that do not go together. Meshes and densities are
// checked where they become targets. Since every job begins here, it also calls `ChooseVectorUnit`.
void Validate(const Request& request);

// The part of that which holds before any file is read: inputs may be there, but empty.
void ValidateSettings(const Request& request);

// The part of that which says where the samples lie.
void ValidateDomain(const Request& request);

// Refuses an option that is not in the domain's row of the table.
void ValidateOption(Domain domain, std::string_view option);

// Fails the job if rounding or overflow in any stage has left one of these rows, of `count` in all,
// without a place.
void ValidateSamples(const Samples& rows, size_t count);

// The most samples that may be held whole.
[[nodiscard]] size_t CountLimit(const Request& request);

// The count, or the number of points that stand for one. Zero if it depends on the density.
[[nodiscard]] size_t GivenCount(const Request& request);

// Whether the count is as many as fit at the minimum distance.
[[nodiscard]] bool FillsUp(const Request& request);

}  // namespace nesots
