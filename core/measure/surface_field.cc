#include "core/measure/surface_field.h"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "core/base/errors.h"
#include "core/geometry/vec3.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

using Site = Weights::Site;

// The t in [0, 1] below which `fraction` of the density t ((1 - t) `apex` + t `base`) lies.
double SweepQuantile(double apex, double base, double fraction) {
  const double square = 3 * apex / (apex + 2 * base);
  const double cube = 1 - square;
  double t = std::sqrt(fraction);
  if (cube > 0.5) t = std::cbrt(fraction);
  for (int step = 0; step < 24; ++step) {
    const double excess = t * t * (square + cube * t) - fraction;
    if (std::abs(excess) <= 1e-10 * fraction) break;
    t -= excess / (t * (2 * square + 3 * cube * t));
  }
  return std::clamp(t, 0.0, 1.0);
}

// Linear on each triangle.
class LinearField final : public SurfaceField {
 public:
  // No `values` stand for a constant.
  LinearField(const Mesh& mesh, std::vector<double> values, Site site, double unit = 1)
      : mesh_(mesh), values_(std::move(values)), site_(site), unit_(unit) {}

  [[nodiscard]] bool IsConstant() const override { return values_.empty(); }

  [[nodiscard]] bool IsConstantOn(uint32_t triangle) const override {
    const auto [a, b, c] = CornerValues(triangle);
    return a == b && b == c;
  }

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    return Dot(CornerValues(point.triangle), point.weights);
  }

  [[nodiscard]] double MeanOver(const Facet& facet) const override {
    return values_.empty() ? 1 : At(facet.Centre());
  }

  void Warp(const Facet& facet, std::span<SurfacePoint> points) const override {
    WarpLinearly(mesh_, facet, facet.Restrict(CornerValues(facet.triangle)), points);
  }

  [[nodiscard]] double Unit() const override { return unit_; }

 private:
  [[nodiscard]] Vec3 CornerValues(uint32_t triangle) const {
    if (values_.empty()) return {1, 1, 1};
    if (site_ == Site::kVertex) {
      const auto& [a, b, c] = mesh_.triangles[triangle];
      return {values_[a], values_[b], values_[c]};
    }
    const double value = values_[PolygonOf(mesh_, triangle)];
    return {value, value, value};
  }

  const Mesh& mesh_;
  std::vector<double> values_;
  Site site_;
  double unit_;
};

Site CheckedSite(const Mesh& mesh, const Weights& weights) {
  const size_t count = weights.values.size();
  const size_t vertices = mesh.positions.size();
  const size_t faces = PolygonCount(mesh);
  const bool by_vertex = count == vertices && weights.site != Site::kFace;
  const bool by_face = count == faces && weights.site != Site::kVertex;
  if (by_vertex && by_face) {
    throw BadField("density",
                   "{}: {} has {} vertices and as many faces; say which of the two the weights "
                   "belong to",
                   weights.name, NameOf(mesh), count);
  }
  if (by_vertex) return Site::kVertex;
  if (by_face) return Site::kFace;
  std::string sites = fmt::format("{} vertices and {} faces", vertices, faces);
  if (weights.site == Site::kVertex) sites = fmt::format("{} vertices", vertices);
  if (weights.site == Site::kFace) sites = fmt::format("{} faces", faces);
  throw BadField("density", "{}: there are {} weights, but {} has {}", weights.name, count,
                 NameOf(mesh), sites);
}

std::unique_ptr<SurfaceField> MakeWeightField(const Mesh& mesh, Weights weights, bool invert) {
  if (weights.name.empty()) weights.name = "weights";
  const Site site = CheckedSite(mesh, weights);
  for (size_t i = 0; i < weights.values.size(); ++i) {
    const double value = weights.values[i];
    if (value >= 0 && std::isfinite(value)) continue;
    throw BadField("density", "{}: the weight is {}, but weights must be finite and not negative",
                   PlaceOf(weights.name, weights.lines, i),
                   std::isnan(value) ? "NaN" : fmt::format("{}", value));
  }
  if (invert) {
    for (double& value : weights.values) value = std::max(1 - value, 0.0);
  }
  const double largest = std::ranges::max(weights.values);
  if (largest == 0) {
    throw BadField("density", "{}: all weights are zero{}", weights.name,
                   invert ? " once they are inverted" : "");
  }
  for (double& value : weights.values) {
    value = value / largest < 1e-100 ? 0 : value / largest;  // Products of two stay normal.
  }
  return std::make_unique<LinearField>(mesh, std::move(weights.values), site, largest);
}

