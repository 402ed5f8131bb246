// A picture's luminance through the UVs of a mesh, constant on each texel. A triangle is cut into
// bands along the picture's rows, and sums along each row give the mass of a band at once.
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/lat_long.h"
#include "core/geometry/vec3.h"
#include "core/measure/image.h"
#include "core/measure/surface_field.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

// Bounds the work on meshes whose triangles repeat the picture many times.
constexpr size_t kBandBudget = size_t{1} << 26;

size_t Wrapped(double place, size_t size) {
  const auto period = static_cast<int64_t>(size);
  const auto cell = static_cast<int64_t>(std::floor(place));
  return cell >= 0 && cell < period ? cell : (cell % period + period) % period;
}

// A picture that repeats, in texels from its bottom left corner.
class Texels {
 public:
  explicit Texels(const Image& image) : image_(image), sums_(image.pixels.size()) {
    ParallelFor(image.height, 16, [&](size_t row) {
      double sum = 0;
      for (size_t i = row * image.width; i < (row + 1) * image.width; ++i) {
        sums_[i] = sum += Luminance(image.pixels[i]);
      }
    });
  }

  [[nodiscard]] double At(double x, double y) const {
    return Luminance(image_.pixels[RowStart(y) + Wrapped(x, image_.width)]);
  }

  // The mean between two places of one row.
  [[nodiscard]] double Mean(double from, double to, double y) const {
    if (IsNarrow(from, to)) return At((from + to) / 2, y);
    const auto [before, after] = SumsAt(from, to, y);
    return std::max((after - before) / (to - from), 0.0);
  }

  // How far from one place to the other `fraction` of their mass lies. Requires a positive mean.
  [[nodiscard]] double Quantile(double from, double to, double y, double fraction) const {
    if (IsNarrow(from, to)) return fraction;
    const std::span<const double> row = RowSums(y);
    const auto [before, after] = SumsAt(from, to, y);
    const double wanted = before + std::clamp(fraction, 1e-6, 1 - 1e-6) * (after - before);
    const double repeats = std::floor(wanted / row.back());
    const double rest = wanted - repeats * row.back();
    const size_t x = std::upper_bound(row.begin(), row.end() - 1, rest) - row.begin();
    const double left = x == 0 ? 0 : row[x - 1];
    const double within = row[x] > left ? (rest - left) / (row[x] - left) : 0.5;
    const double place = (Repeats(from) + repeats) * Width() + static_cast<double>(x) + within;
    return std::clamp((place - from) / (to - from), 0.0, 1.0);
  }

 private:
  static bool IsNarrow(double from, double to) {
    return std::floor(from) == std::floor(to) || std::abs(to - from) < 1e-9;
  }

  [[nodiscard]] double Width() const { return static_cast<double>(image_.width); }
  [[nodiscard]] double Repeats(double x) const { return std::floor(std::floor(x) / Width()); }

  [[nodiscard]] size_t RowStart(double y) const {
    return (image_.height - 1 - Wrapped(y, image_.height)) * image_.width;
  }

  [[nodiscard]] std::span<const double> RowSums(double y) const {
    return {&sums_[RowStart(y)], image_.width};
  }

  // The mass up to each place, from the start of the copy of the row in which `from` lies.
  [[nodiscard]] std::array<double, 2> SumsAt(double from, double to, double y) const {
    const std::span<const double> row = RowSums(y);
    const auto sum_at = [&](double place) {
      const size_t x = Wrapped(place, image_.width);
      const double left = x == 0 ? 0 : row[x - 1];
      return (Repeats(place) - Repeats(from)) * row.back() +
             (left + (place - std::floor(place)) * (row[x] - left));
    };
    return {sum_at(from), sum_at(to)};
  }

  const Image& image_;
  std::vector<double> sums_;  // Along each row, up to and including each texel.
};

// A triangle in the picture, swept from its lowest corner (at 0) to its highest (at 1).
class Sweep {
 public:
  // The part of a row that the triangle covers.
  struct Chord {
    std::array<Vec3, 2> weights;
    std::array<double, 2> x;
    double y;
  };

  Sweep(const Vec3& x, const Vec3& y) : x_(x), y_(y) {
    std::ranges::sort(order_, {}, [&](int corner) { return std::pair(y[corner], corner); });
    height_ = y[order_[2]] - y[order_[0]];
    knee_ = height_ > 0 ? (y[order_[1]] - y[order_[0]]) / height_ : 0.5;
  }

  // The derivative of the share of the area that has been swept.
  [[nodiscard]] double Breadth(double t) const {
    if (t == knee_) return 2;
    return 2 * (t < knee_ ? t / knee_ : (1 - t) / (1 - knee_));
  }

  [[nodiscard]] Chord ChordAt(double t) const {
    Chord chord = {};
    chord.weights[0][order_[0]] = 1 - t;
    chord.weights[0][order_[2]] = t;
    chord.weights[1][order_[1]] = Breadth(t) / 2;
    chord.weights[1][order_[t < knee_ ? 0 : 2]] = 1 - Breadth(t) / 2;
    chord.x = {Dot(chord.weights[0], x_), Dot(chord.weights[1], x_)};
    chord.y = y_[order_[0]] + t * height_;
    return chord;
  }

