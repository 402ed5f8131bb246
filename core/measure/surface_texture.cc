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

  // Calls `visit(from, to)` for each band, upwards. Bands end at the middle corner, and at the ends
  // of rows or, if those are more than `most`, as often as that.
  template <typename Visit>
  void ForEachBand(size_t most, const Visit& visit) const {
    const double bottom = y_[order_[0]];
    // An irrational stride does not fall in step with the picture.
    const double stride = std::max(1.0, height_ / static_cast<double>(most) * std::numbers::sqrt2);
    // Where few rows span several columns, each row gets several bands.
    const bool one_column = std::floor(std::ranges::max(x_)) <= std::ranges::min(x_);
    const double longest = one_column ? 1 : 1.0 / 8;
    double row_end = std::floor(bottom) + 1 - bottom;
    for (double from = 0; from < 1;) {
      double to = std::min(from + longest, from < knee_ ? knee_ : 1);
      if (row_end < to * height_) {
        to = row_end / height_;
        row_end += stride;
      }
      if (to > from) visit(from, to);
      from = std::max(from, to);
    }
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

  [[nodiscard]] double MeanOver(const Facet& facet) const override {
    const Raster raster = RasterOf(facet);
    double mass = 0;
    raster.ForEachBand(most_bands_,
                       [&](double from, double to) { mass += MassBetween(raster, from, to); });
    return mass;
  }

  void Warp(const Facet& facet, std::span<SurfacePoint> points) const override {
    const Raster raster = RasterOf(facet);
    std::vector<double> cuts = {0};
    std::vector<double> masses = {0};  // Below each cut.
    raster.ForEachBand(most_bands_, [&](double from, double to) {
      cuts.push_back(to);
      masses.push_back(masses.back() + MassBetween(raster, from, to));
    });
    for (SurfacePoint& point : points) {
      const double wanted = std::clamp(point.weights[0], 1e-9, 1 - 1e-9) * masses.back();
      const size_t end = std::ranges::upper_bound(masses, wanted) - masses.begin();
      const double within =
          LinearQuantile(raster.Breadth(cuts[end - 1]), raster.Breadth(cuts[end]),
                         (wanted - masses[end - 1]) / (masses[end] - masses[end - 1]));
      Raster::Chord chord = raster.ChordAt(std::lerp(cuts[end - 1], cuts[end], within));
      if (MeanOf(chord) == 0) chord = raster.ChordAt((cuts[end - 1] + cuts[end]) / 2);
      const double across = texels_.Quantile(chord.x[0], chord.x[1], chord.y, point.weights[1]);
      point = facet.At((1 - across) * chord.weights[0] + across * chord.weights[1]);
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

  [[nodiscard]] Raster RasterOf(const Facet& facet) const {
    return {facet.Restrict(Corners(facet.triangle, 0)), facet.Restrict(Corners(facet.triangle, 1))};
  }

  // Of one band, for a facet of unit area.
  [[nodiscard]] double MassBetween(const Raster& raster, double from, double to) const {
    const double middle = (from + to) / 2;
    const double area = (to - from) * raster.Breadth(middle);
    return area > 1e-12 ? area * MeanOf(raster.ChordAt(middle)) : 0;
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
