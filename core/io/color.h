#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/io/source.h"

namespace nesots {

using Rgb = std::array<float, 3>;

// From sRGB to linear light, both with white at one.
[[nodiscard]] float DecodeSrgb(double value);

// The nearest sRGB level to linear light, of which white is at one.
[[nodiscard]] uint8_t SrgbByte(double linear);

// Makes sRGB colours linear. A `white` of zero stands for 1, or for 255 if any is brighter than
// that.
[[nodiscard]] std::vector<Rgb> LinearColors(std::vector<Rgb> colors, double white = 0);

// Makes pixels of the channel that the options ask for.
class PixelMaker {
 public:
  // Levels are raised to the power `gamma`, or for zero decoded from sRGB.
  PixelMaker(const ReadOptions& options, int white, double gamma = 0);

  // From red, green, blue and alpha.
  [[nodiscard]] Rgb operator()(size_t r, size_t g, size_t b, size_t a) const {
    return PixelOf({light_[r], light_[g], light_[b]}, static_cast<float>(a) / white_, channel_);
  }

  [[nodiscard]] static Rgb PixelOf(const Rgb& color, float alpha, ReadOptions::Channel channel) {
    using enum ReadOptions::Channel;
    if (channel == kAll) return {alpha * color[0], alpha * color[1], alpha * color[2]};
    if (channel == kColor) return color;
    const float value =
        channel == kAlpha ? alpha : color[static_cast<int>(channel) - static_cast<int>(kRed)];
    return {value, value, value};
  }

 private:
  ReadOptions::Channel channel_;
  float white_;
  std::vector<float> light_;
};

// Throws if the options ask for alpha. For pictures that have none.
void RefuseAlpha(const Source& source);

}  // namespace nesots
