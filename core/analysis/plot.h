#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace nesots {

struct Curve {
  std::string_view style;  // A CSS class.
  std::vector<double> x;
  std::vector<double> y;
};

// An inline SVG line plot whose x axis starts at zero. The label is markup.
[[nodiscard]] std::string Plot(const std::vector<Curve>& curves, std::string_view x_label,
                               bool logarithmic);

}  // namespace nesots
