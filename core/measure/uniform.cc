#include "core/measure/uniform.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"

namespace nesots {
namespace {

using std::numbers::pi;

// Maps a shifted lattice in the unit cube to a space by `place(cube_point, point)`. The first axis
// is evenly spaced; the others step by powers of the generalised golden ratio.
template <typename Place>
PointSet DrawLattice(const Space& space, size_t count, Random random, const Place& place) {
  const int axes = space.dimension;
  double ratio = 2;
  for (int i = 0; i < 60; ++i) ratio = std::pow(1 + ratio, 1.0 / axes);
  std::array<double, kMaxDimension> steps = {1 / static_cast<double>(count)};
  std::array<double, kMaxDimension> shifts = {steps[0] * std::lerp(0.25, 0.75, random.Uniform())};
  for (int axis = 1; axis < axes; ++axis) {
    steps[axis] = std::pow(ratio, -axis);
    shifts[axis] = random.Uniform();
  }
  // In high dimensions those steps are nearly equal and the lattice is poor. Square roots of primes
  // do better there.
  for (int axis = 1, prime = 2; axes > 4 && axis < axes; ++prime) {
    int divisor = 2;
    while (prime % divisor != 0) ++divisor;
    if (divisor == prime) steps[axis++] = std::sqrt(prime);
  }

  PointSet points(count, space.width());
  ParallelFor(count, 2048, [&](size_t i) {
    std::array<double, kMaxDimension> cube;
    for (int axis = 0; axis < axes; ++axis) {
      const double unwrapped = shifts[axis] + static_cast<double>(i) * steps[axis];
      cube[axis] = unwrapped - std::floor(unwrapped);
    }
    place(std::span<const double>(cube.data(), axes), points[i]);
  });
  return points;
}

// An equal-volume map from the cube to the sphere, or to one half of it. Each pair of coordinates
// is a circle, whose squared radius has a beta distribution.
void CubeToSphere(std::span<const double> cube, bool half, std::span<double> point) {
  double scale = 1;
  while (cube.size() > 2) {
    const double rest = std::pow(cube[0], 2 / static_cast<double>(cube.size() - 1));
    point[0] = scale * std::sqrt(1 - rest) * std::cos(2 * pi * cube[1]);
    point[1] = scale * std::sqrt(1 - rest) * std::sin(2 * pi * cube[1]);
    scale *= std::sqrt(rest);
    cube = cube.subspan(2);
    point = point.subspan(2);
  }
  double angle = (half ? pi : 2 * pi) * cube[0];
  if (cube.size() == 2) {
    const double height = 1 - (half ? 1 : 2) * cube[0];
    point[2] = scale * height;
    scale *= std::sqrt(1 - height * height);
    angle = 2 * pi * cube[1];
  }
  point[0] = scale * std::cos(angle);
  point[1] = scale * std::sin(angle);
}

// One chart that keeps volumes in proportion.
class EvenChart final : public Charts {
 public:
  using Map = std::function<void(Space::In cube, Space::Out point)>;

  EvenChart(int dimension, double volume, Map map)
      : dimension_(dimension), volume_(volume), map_(std::move(map)) {}

  void PointAt(uint32_t /*chart*/, const Vec3& cube, Space::Out point) const override {
    map_(Space::In(cube).first(dimension_), point);
  }

  [[nodiscard]] Contents Within(const ChartBox& box) const override {
    const double share = box.size[0] * box.size[1] * box.size[2];
    return {share, share * volume_};
  }

 private:
  int dimension_;
  double volume_;
  Map map_;
};

class WholeSpace final : public Measure {
 public:
  using Measure::Measure;

  [[nodiscard]] bool IsHomogeneous() const override { return true; }
  [[nodiscard]] bool IsUniform() const override { return true; }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    return DrawLattice(space(), count, random, Map());
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t /*samples*/) const override {
    const double volume = space().BallVolume(space().Diameter());
    return std::make_unique<EvenChart>(space().dimension, volume, Map());
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    std::vector<double> densities(points.size(), 1 / space().BallVolume(space().Diameter()));
    return densities;
  }

