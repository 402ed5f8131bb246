#include "core/measure/environment.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/lat_long.h"
#include "core/geometry/vec3.h"
#include "core/measure/image.h"

namespace nesots {
namespace {

using std::numbers::pi;

// A part of the picture, in pixels. Within a row, y is linear in solid angle.
struct Patch {
  std::array<double, 2> low;
  std::array<double, 2> high;
};

// A summed-area table: the mass of any window in constant time.
class MassTable {
 public:
  // `folded` moves the lower half of the picture to the opposite directions.
  MassTable(const Image& image, bool folded)
      : size_{image.width, folded ? image.height / 2 : image.height},
        sums_((size_[0] + 1) * (size_[1] + 1)),
        image_(image) {
    const size_t width = image.width;
    for (size_t y = 0; y < size_[1]; ++y) {
      solid_angles_.push_back(PixelSolidAngle(image, y));
      double* above = &sums_[y * (width + 1) + 1];
      double sum = 0;
      for (size_t x = 0; x < width; ++x) {
        sum += MassOfPixel(x, y);
        above[x + width + 1] = above[x] + sum;
      }
    }
  }

  [[nodiscard]] double total() const { return sums_.back(); }

  [[nodiscard]] double MassOfPixel(size_t x, size_t y) const {
    const auto at = [&](size_t column, size_t row) {
      return Luminance(image_.pixels[row * size_[0] + column]);
    };
    const bool folded = size_[1] < image_.height;
    return solid_angles_[y] *
           (at(x, y) + (folded ? at((x + size_[0] / 2) % size_[0], image_.height - 1 - y) : 0));
  }

  [[nodiscard]] double MassOf(const Patch& window) const {
    const auto [low, high] = window;
    const double mass =
        SumAt(high) - SumAt({low[0], high[1]}) - SumAt({high[0], low[1]}) + SumAt(low);
    if (mass > 1e-10 * total()) return mass;
    double sum = 0;  // The table's rounding would swamp so little.
    const auto overlap = [&](size_t cell, int axis) {
      const auto edge = static_cast<double>(cell);
      return std::min(edge + 1, window.high[axis]) - std::max(edge, window.low[axis]);
    };
    for (auto y = static_cast<size_t>(low[1]); y < size_[1] && overlap(y, 1) > 0; ++y) {
      for (auto x = static_cast<size_t>(low[0]); x < size_[0] && overlap(x, 0) > 0; ++x) {
        sum += overlap(x, 0) * overlap(y, 1) * MassOfPixel(x, y);
      }
    }
    return sum;
  }

  [[nodiscard]] Patch Whole() const {
    return {{0, 0}, {static_cast<double>(size_[0]), static_cast<double>(size_[1])}};
  }

  // The place along `axis` before which `fraction` of the window's mass lies.
  [[nodiscard]] double Quantile(const Patch& window, int axis, double fraction) const {
    const auto mass_before = [&](double place) {
      std::array<double, 2> near = window.low;
      std::array<double, 2> far = window.high;
      near[axis] = far[axis] = place;
      return SumAt(far) - SumAt(near);
    };
    std::pair low(window.low[axis], mass_before(window.low[axis]));
    std::pair high(window.high[axis], mass_before(window.high[axis]));
    const double wanted = std::lerp(low.second, high.second, fraction);
    while (std::floor(low.first) + 1 < high.first) {
      const double edge = std::floor((std::floor(low.first) + std::ceil(high.first)) / 2);
      const double mass = mass_before(edge);
      (mass < wanted ? low : high) = {edge, mass};
    }
    const double within =
        high.second > low.second ? (wanted - low.second) / (high.second - low.second) : 0.5;
    return std::lerp(low.first, high.first, std::clamp(within, 1e-6, 1 - 1e-6));
  }

 private:
  [[nodiscard]] double SumAt(const std::array<double, 2>& place) const {
    const size_t x = std::min(static_cast<size_t>(place[0]), size_[0] - 1);
    const size_t y = std::min(static_cast<size_t>(place[1]), size_[1] - 1);
    const double* top = &sums_[y * (size_[0] + 1) + x];
    const double* bottom = top + size_[0] + 1;
    const double across = place[0] - static_cast<double>(x);
    const double upper = top[0] + across * (top[1] - top[0]);
    const double lower = bottom[0] + across * (bottom[1] - bottom[0]);
    return upper + (place[1] - static_cast<double>(y)) * (lower - upper);
  }

  std::array<size_t, 2> size_;
  std::vector<double> sums_;
  const Image& image_;
  std::vector<double> solid_angles_;  // Of a pixel in each row.
};

class Environment final : public Measure {
 public:
  Environment(const Space& space, const EnvironmentMap& map)
      : Measure(space),
        map_(map),
        projective_(space.geometry == Geometry::kProjective),
        table_(map.image, projective_ && map.image.width % 2 == 0 && map.image.height % 2 == 0) {
    if (table_.total() == 0) throw BadField("density", "{}: the map is all black", map.image.name);
    for (size_t y = 0; y <= map.image.height; ++y) {
      row_tops_.push_back(
          std::cos(pi * static_cast<double>(y) / static_cast<double>(map.image.height)));
    }
  }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    PointSet points(count, 3);
    Fill(table_.Whole(), 0, count, random, points);
    return points;
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    std::vector<double> densities(points.size());
    ParallelFor(points.size(), 4096, [&](size_t i) {
      const Vec3 direction = {points[i][0], points[i][1], points[i][2]};
      const double opposite = projective_ ? LuminanceAt(-1 * direction) : 0;
      densities[i] = (LuminanceAt(direction) + opposite) / table_.total();
    });
    return densities;
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t /*samples*/) const override {
    return std::make_unique<PictureChart>(*this);
  }

