// One reader for each format of picture. The pixels are linear, but may be negative or not finite.
#pragma once

#include <algorithm>
#include <span>

#include "core/io/source.h"
#include "nesots/data.h"

namespace nesots {

[[nodiscard]] Image ReadExr(const Source& source);
[[nodiscard]] Image ReadJpeg(const Source& source);
[[nodiscard]] Image ReadPng(const Source& source);
[[nodiscard]] Image ReadRadiance(const Source& source);
[[nodiscard]] Image ReadTiff(const Source& source);

// Puts right a picture whose file has its pixels in another order.
inline void Flip(Image& image, bool right_to_left, bool bottom_up) {
  // Reversing the whole picture also reverses each row.
  if (bottom_up) std::ranges::reverse(image.pixels);
  if (right_to_left == bottom_up) return;
  for (size_t y = 0; y < image.height; ++y) {
    std::ranges::reverse(std::span(image.pixels).subspan(y * image.width, image.width));
  }
}

}  // namespace nesots
