#include "core/analysis/canvas.h"

#include <png.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/base/errors.h"

namespace nesots {
namespace {

constexpr size_t kCellsAPixel = 2;  // Along each axis.

std::array<float, 3> ToFloats(const Colour& colour) {
  return {static_cast<float>(colour[0]), static_cast<float>(colour[1]),
          static_cast<float>(colour[2])};
}

// The first cell whose centre is at or after a place.
size_t CellFrom(double place, size_t cells) {
  return static_cast<size_t>(
      std::clamp(std::ceil(place * kCellsAPixel - 0.5), 0.0, static_cast<double>(cells)));
}

}  // namespace

Canvas::Canvas(size_t width, size_t height)
    : columns_(width * kCellsAPixel),
      rows_(height * kCellsAPixel),
      cells_(columns_ * rows_, {{1, 1, 1}, -INFINITY}) {}

template <typename Visit>
void Canvas::ForCells(double left, double top, double right, double bottom, const Visit& visit) {
  const auto centre = [](size_t cell) { return (static_cast<double>(cell) + 0.5) / kCellsAPixel; };
  const size_t first = CellFrom(left, columns_);
  const size_t last = CellFrom(right, columns_);
  for (size_t row = CellFrom(top, rows_), end = CellFrom(bottom, rows_); row < end; ++row) {
    for (size_t column = first; column < last; ++column) {
      visit(cells_[row * columns_ + column], centre(column), centre(row));
    }
  }
}

void Canvas::Paint(const std::function<Colour(double, double)>& colour) {
  ForCells(0, 0, INFINITY, INFINITY,
           [&](Cell& cell, double x, double y) { cell = {ToFloats(colour(x, y)), -INFINITY}; });
}

void Canvas::Triangle(const std::array<Vec3, 3>& corners, const Colour& colour, double from,
                      double to) {
  const Vec3& a = corners[0];
  const Vec3& b = corners[1];
  const Vec3& c = corners[2];
  const auto area = [](const Vec3& p, const Vec3& q, double x, double y) {
    return (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
  };
  const double whole = area(a, b, c[0], c[1]);
  if (whole == 0) return;
  const auto [left, right] = std::minmax({a[0], b[0], c[0]});
  const auto [top, bottom] = std::minmax({a[1], b[1], c[1]});
  ForCells(std::max(left, from), top, std::min(right, to), bottom,
           [&](Cell& cell, double x, double y) {
             const Vec3 weights = {area(b, c, x, y) / whole, area(c, a, x, y) / whole,
                                   area(a, b, x, y) / whole};
             const auto depth =
                 static_cast<float>(weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]);
             if (std::ranges::min(weights) >= 0 && depth > cell.depth)
               cell = {ToFloats(colour), depth};
           });
}

void Canvas::Dot(const Vec3& centre, double radius, const Colour& colour, double slack) {
  const size_t under =
      CellFrom(centre[1], rows_ - 1) * columns_ + CellFrom(centre[0], columns_ - 1);
  if (centre[2] + slack < cells_[under].depth) return;
  ForCells(centre[0] - radius, centre[1] - radius, centre[0] + radius, centre[1] + radius,
           [&](Cell& cell, double x, double y) {
             if (std::hypot(x - centre[0], y - centre[1]) <= radius) cell.colour = ToFloats(colour);
           });
}

std::string Canvas::Png() const {
  const size_t width = columns_ / kCellsAPixel;
  const size_t height = rows_ / kCellsAPixel;
  std::vector<float> sums(3 * width * height);
  for (size_t i = 0; i < cells_.size(); ++i) {
    const size_t pixel = i / columns_ / kCellsAPixel * width + i % columns_ / kCellsAPixel;
    for (size_t channel = 0; channel < 3; ++channel)
      sums[3 * pixel + channel] += cells_[i].colour[channel];
  }
  std::vector<uint8_t> bytes(sums.size());
  std::ranges::transform(sums, bytes.begin(), [](float sum) {
    return std::lround(255 * std::clamp(sum / (kCellsAPixel * kCellsAPixel), 0.0F, 1.0F));
  });

  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = static_cast<png_uint_32>(width),
                     .height = static_cast<png_uint_32>(height),
                     .format = PNG_FORMAT_RGB};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string png(size, '\0');
  if (png_image_write_to_memory(&image, png.data(), &size, 0, bytes.data(), 0, nullptr) == 0) {
    throw Failed("the preview could not be encoded: {}", image.message);
  }
  png.resize(size);
  return png;
}

}  // namespace nesots
