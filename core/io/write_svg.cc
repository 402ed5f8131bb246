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
// Of more samples than this, a share tells the size of the dots.
constexpr size_t kMostRadii = 1 << 20;

// All dots have one size, since it is their number that gives the tone.
double DotRadius(const WholeTable& table, Scene& scene, double area) {
  const Group radius = scene.Find({"radius"});
  if (radius.empty() || table.count == 0) {
    return kDotSize * std::sqrt(area / (std::numbers::pi * std::max<size_t>(table.count, 1)));
  }
  const size_t step = (table.count - 1) / kMostRadii + 1;
  std::vector<double> radii;
  size_t row = 0;
  scene.ForEachPiece(table, radius, [&] {
    for (; row < scene.size(); row += step) radii.push_back(RealAt(radius[0], row));
    row -= scene.size();
  });
  const auto low = radii.begin() + static_cast<ptrdiff_t>(kCrowded * radii.size());
  std::ranges::nth_element(radii, low);
  return kDotSize * *low;
}

double Reach(const WholeTable& table, Scene& scene, size_t axis) {
  double reach = 0;
  scene.ForEachPiece(table, {}, [&] {
    for (size_t row = 0; row < scene.size(); ++row) {
      reach = std::max(reach, RealAt(scene.place()[axis], row));
    }
  });
  return table.count > 0 ? reach : 1;
}

}  // namespace

void WriteSvg(const WholeTable& table, const WriteOptions& options, std::ostream& out) {
  if (table.piece.coordinate_columns != 2) {
    throw BadInput("SVG holds 2 coordinates a point, and these have {}",
                   table.piece.coordinate_columns);
  }
  Scene scene(table.piece);
  const Group& place = scene.place();
  auto [width, height] = options.page;
  const bool has_page = width > 0 && height > 0;
  if (!has_page) {
    width = Reach(table, scene, 0);
    height = Reach(table, scene, 1);
  }
  const double radius = DotRadius(table, scene, width * height);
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
  scene.ForEachPiece(table, color, [&] { WriteRows(scene.size(), 4, put, out); });
  out << "</g>\n</svg>\n";
}

}  // namespace nesots
