// Numbers as text.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nesots {

// The room that `PutNumber` needs. It may scribble on more of it than the number takes.
inline constexpr size_t kNumberRoom = 48;

// Writes the shortest text that reads back to the same value, and returns its end.
char* PutNumber(double value, char* at);
char* PutNumber(uint32_t value, char* at);

}  // namespace nesots
