#pragma once

#include <cstdint>
#include <span>

namespace nesots {

// Sorts in rising order with Highway's vectorised quicksort, on the calling thread. To carry a
// payload, pack it into the keys' low bits: Highway 1.0.3 corrupts tied key-value pairs on AVX2.
// Each call makes a system call for its pivots, so keep it out of inner loops.
void SortKeys(std::span<float> keys);  // None may be NaN.
void SortKeys(std::span<uint32_t> keys);
void SortKeys(std::span<uint64_t> keys);

}  // namespace nesots
