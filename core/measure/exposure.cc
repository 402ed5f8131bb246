// Rays are cast once, from a grid on each triangle. Between its points the answer is interpolated.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/measure/mask.h"
#include "core/mesh/nearest_on_triangle.h"
#include "core/mesh/triangle_tree.h"

namespace nesots {
namespace {

// A buried point pays for all of them. They find an opening of about a hundredth of the sky.
constexpr int kRays = 64;
// These two are parts of the mesh's diagonal. Rays start above the rounding of floats in a file, so
// that faces that touch hide each other.
constexpr double kLift = 1e-6;
constexpr double kStep = 1.0 / 400;
// On a mesh whose area is many times its size, the step is longer.
constexpr double kMostGridPoints = 1 << 20;

// A Fibonacci lattice, in an order in which each direction is far from the last.
std::vector<Vec3> Directions() {
  std::vector<Vec3> directions;
  for (int k = 0; k < kRays; ++k) {
    const int i = k * 27 % kRays;
    const double z = 1 - (2.0 * i + 1) / kRays;
    const double angle = 2 * std::numbers::pi * std::numbers::phi * (i + 0.5);
    const double radius = std::sqrt(1 - z * z);
    directions.push_back({radius * std::cos(angle), radius * std::sin(angle), z});
  }
  return directions;
}

// Which points of one triangle are seen.
class Sightings {
 public:
  Sightings() = default;

  Sightings(const std::array<Vec3, 3>& corners, double step,
            const std::function<bool(const Vec3&)>& is_seen) {
    const Vec3 centre = (1.0 / 3) * (corners[0] + corners[1] + corners[2]);
    if (RadiusOf(corners) <= step) {
      all_seen_ = is_seen(centre);
      return;
    }
    const Vec3 squares = OppositeSquares(corners);
    const auto apex = std::ranges::max_element(squares) - squares.begin();
    origin_ = corners[(apex + 1) % 3];
    const Vec3 base = corners[(apex + 2) % 3] - origin_;
    const Vec3 height =
        corners[apex] - origin_ - Dot(corners[apex] - origin_, base) / Dot(base, base) * base;
    columns_ = static_cast<int>(Norm(base) / step) + 2;
    rows_ = static_cast<int>(Norm(height) / step) + 2;
    axes_ = {(1 / step) * Normalized(base), (1 / step) * Normalized(height)};
    std::vector<uint8_t> seen(static_cast<size_t>(columns_) * rows_);
    ParallelFor(seen.size(), 1024, [&](size_t k) {
      const auto [row, column] = std::div(static_cast<int>(k), columns_);
      const Vec3 point = origin_ + step * step * (column * axes_[0] + row * axes_[1]);
      const Vec3 foot = NearestOnTriangle(point, corners).weights;
      const Vec3 on = foot[0] * corners[0] + foot[1] * corners[1] + foot[2] * corners[2];
      // Not on the very edge, which may touch another face.
      seen[k] = is_seen(on + std::min(0.1 * step / Norm(centre - on), 1.0) * (centre - on));
    });
    all_seen_ = seen[0] != 0;
    if (std::ranges::count(seen, seen[0]) < std::ssize(seen)) MeasureDistances(seen, step);
  }

  [[nodiscard]] double Clearance(const Vec3& position) const {
    if (distances_.empty()) return all_seen_ ? INFINITY : -INFINITY;
    const double x = std::clamp(Dot(position - origin_, axes_[0]), 0.0, columns_ - 1.001);
    const double y = std::clamp(Dot(position - origin_, axes_[1]), 0.0, rows_ - 1.001);
    const auto column = static_cast<int>(x);
    const auto row = static_cast<int>(y);
    const auto along = [&](int at_row) {
      const double* pair = &distances_[at_row * columns_ + column];
      return pair[0] + (x - column) * (pair[1] - pair[0]);
    };
    return along(row) + (y - row) * (along(row + 1) - along(row));
  }

 private:
  // A sweep each way finds the number of steps along the axes to the nearest change.
  void MeasureDistances(std::span<const uint8_t> seen, double step) {
    distances_.assign(seen.size(), INFINITY);
    const auto size = static_cast<int>(seen.size());
    for (const int way : {1, -1}) {
      for (int k = way > 0 ? 0 : size - 1; k >= 0 && k < size; k += way) {
        const bool starts_row = k % columns_ == (way > 0 ? 0 : columns_ - 1);
        for (const int before : {starts_row ? -1 : k - way, k - way * columns_}) {
          if (before < 0 || before >= size) continue;
          distances_[k] =
              std::min(distances_[k], seen[k] == seen[before] ? distances_[before] + 1 : 0.5);
        }
      }
    }
    const double length = step / std::numbers::sqrt2;  // A diagonal counts as two steps.
    for (int k = 0; k < size; ++k) {
      distances_[k] = std::min<double>(distances_[k], size) * (seen[k] != 0 ? length : -length);
    }
  }

  bool all_seen_ = false;  // Where there are no distances.
  int columns_ = 0;
  int rows_ = 0;
  Vec3 origin_ = {};
  std::array<Vec3, 2> axes_ = {};  // They take a way to a number of steps.
  std::vector<double> distances_;  // Negative where hidden.
};

}  // namespace

Mask ExposureMask(const Mesh& mesh) {
  const TriangleTree tree(mesh);
  const std::vector<Vec3> directions = Directions();
  const double size = tree.bounds().Diagonal();
  double area = 0;
  for (size_t t = 0; t < mesh.triangles.size(); ++t) area += Norm(AreaNormal(mesh, t)) / 2;
  const double step = std::max(kStep * size, std::sqrt(area / kMostGridPoints));

  const auto sightings = std::make_shared<std::vector<Sightings>>(mesh.triangles.size());
  ParallelFor(sightings->size(), 1 + sightings->size() / 256, [&](size_t triangle) {
    const Vec3 normal = Normalized(AreaNormal(mesh, triangle));
    (*sightings)[triangle] = Sightings(CornersOf(mesh, triangle), step, [&](const Vec3& position) {
      const auto escapes = [&](const Vec3& direction) {
        const Vec3 from = position + std::copysign(kLift * size, Dot(direction, normal)) * normal;
        return !tree.Blocks(from, from + 2 * size * direction);
      };
      return escapes(normal) || escapes(-1 * normal) || std::ranges::any_of(directions, escapes);
    });
  });
  const auto clearance = [sightings](const Vec3& position, uint32_t triangle) {
    return (*sightings)[triangle].Clearance(position);
  };
  return {"the test of exposure", clearance, 2 * step};
}

}  // namespace nesots