 private:
  // The picture itself, as far as the table has it.
  class PictureChart final : public Charts {
   public:
    explicit PictureChart(const Environment& sky)
        : sky_(sky),
          pixels_(sky.table_.Whole().high),
          left_(DirectionAt(0, 0.5, sky.map_.convention)),
          quarter_(DirectionAt(0.25, 0.5, sky.map_.convention)),
          top_(DirectionAt(0, 0, sky.map_.convention)) {}

    void PointAt(uint32_t /*chart*/, const Vec3& cube, Space::Out point) const override {
      const double height = sky_.HeightAt(cube[1] * pixels_[1]);
      const Vec3 level = std::cos(2 * pi * cube[0]) * left_ + std::sin(2 * pi * cube[0]) * quarter_;
      std::ranges::copy(std::sqrt(std::max(1 - height * height, 0.0)) * level + height * top_,
                        point.begin());
    }

    [[nodiscard]] double DensityAt(uint32_t /*chart*/, const Vec3& cube) const override {
      const auto pixel = [&](int axis) {
        return std::min(cube[axis] * pixels_[axis], pixels_[axis] - 1);
      };
      return sky_.table_.MassOfPixel(pixel(0), pixel(1)) * pixels_[0] * pixels_[1] /
             sky_.table_.total();
    }

    [[nodiscard]] Contents Within(const ChartBox& box) const override {
      Patch window;
      for (const int axis : {0, 1}) {
        window.low[axis] = box.low[axis] * pixels_[axis];
        window.high[axis] = (box.low[axis] + box.size[axis]) * pixels_[axis];
      }
      const double band = sky_.HeightAt(window.low[1]) - sky_.HeightAt(window.high[1]);
      return {sky_.table_.MassOf(window) / sky_.table_.total(), 2 * pi * box.size[0] * band, false};
    }

   private:
    const Environment& sky_;
    std::array<double, 2> pixels_;
    Vec3 left_;
    Vec3 quarter_;
    Vec3 top_;
  };

  [[nodiscard]] double LuminanceAt(const Vec3& direction) const {
    return Luminance(map_.image.pixels[PixelOf(direction, map_)]);
  }

  // Halves the window's mass across its longer side until each part holds one of the points.
  void Fill(const Patch& window, size_t first, size_t count, const Random& random,
            PointSet& points) const {
    if (count <= 1) {
      if (count == 1) std::ranges::copy(PointIn(window, random.Fork(first)), points[first].begin());
      return;
    }
    const int axis = LongerAxis(window);
    const size_t half = count / 2;
    std::array<Patch, 2> parts = {window, window};
    parts[0].high[axis] = parts[1].low[axis] =
        table_.Quantile(window, axis, static_cast<double>(half) / static_cast<double>(count));
    const auto fill = [&](size_t part) {
      Fill(parts[part], first + part * half, part == 0 ? half : count - half, random, points);
    };
    if (count > 4096) {
      ParallelFor(2, 1, fill);
    } else {
      fill(0);
      fill(1);
    }
  }

  [[nodiscard]] int LongerAxis(const Patch& window) const {
    const double height = HeightAt((window.low[1] + window.high[1]) / 2);
    const double turn =
        2 * pi * (window.high[0] - window.low[0]) / static_cast<double>(map_.image.width);
    return turn * (1 - height * height) > HeightAt(window.low[1]) - HeightAt(window.high[1]) ? 0
                                                                                             : 1;
  }

  [[nodiscard]] double HeightAt(double y) const {
    const size_t row = std::min(static_cast<size_t>(y), map_.image.height - 1);
    return row_tops_[row] + (y - static_cast<double>(row)) * (row_tops_[row + 1] - row_tops_[row]);
  }

  // Near the window's median row, and near the median of that row, so never in a black pixel.
  [[nodiscard]] Vec3 PointIn(Patch window, Random random) const {
    const double y = table_.Quantile(window, 1, 0.45 + 0.1 * random.Uniform());
    window.low[1] = std::floor(y);
    window.high[1] = window.low[1] + 1;
    const double x = table_.Quantile(window, 0, 0.45 + 0.1 * random.Uniform());
    return DirectionAt(x / static_cast<double>(map_.image.width), std::acos(HeightAt(y)) / pi,
                       map_.convention);
  }

  const EnvironmentMap& map_;
  bool projective_;
  MassTable table_;
  std::vector<double>
      row_tops_;  // The cosine of the polar angle above each row, and below the last.
};

}  // namespace

std::unique_ptr<Measure> MakeEnvironmentMeasure(const Space& space, const EnvironmentMap& map) {
  if (space.curvature() <= 0 || space.dimension != 2) {
    throw BadField(
        "density",
        "{}: an environment map is a density on the sphere or projective space of dimension 2 only",
        map.image.name);
  }
  CheckImage(map.image);
  return std::make_unique<Environment>(space, map);
}

}  // namespace nesots
