// A picture's luminance through the UVs of a mesh, constant on each texel. A triangle is cut into
// bands along the picture's rows, and sums along each row give the mass of a band at once.
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/geometry/vec3.h"
#include "core/measure/image.h"
#include "core/measure/surface_field.h"
#include "core/measure/texels.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

// Bounds the work on meshes whose triangles repeat the picture many times.
constexpr size_t kBandBudget = size_t{1} << 26;

// A triangle in the picture, swept from its lowest corner (at 0) to its highest (at 1).
class Raster {
 public:
  // The part of a row that the triangle covers.
  struct Chord {
    std::array<Vec3, 2> weights;
    std::array<double, 2> x;
    double y;
  };

  Raster(const Vec3& x, const Vec3& y) : x_(x), y_(y) {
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
    constexpr int kFewest = 8;
    std::vector<double> cuts;
    cuts.reserve(3 * kFewest);
    cuts.assign({0, knee_, 1});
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
  TextureField(const Mesh& mesh, const Texture& texture, bool invert)
      : mesh_(mesh),
        texels_(texture, invert, mesh.uvs),
        most_bands_(std::clamp<size_t>(kBandBudget / mesh.triangles.size(), 16, 1 << 15)) {}

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    return texels_.At(Dot(point.weights, Corners(point.triangle, 0)),
                      Dot(point.weights, Corners(point.triangle, 1)));
  }

  [[nodiscard]] double MeanOver(uint32_t triangle) const override {
    const Raster raster(Corners(triangle, 0), Corners(triangle, 1));
    return MassesBefore(raster, raster.Cuts(most_bands_)).back();
  }

  void Warp(uint32_t triangle, std::span<SurfacePoint> points) const override {
    const Raster raster(Corners(triangle, 0), Corners(triangle, 1));
    const std::vector<double> cuts = raster.Cuts(most_bands_);
    const std::vector<double> masses = MassesBefore(raster, cuts);
    for (SurfacePoint& point : points) {
      const double wanted = std::clamp(point.weights[0], 1e-9, 1 - 1e-9) * masses.back();
      const size_t end = std::ranges::upper_bound(masses, wanted) - masses.begin();
      const double within =
          LinearQuantile(raster.Breadth(cuts[end - 1]), raster.Breadth(cuts[end]),
                         (wanted - masses[end - 1]) / (masses[end] - masses[end - 1]));
      Raster::Chord chord = raster.ChordAt(std::lerp(cuts[end - 1], cuts[end], within));
      if (MeanOf(chord) == 0) chord = raster.ChordAt((cuts[end - 1] + cuts[end]) / 2);
      const double across = texels_.Quantile(chord.x[0], chord.x[1], chord.y, point.weights[1]);
      point = {triangle, (1 - across) * chord.weights[0] + across * chord.weights[1]};
    }
  }

 private:
  // One coordinate of a triangle's corners, in texels.
  [[nodiscard]] Vec3 Corners(uint32_t triangle, int axis) const {
    const auto* uvs = &mesh_.uvs[3 * size_t{triangle}];
    const auto at = [&](int corner) { return texels_.FromUv(uvs[corner][axis], axis); };
    return {at(0), at(1), at(2)};
  }

  [[nodiscard]] double MeanOf(const Raster::Chord& chord) const {
    return texels_.Mean(chord.x[0], chord.x[1], chord.y);
  }

  // The mass below each cut, for a triangle of unit area.
  [[nodiscard]] std::vector<double> MassesBefore(const Raster& raster,
                                                 std::span<const double> cuts) const {
    std::vector<double> masses(cuts.size());
    for (size_t k = 1; k < cuts.size(); ++k) {
      const double middle = (cuts[k - 1] + cuts[k]) / 2;
      const double area = (cuts[k] - cuts[k - 1]) * raster.Breadth(middle);
      masses[k] = masses[k - 1] + (area > 1e-12 ? area * MeanOf(raster.ChordAt(middle)) : 0);
    }
    return masses;
  }

  const Mesh& mesh_;
  Texels texels_;
  size_t most_bands_;
};

}  // namespace

std::unique_ptr<SurfaceField> MakeTextureField(const Mesh& mesh, const Texture& texture,
                                               bool invert) {
  CheckUvs(mesh, NameOf(texture), "density");
  CheckTexture(texture, "density");
  return std::make_unique<TextureField>(mesh, texture, invert);
}

}  // namespace nesots
