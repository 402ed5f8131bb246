#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "nesots/request.h"

namespace nesots {

// A texture's luminance as one picture that repeats, in texels from its bottom left corner. UDIM
// tiles are laid side by side as far as the UVs reach. It refers to the texture.
class Texels {
 public:
  // Throws `Error` if the picture is all black.
  Texels(const Texture& texture, bool invert, std::span<const std::array<float, 2>> uvs);

  // A coordinate of a UV, in texels.
  [[nodiscard]] double FromUv(double uv, int axis) const {
    return (uv - origin_[axis]) * static_cast<double>(tile_size_[axis]);
  }

  [[nodiscard]] double At(double x, double y) const;

  // The mean between two places of one row.
  [[nodiscard]] double Mean(double from, double to, double y) const;

  // How far from one place to the other `fraction` of their mass lies. Requires a positive mean.
  [[nodiscard]] double Quantile(double from, double to, double y, double fraction) const;

 private:
  void LayOutTiles(const Texture& texture, std::span<const std::array<float, 2>> uvs);
  [[nodiscard]] double Value(size_t column, size_t row) const;
  [[nodiscard]] double Repeats(double x) const;
  [[nodiscard]] std::span<const double> RowSums(double y) const;
  // The mass up to each place, from the start of the copy of the row in which `from` lies.
  [[nodiscard]] std::array<double, 2> SumsAt(double from, double to, double y) const;

  bool invert_;
  std::array<double, 2> origin_ = {};
  std::array<size_t, 2> tile_size_;
  std::array<size_t, 2> size_;
  std::vector<const Image*> tiles_;  // Row after row; null where one is missing.
  std::vector<double> sums_;         // Along each row, up to and including each texel.
};

}  // namespace nesots
