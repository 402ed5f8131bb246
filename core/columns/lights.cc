#include "core/columns/lights.h"

#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "core/base/parallel.h"
#include "core/geometry/lat_long.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

Vec3 Widened(const std::array<float, 3>& rgb) { return {rgb[0], rgb[1], rgb[2]}; }

Vec3 IntegralOf(const Image& image) {
  std::vector<Vec3> rows(image.height);
  ParallelFor(image.height, 64, [&](size_t y) {
    Vec3 sum = {};
    for (size_t x = 0; x < image.width; ++x) sum = sum + Widened(image.pixels[y * image.width + x]);
    rows[y] = PixelSolidAngle(image, y) * sum;
  });
  Vec3 integral = {};
  for (const Vec3& row : rows) integral = integral + row;
  return integral;
}

// The colour from a direction, scaled to a luminance of one.
Vec3 Tint(const EnvironmentMap& map, const Vec3& direction, bool two_sided) {
  const std::array<float, 3>& front = map.image.pixels[PixelOf(direction, map)];
  const std::array<float, 3> back =
      two_sided ? map.image.pixels[PixelOf(-1 * direction, map)] : std::array<float, 3>{};
  const double luminance = Luminance(front) + Luminance(back);
  return luminance > 0 ? (1 / luminance) * (Widened(front) + Widened(back)) : Vec3{};
}

// A colour that no sample met is shared equally.
void ScaleToSum(std::vector<double>& shares, double total) {
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) {
    share = sum > 0 ? share / sum * total : total / static_cast<double>(shares.size());
  }
}

}  // namespace

std::vector<std::vector<double>> LightColumns(const EnvironmentMap& map, const PointSet& directions,
                                              uint64_t count, bool two_sided) {
  std::vector columns(5, std::vector<double>(directions.size()));
  const auto shares = std::span(columns).last(3);
  ParallelFor(directions.size(), 2048, [&](size_t i) {
    const Vec3 direction = {directions[i][0], directions[i][1], directions[i][2]};
    const std::array<double, 2> place = LatLongOf(direction, map.convention);
    columns[0][i] = place[0];
    columns[1][i] = place[1];
    const Vec3 tint = Tint(map, direction, two_sided);
    for (size_t channel = 0; channel < 3; ++channel) shares[channel][i] = tint[channel];
  });
  const Vec3 integral = IntegralOf(map.image);
  // Some of a set's lights do not tell what the others have. So many meet the sums by themselves.
  const double each = Luminance({static_cast<float>(integral[0]), static_cast<float>(integral[1]),
                                 static_cast<float>(integral[2])}) /
                      static_cast<double>(count);
  for (size_t channel = 0; channel < 3; ++channel) {
    if (directions.size() == count) {
      ScaleToSum(shares[channel], integral[channel]);
    } else {
      for (double& share : shares[channel]) share *= each;
    }
  }
  return columns;
}

}  // namespace nesots
