#include "core/measure/texels.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/lat_long.h"
#include "core/measure/image.h"

namespace nesots {
namespace {

// `std::floor` is a call on processors that the build must allow for. UVs are far from overflow.
int64_t Floor(double x) {
  const auto whole = static_cast<int64_t>(x);
  return whole - (static_cast<double>(whole) > x ? 1 : 0);
}

size_t Wrapped(double place, size_t size) {
  const auto period = static_cast<int64_t>(size);
  const int64_t cell = Floor(place);
  return cell >= 0 && cell < period ? cell : (cell % period + period) % period;
}

bool IsNarrow(double from, double to) {
  return Floor(from) == Floor(to) || std::abs(to - from) < 1e-9;
}

}  // namespace

Texels::Texels(const Texture& texture, bool invert, std::span<const std::array<float, 2>> uvs)
    : invert_(invert),
      tile_size_{texture.image.width, texture.image.height},
      size_(tile_size_),
      tiles_{&texture.image} {
  if (!texture.tiles.empty()) LayOutTiles(texture, uvs);
  sums_.resize(size_[0] * size_[1]);
  ParallelFor(size_[1], 16, [&](size_t row) {
    double sum = 0;
    for (size_t x = 0; x < size_[0]; ++x) sums_[row * size_[0] + x] = sum += Value(x, row);
  });
  for (size_t row = 1; row <= size_[1]; ++row) {
    if (sums_[row * size_[0] - 1] > 0) return;
  }
  throw BadField("density", "{}: the texture is all black{}{}", NameOf(texture),
                 texture.tiles.empty() ? "" : " in the tiles that the UVs reach",
                 invert ? " once it is inverted" : "");
}

void Texels::LayOutTiles(const Texture& texture, std::span<const std::array<float, 2>> uvs) {
  constexpr double kRounding = 1e-5;  // A UV on a tile's edge does not reach the next.
  constexpr double kMostTiles = 4096;
  std::array<double, 2> counts;
  for (int axis = 0; axis < 2; ++axis) {
    const auto [low, high] = std::ranges::minmax(uvs, {}, [&](auto uv) { return uv[axis]; });
    origin_[axis] = std::floor(low[axis] + kRounding);
    counts[axis] = std::max(std::ceil(high[axis] - kRounding) - origin_[axis], 1.0);
  }
  if (counts[0] * counts[1] > kMostTiles) {
    throw BadField("density", "{}: the UVs span {} x {} tiles, which is no UDIM layout",
                   NameOf(texture), counts[0], counts[1]);
  }
  tiles_.clear();
  for (int v = 0; v < counts[1]; ++v) {
    for (int u = 0; u < counts[0]; ++u) {
      tiles_.push_back(TileAt(texture, origin_[0] + u, origin_[1] + v));
    }
  }
  size_t pixels = 0;
  tile_size_ = {1, 1};
  for (const auto& [number, image] : texture.tiles) {
    pixels += image.pixels.size();
    tile_size_ = {std::max(tile_size_[0], image.width), std::max(tile_size_[1], image.height)};
  }
  // A few fine tiles among many coarse or missing ones must not take more than their own memory.
  while (tiles_.size() * tile_size_[0] * tile_size_[1] > 2 * pixels + (1 << 22)) {
    for (size_t& side : tile_size_) side = (side + 1) / 2;
  }
  for (int axis = 0; axis < 2; ++axis) {
    size_[axis] = static_cast<size_t>(counts[axis]) * tile_size_[axis];
  }
}

double Texels::Value(size_t column, size_t row) const {
  const auto [width, height] = tile_size_;
  const Image* image = tiles_[0];
  if (tiles_.size() > 1) {
    image = tiles_[row / height * (size_[0] / width) + column / width];
    column %= width;
    row %= height;
  }
  if (image == nullptr) return invert_ ? 1 : 0;
  if (image->width != width) column = (2 * column + 1) * image->width / (2 * width);
  if (image->height != height) row = (2 * row + 1) * image->height / (2 * height);
  const double value = Luminance(image->pixels[(image->height - 1 - row) * image->width + column]);
  if (!invert_) return value;
  return value < 1 - 1e-6 ? 1 - value : 0;  // White may have been rounded.
}

double Texels::At(double x, double y) const {
  return Value(Wrapped(x, size_[0]), Wrapped(y, size_[1]));
}

double Texels::Mean(double from, double to, double y) const {
  if (IsNarrow(from, to)) return At((from + to) / 2, y);
  const auto [before, after] = SumsAt(from, to, y);
  return std::max((after - before) / (to - from), 0.0);
}

double Texels::Quantile(double from, double to, double y, double fraction) const {
  if (IsNarrow(from, to)) return fraction;
  const std::span<const double> row = RowSums(y);
  const auto [before, after] = SumsAt(from, to, y);
  const double wanted = before + std::clamp(fraction, 1e-6, 1 - 1e-6) * (after - before);
  const auto repeats = static_cast<double>(Floor(wanted / row.back()));
  const double rest = wanted - repeats * row.back();
  auto first = row.begin();
  auto last = row.end() - 1;
  if (Repeats(from) == Repeats(to)) {
    first = row.begin() + static_cast<int64_t>(Wrapped(std::min(from, to), size_[0]));
    last = row.begin() + static_cast<int64_t>(Wrapped(std::max(from, to), size_[0]));
  }
  const size_t x = std::upper_bound(first, last, rest) - row.begin();
  const double left = x == 0 ? 0 : row[x - 1];
  const double within = row[x] > left ? (rest - left) / (row[x] - left) : 0.5;
  const double place =
      (Repeats(from) + repeats) * static_cast<double>(size_[0]) + static_cast<double>(x) + within;
  return std::clamp((place - from) / (to - from), 0.0, 1.0);
}

double Texels::Repeats(double x) const {
  const auto width = static_cast<double>(size_[0]);
  return x >= 0 && x < width ? 0 : std::floor(std::floor(x) / width);
}

std::span<const double> Texels::RowSums(double y) const {
  return {&sums_[Wrapped(y, size_[1]) * size_[0]], size_[0]};
}

std::array<double, 2> Texels::SumsAt(double from, double to, double y) const {
  const std::span<const double> row = RowSums(y);
  const auto sum_at = [&](double place, double repeats) {
    const size_t x = Wrapped(place, size_[0]);
    const double left = x == 0 ? 0 : row[x - 1];
    const double within = left + (place - static_cast<double>(Floor(place))) * (row[x] - left);
    return repeats == 0 ? within : repeats * row.back() + within;
  };
  return {sum_at(from, 0), sum_at(to, Repeats(to) - Repeats(from))};
}

}  // namespace nesots
