#include "core/analysis/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace nesots {
namespace {

constexpr double kLeft = 52;
constexpr double kRight = 585;
constexpr double kTop = 10;
constexpr double kBottom = 250;
constexpr size_t kMaxVertices = 2000;

// A range of values, widened to round ticks.
struct Axis {
  Axis(double least, double most, bool whole_ticks) {
    const double rough = std::max(most - least, 1e-30) / 6;
    const double unit = std::pow(10, std::floor(std::log10(rough)));
    for (const double factor : {10, 5, 2, 1}) {
      if (factor * unit >= rough) tick = factor * unit;
    }
    if (whole_ticks) tick = std::max(tick, 1.0);
    low = std::floor(least / tick) * tick;
    ticks = std::max(static_cast<int>(std::ceil((most - low) / tick)), 1);
  }

  [[nodiscard]] double Fraction(double value) const { return (value - low) / (ticks * tick); }

  double tick = 1;
  double low = 0;
  int ticks = 1;
};

}  // namespace

std::string Plot(const std::vector<Curve>& curves, std::string_view x_label, bool logarithmic) {
  const auto height_of = [&](double y) { return logarithmic ? std::log10(std::max(y, 1e-12)) : y; };
  double right = 0;
  double least = logarithmic ? 300 : 0;
  double most = -300;
  for (const Curve& curve : curves) {
    for (const double x : curve.x) right = std::max(right, x);
    for (const double y : curve.y) {
      least = std::min(least, height_of(y));
      most = std::max(most, height_of(y));
    }
  }
  const Axis across(0, right, false);
  const Axis up(least, std::max(least, most), logarithmic);
  const auto x_of = [&](double x) { return std::lerp(kLeft, kRight, across.Fraction(x)); };
  const auto y_of = [&](double height) { return std::lerp(kBottom, kTop, up.Fraction(height)); };

  std::string svg = R"(<svg viewBox="0 0 600 295" role="img">)";
  for (int k = 0; k <= up.ticks; ++k) {
    const double height = up.low + k * up.tick;
    svg += fmt::format(
        R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text x="{3}" y="{4:.1f}" text-anchor="end">{5:.3g}</text>)",
        kLeft, y_of(height), kRight, kLeft - 6, y_of(height) + 4,
        logarithmic ? std::pow(10, height) : height);
  }
  for (int k = 0; k <= across.ticks; ++k) {
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:.6g}</text>)",
                       x_of(k * across.tick), kBottom + 18, k * across.tick);
  }
  svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", (kLeft + kRight) / 2,
                     kBottom + 38, x_label);
  for (const Curve& curve : curves) {
    svg += fmt::format(R"(<polyline class="{}" points=")", curve.style);
    for (size_t i = 0; i < curve.x.size(); i += 1 + curve.x.size() / kMaxVertices) {
      svg += fmt::format("{:.1f},{:.1f} ", x_of(curve.x[i]), y_of(height_of(curve.y[i])));
    }
    svg += R"("/>)";
  }
  return svg + "</svg>";
}

}  // namespace nesots
