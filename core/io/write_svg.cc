// Points of the plane as dots on a page, with y up.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <ostream>

#include "core/base/errors.h"
#include "core/io/color.h"
#include "core/io/writing.h"

namespace nesots {
namespace {

constexpr double kLongerSidePixels = 1024;
// Over the samples' radius. Dots of this size stay apart, and cover half of the darkest areas.
constexpr double kDotSize = 0.7;
// The share of the samples whose dots may be too large for them, so that a few do not decide.
constexpr double kCrowded = 0.05;

// All dots have one size, since it is their number that gives the tone.
double DotRadius(const Scene& scene, double area) {
  const Group radius = scene.Find({"radius"});
  if (radius.empty() || scene.size() == 0) {
    return kDotSize * std::sqrt(area / (std::numbers::pi * std::max<size_t>(scene.size(), 1)));
  }
  std::vector<double> radii(scene.size());
  for (size_t row = 0; row < radii.size(); ++row) radii[row] = RealAt(radius[0], row);
  const auto low = radii.begin() + static_cast<ptrdiff_t>(kCrowded * radii.size());
  std::ranges::nth_element(radii, low);
  return kDotSize * *low;
}

double Reach(const Column* axis, size_t rows) {
  double reach = 0;
  for (size_t row = 0; row < rows; ++row) reach = std::max(reach, RealAt(axis, row));
  return reach;
}

}  // namespace

void WriteSvg(const Piece& piece, const WriteOptions& options, std::ostream& out) {
  if (piece.rows.coordinate_columns != 2) {
    throw BadInput("SVG holds 2 coordinates a point, and these have {}",
                   piece.rows.coordinate_columns);
  }
  const Scene scene(piece.rows);
  const Group& place = scene.place();
  auto [width, height] = options.page;
  const bool has_page = width > 0 && height > 0;
  if (!has_page) {
    width = Reach(place[0], scene.size());
    height = Reach(place[1], scene.size());
  }
  const double radius = DotRadius(scene, width * height);
  if (!has_page) {
    width += radius;
    height += radius;
  }
  const double pixels = kLongerSidePixels / std::max(width, height);
  out << fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{:.6g}\" height=\"{:.6g}\" "
      "viewBox=\"0 0 {} {}\">\n<g transform=\"matrix(1 0 0 -1 0 {})\">\n",
      width * pixels, height * pixels, width, height, height);

  const std::string size = fmt::format("\" r=\"{:.4g}", radius);
  const Group color = scene.FindColor();
  const auto put = [&](size_t row, char* at) {
    at = PutNumber(RealAt(place[0], row), Put("<circle cx=\"", at));
    at = PutNumber(RealAt(place[1], row), Put("\" cy=\"", at));
    at = Put(size, at);
    if (!color.empty()) at = Put("\" fill=\"#", at);
    for (const Column* channel : color) {
      at = fmt::format_to(at, "{:02x}", SrgbByte(RealAt(channel, row)));
    }
    return Put("\"/>\n", at);
  };
  WriteRows(scene.size(), 4, put, out);
  out << "</g>\n</svg>\n";
}

}  // namespace nesots
