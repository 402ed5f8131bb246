// The text is that of fmt's "{}". Laying out Dragonbox's digits with copies of a fixed size takes
// half the time, and that time is most of what a large text file costs.
#include "core/io/digits.h"

#include <dragonbox/dragonbox.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

namespace nesots {
namespace {

constexpr uint64_t kEightZeros = 0x3030303030303030;
constexpr uint64_t kHundredMillion = 100'000'000;
constexpr int kMostDigits = 17;

// The characters of a number below 10^8, the first in the lowest byte. Each step splits all the
// groups of digits at once, and divides by multiplying.
uint64_t EightDigits(uint64_t number) {
  const uint64_t fours = number / 10'000 | number % 10'000 << 32;
  const uint64_t hundreds = fours * 10'486 >> 20 & 0x0000007F0000007F;
  const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  const uint64_t tens = twos * 103 >> 10 & 0x000F000F000F000F;
  return (tens | (twos - 10 * tens) << 8) + kEightZeros;
}

// The digits of a positive number, with zeros before and after them.
class Digits {
 public:
  explicit Digits(uint64_t number) {
    const uint64_t high = number / kHundredMillion;
    const std::array<uint64_t, 2> words = {EightDigits(high % kHundredMillion),
                                           EightDigits(number % kHundredMillion)};
    text_.fill('0');
    text_[0] = static_cast<char>('0' + high / kHundredMillion);
    std::memcpy(&text_[1], words.data(), sizeof(words));
    const uint64_t first = words[0] ^ kEightZeros;
    const int zeros =
        first != 0 ? std::countr_zero(first) : 64 + std::countr_zero(words[1] ^ kEightZeros);
    size_ = text_[0] != '0' ? kMostDigits : 16 - zeros / 8;
  }

  [[nodiscard]] int size() const { return size_; }

  // Writes those from `begin` up to `end`.
  char* Put(int begin, int end, char* at) const {
    std::memcpy(at, &text_[kMostDigits - size_ + begin], kMostDigits);
    return at + (end - begin);
  }

 private:
  std::array<char, 2 * kMostDigits> text_;
  int size_;
};

char* PutExponent(int exponent, char* at) {
  *at++ = 'e';
  *at++ = exponent < 0 ? '-' : '+';
  if (std::abs(exponent) < 10) *at++ = '0';
  return std::to_chars(at, at + 3, std::abs(exponent)).ptr;
}

}  // namespace

char* PutNumber(double value, char* at) {
  if (!std::isfinite(value)) return fmt::format_to(at, "{}", value);
  *at = '-';
  at += std::signbit(value) ? 1 : 0;
  if (value == 0) return std::fill_n(at, 1, '0');

  const auto decimal = jkj::dragonbox::to_decimal(value, jkj::dragonbox::policy::sign::ignore);
  const Digits digits(decimal.significand);
  const int whole = digits.size() + decimal.exponent;  // How many come before the point.
  const bool scientific = whole < -3 || whole > 16;
  if (whole <= 0 && !scientific) {
    std::copy_n("0.000", 5, at);
    return digits.Put(0, digits.size(), at + 2 - whole);
  }
  const int point = scientific ? 1 : whole;
  at = digits.Put(0, point, at);
  if (point < digits.size()) {
    *at = '.';
    at = digits.Put(point, digits.size(), at + 1);
  }
  return scientific ? PutExponent(whole - 1, at) : at;
}

char* PutNumber(uint32_t value, char* at) { return std::to_chars(at, at + kNumberRoom, value).ptr; }

}  // namespace nesots
