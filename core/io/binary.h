// Numbers in binary files.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace nesots {

static_assert(std::endian::native == std::endian::little);

template <typename T>
[[nodiscard]] T Load(const char* bytes, bool big_endian = false) {
  std::array<char, sizeof(T)> copy;
  std::copy_n(bytes, sizeof(T), copy.begin());
  if (big_endian) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

// Requires that many bytes.
template <typename T>
[[nodiscard]] T Load(std::string_view bytes) {
  return Load<T>(&bytes.front());
}

// The type of a number that a file's header declares.
struct Scalar {
  enum class Kind { kSigned, kUnsigned, kFloat };

  Kind kind = Kind::kFloat;
  size_t size = 4;  // 1, 2, 4 or 8 bytes; floats have at least 2.
  bool big_endian = false;

  [[nodiscard]] double Read(const char* bytes) const;

  // The value that stands for one in a colour or a normalised coordinate.
  [[nodiscard]] double Unit() const;

  // An integer over `Unit`, and not below -1.
  [[nodiscard]] double Normalized(double value) const {
    return kind == Kind::kFloat ? value : std::max(value / Unit(), -1.0);
  }
};

}  // namespace nesots