Weights PropertyWeights(const Mesh& mesh, const std::string& property) {
  std::string known;
  for (const Site site : {Site::kVertex, Site::kFace}) {
    for (const auto& [name, values] :
         site == Site::kVertex ? mesh.vertex_properties : mesh.face_properties) {
      if (name == property) return {fmt::format("{}: {}", NameOf(mesh), name), values, {}, site};
      known += (known.empty() ? "" : ", ") + name;
    }
  }
  throw BadField("density", "{} has no property \"{}\"; it has {}", NameOf(mesh), property,
                 known.empty() ? "none" : known);
}

}  // namespace

// Sweeps from the sharpest corner, so that points are evenly spaced along a needle.
void WarpLinearly(const Mesh& mesh, const Facet& facet, const Vec3& values,
                  std::span<SurfacePoint> points) {
  const bool constant = values[0] == values[1] && values[1] == values[2];
  const Vec3 scaled = (3 / (values[0] + values[1] + values[2])) * values;
  const Vec3 squares = OppositeSquares(facet.Positions(mesh));
  const auto apex = static_cast<int>(std::ranges::min_element(squares) - squares.begin());
  const int left = (apex + 1) % 3;
  const int right = (apex + 2) % 3;
  for (SurfacePoint& point : points) {
    const double along = std::clamp(point.weights[0], 1e-12, 1 - 1e-12);
    double across = point.weights[1];
    double t = std::sqrt(along);
    if (!constant) {
      t = SweepQuantile(scaled[apex], (scaled[left] + scaled[right]) / 2, along);
      across = LinearQuantile(scaled[apex] + t * (scaled[left] - scaled[apex]),
                              scaled[apex] + t * (scaled[right] - scaled[apex]), across);
    }
    point.weights[apex] = 1 - t;
    point.weights[left] = t * (1 - across);
    point.weights[right] = t * across;
    point = facet.At(point.weights);
  }
}

void WarpAmong(std::span<const double> masses, std::span<SurfacePoint> points,
               const std::function<void(size_t, std::span<SurfacePoint>)>& warp) {
  std::vector<double> before(masses.size() + 1);
  std::partial_sum(masses.begin(), masses.end(), before.begin() + 1);
  const auto mass_at = [&](size_t i) {
    return std::clamp(points[i].weights[0], 0.0, 1 - 1e-12) * before.back();
  };
  for (size_t first = 0, last = 0; first < points.size(); first = last) {
    const size_t term = std::ranges::upper_bound(before, mass_at(first)) - before.begin() - 1;
    for (;
         last < points.size() && mass_at(last) >= before[term] && mass_at(last) < before[term + 1];
         ++last) {
      points[last].weights[0] = (mass_at(last) - before[term]) / masses[term];
    }
    warp(term, points.subspan(first, last - first));
  }
}

std::unique_ptr<SurfaceField> MakeSurfaceField(const Mesh& mesh, const Density& density,
                                               bool invert) {
  if (std::holds_alternative<Uniform>(density)) {
    return std::make_unique<LinearField>(mesh, std::vector<double>(), Site::kVertex);
  }
  if (const auto* weights = std::get_if<Weights>(&density)) {
    return MakeWeightField(mesh, *weights, invert);
  }
  if (const auto* property = std::get_if<MeshProperty>(&density)) {
    return MakeWeightField(mesh, PropertyWeights(mesh, property->name), invert);
  }
  if (std::holds_alternative<MeanCurvature>(density)) return MakeCurvatureField(mesh);
  if (const auto* texture = std::get_if<Texture>(&density)) {
    return MakeTextureField(mesh, *texture, invert);
  }
  throw BadField("density",
                 "a point list or an environment map is no density on a mesh; give weights, a "
                 "texture, a property or the mean curvature");
}

}  // namespace nesots