 private:
  [[nodiscard]] EvenChart::Map Map() const {
    return [half = space().geometry == Geometry::kProjective](Space::In cube, Space::Out point) {
      CubeToSphere(cube, half, point);
    };
  }
};

class HyperbolicBall final : public Measure {
 public:
  HyperbolicBall(const Space& space, double radius)
      : Measure(space), radius_(radius), volume_(space.BallVolume(radius)) {
    for (size_t k = 0; k <= kShells; ++k) {
      roots_[k] = Root(space.BallVolume(radius * static_cast<double>(k) / kShells) / volume_);
    }
  }

  [[nodiscard]] bool IsUniform() const override { return true; }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    return DrawLattice(space(), count, random, Map());
  }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t /*samples*/) const override {
    return std::make_unique<EvenChart>(space().dimension, volume_, Map());
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    std::vector<double> densities(points.size());
    const double rim = std::cosh(radius_);
    for (size_t i = 0; i < points.size(); ++i) {
      densities[i] = points[i].back() <= rim ? 1 / volume_ : 0;
    }
    return densities;
  }

 private:
  static constexpr size_t kShells = 512;

  [[nodiscard]] EvenChart::Map Map() const {
    return [this](Space::In cube, Space::Out point) {
      if (cube.size() == 1) {
        point[0] = std::sinh(radius_ * (2 * cube[0] - 1));
      } else {
        CubeToSphere(cube.subspan(1), false, point);
        const double reach = std::sinh(RadiusHolding(cube[0]));
        for (double& coordinate : point) coordinate *= reach;
      }
      space().Normalize(point);
    };
  }

  // Nearly linear in the radius, so it interpolates well.
  [[nodiscard]] double Root(double mass) const { return std::pow(mass, 1.0 / space().dimension); }

  [[nodiscard]] double RadiusHolding(double mass) const {
    const double root = Root(mass);
    const size_t k = std::upper_bound(roots_.begin() + 1, roots_.end() - 1, root) - roots_.begin();
    const double within = (root - roots_[k - 1]) / (roots_[k] - roots_[k - 1]);
    return radius_ * (static_cast<double>(k - 1) + within) / kShells;
  }

  double radius_;
  double volume_;
  std::array<double, kShells + 1> roots_;
};

}  // namespace

PointSet DrawInBox(std::span<const double> sides, size_t count, Random random) {
  // The evenly spaced axis is the longest.
  const size_t longest = std::ranges::max_element(sides) - sides.begin();
  return DrawLattice({Geometry::kFlat, static_cast<int>(sides.size())}, count, random,
                     [&](Space::In cube, Space::Out point) {
                       std::ranges::copy(cube, point.begin());
                       std::swap(point[0], point[longest]);
                       for (size_t k = 0; k < sides.size(); ++k) point[k] *= sides[k];
                     });
}

std::unique_ptr<Charts> MakeBoxChart(const std::vector<double>& sides) {
  const double volume = std::accumulate(sides.begin(), sides.end(), 1.0, std::multiplies());
  return std::make_unique<EvenChart>(sides.size(), volume,
                                     [sides](Space::In cube, Space::Out point) {
                                       for (size_t k = 0; k < sides.size(); ++k)
                                         point[k] = cube[k] * sides[k];
                                     });
}

std::unique_ptr<Measure> MakeUniformMeasure(const Space& space, double radius) {
  if (space.curvature() > 0) return std::make_unique<WholeSpace>(space);
  constexpr double kMinRadius = 1e-3;
  if (!(radius >= kMinRadius) || radius > kMaxHyperbolicRadius) {
    throw BadField("radius", "the radius is {}, but it must be from {} to {}", radius, kMinRadius,
                   kMaxHyperbolicRadius);
  }
  return std::make_unique<HyperbolicBall>(space, radius);
}

}  // namespace nesots