  // Where bands end: at the middle corner, and at the ends of rows or, if those are more than
  // `most`, as often as that. A triangle that spans few rows gets several bands in each.
  [[nodiscard]] std::vector<double> Cuts(size_t most) const {
    std::vector<double> cuts = {0, knee_, 1};
    constexpr int kFewest = 8;
    if (height_ < kFewest) {
      for (int k = 1; k < kFewest; ++k) cuts.push_back(static_cast<double>(k) / kFewest);
    }
    const double bottom = y_[order_[0]];
    // An irrational stride does not fall in step with the picture.
    const double stride = std::max(1.0, height_ / static_cast<double>(most) * std::numbers::sqrt2);
    const double first = std::floor(bottom) + 1 - bottom;
    for (int k = 0; first + k * stride < height_; ++k)
      cuts.push_back((first + k * stride) / height_);
    std::ranges::sort(cuts);
    return cuts;
  }

 private:
  Vec3 x_;
  Vec3 y_;
  std::array<int, 3> order_ = {0, 1, 2};
  double height_ = 0;
  double knee_ = 0;  // Where the sweep passes the middle corner.
};

class TextureField final : public SurfaceField {
 public:
  TextureField(const Mesh& mesh, const Image& image)
      : mesh_(mesh),
        image_(image),
        texels_(image),
        most_bands_(std::clamp<size_t>(kBandBudget / mesh.triangles.size(), 16, 1 << 15)) {}

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    return texels_.At(Dot(point.weights, Corners(point.triangle, 0)),
                      Dot(point.weights, Corners(point.triangle, 1)));
  }

  [[nodiscard]] double MeanOver(uint32_t triangle) const override {
    const Sweep sweep(Corners(triangle, 0), Corners(triangle, 1));
    return MassesBefore(sweep, sweep.Cuts(most_bands_)).back();
  }

  void Warp(const Lattice& lattice, uint32_t triangle,
            std::span<SurfacePoint> points) const override {
    const Sweep sweep(Corners(triangle, 0), Corners(triangle, 1));
    const std::vector<double> cuts = sweep.Cuts(most_bands_);
    const std::vector<double> masses = MassesBefore(sweep, cuts);
    for (size_t i = 0; i < points.size(); ++i) {
      const double wanted = std::clamp(lattice.Along(i), 1e-9, 1 - 1e-9) * masses.back();
      const size_t end = std::ranges::upper_bound(masses, wanted) - masses.begin();
      const double within =
          LinearQuantile(sweep.Breadth(cuts[end - 1]), sweep.Breadth(cuts[end]),
                         (wanted - masses[end - 1]) / (masses[end] - masses[end - 1]));
      Sweep::Chord chord = sweep.ChordAt(std::lerp(cuts[end - 1], cuts[end], within));
      if (MeanOf(chord) == 0) chord = sweep.ChordAt((cuts[end - 1] + cuts[end]) / 2);
      const double across = texels_.Quantile(chord.x[0], chord.x[1], chord.y, lattice.Across(i));
      points[i] = {triangle, (1 - across) * chord.weights[0] + across * chord.weights[1]};
    }
  }

 private:
  // One coordinate of a triangle's corners, in texels.
  [[nodiscard]] Vec3 Corners(uint32_t triangle, int axis) const {
    const auto* uvs = &mesh_.uvs[3 * size_t{triangle}];
    return static_cast<double>(axis == 0 ? image_.width : image_.height) *
           Vec3{uvs[0][axis], uvs[1][axis], uvs[2][axis]};
  }

  [[nodiscard]] double MeanOf(const Sweep::Chord& chord) const {
    return texels_.Mean(chord.x[0], chord.x[1], chord.y);
  }

  // The mass below each cut, for a triangle of unit area.
  [[nodiscard]] std::vector<double> MassesBefore(const Sweep& sweep,
                                                 std::span<const double> cuts) const {
    std::vector<double> masses(cuts.size());
    for (size_t k = 1; k < cuts.size(); ++k) {
      const double middle = (cuts[k - 1] + cuts[k]) / 2;
      const double area = (cuts[k] - cuts[k - 1]) * sweep.Breadth(middle);
      masses[k] = masses[k - 1] + (area > 1e-12 ? area * MeanOf(sweep.ChordAt(middle)) : 0);
    }
    return masses;
  }

  const Mesh& mesh_;
  const Image& image_;
  Texels texels_;
  size_t most_bands_;
};

}  // namespace

std::unique_ptr<SurfaceField> MakeTextureField(const Mesh& mesh, const Image& image) {
  CheckUvs(mesh, image.name, "density");
  CheckImage(image);
  if (std::ranges::all_of(image.pixels, [](const auto& rgb) { return Luminance(rgb) == 0; })) {
    throw BadField("density", "{}: the texture is all black", image.name);
  }
  return std::make_unique<TextureField>(mesh, image);
}

}  // namespace nesots
