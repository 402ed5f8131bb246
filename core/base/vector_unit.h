#pragma once

#include <string_view>

namespace nesots {

// Caps the kernels at the vector unit that the environment variable NESOTS_VECTOR_UNIT names, if it
// is set, and returns the one in use: "avx512", "avx2" or "scalar". Only the first call that
// succeeds reads the variable. Throws `Error` if it holds any other word.
std::string_view ChooseVectorUnit();

}  // namespace nesots
