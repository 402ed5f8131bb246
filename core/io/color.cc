#include "core/io/color.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"

namespace nesots {

float DecodeSrgb(double value) {
  return static_cast<float>(value <= 0.04045 ? value / 12.92
                                             : std::pow((value + 0.055) / 1.055, 2.4));
}

uint8_t SrgbByte(double linear) {
  static const std::array<float, 255> steps = [] {
    std::array<float, 255> between;
    for (size_t k = 0; k < between.size(); ++k) between[k] = DecodeSrgb((k + 0.5) / 255);
    return between;
  }();
  return std::ranges::lower_bound(steps, linear) - steps.begin();
}

std::vector<Rgb> LinearColors(std::vector<Rgb> colors, double white) {
  if (white == 0) {
    // Baked light may pass one by a little.
    const auto in_bytes = [](const Rgb& color) { return std::ranges::max(color) >= 2; };
    white = std::ranges::any_of(colors, in_bytes) ? 255 : 1;
  }
  ParallelFor(colors.size(), 8192, [&](size_t i) {
    for (float& value : colors[i]) value = DecodeSrgb(value / white);
  });
  return colors;
}

PixelMaker::PixelMaker(const ReadOptions& options, int white, double gamma)
    : channel_(options.channel), white_(static_cast<float>(white)), light_(white + 1) {
  if (options.linear) gamma = 1;
  for (int level = 0; level <= white; ++level) {
    const double value = static_cast<double>(level) / white;
    light_[level] = gamma == 0 ? DecodeSrgb(value) : static_cast<float>(std::pow(value, gamma));
  }
}

void RefuseAlpha(const Source& source) {
  if (source.options().channel == ReadOptions::Channel::kAlpha) {
    throw source.Fault("the picture has no alpha channel");
  }
}

}  // namespace nesots
