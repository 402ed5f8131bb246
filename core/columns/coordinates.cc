#include "core/columns/coordinates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/geometry/vec3.h"
#include "core/request/table.h"

namespace nesots {
namespace {

using In = std::span<const double>;
using Out = std::span<double>;

// Matrices written with three decimals still pass.
constexpr double kRotationTolerance = 4e-3;

double SquaredNorm(In vector) {
  return std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0);
}

double LargestMagnitude(In vector) {
  return std::abs(std::ranges::max(vector, {}, [](double x) { return std::abs(x); }));
}

void Divide(In vector, double divisor, Out result) {
  std::ranges::transform(vector, result.begin(), [&](double x) { return x / divisor; });
}

std::string_view FaultOfMatrix(In m) {
  const std::array<Vec3, 3> rows = {{{m[0], m[1], m[2]}, {m[3], m[4], m[5]}, {m[6], m[7], m[8]}}};
  for (size_t i = 0; i < 3; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      if (!(std::abs(Dot(rows[i], rows[j]) - (i == j ? 1 : 0)) <= kRotationTolerance)) {
        return "the matrix is not a rotation: its rows are not orthonormal";
      }
    }
  }
  return Dot(Cross(rows[0], rows[1]), rows[2]) > 0 ? "" : "the matrix is a reflection";
}

}  // namespace

Matrix3 MatrixOf(const Quaternion& rotation) {
  const auto [x, y, z, w] = rotation;
  return {1 - 2 * (y * y + z * z), 2 * (x * y - z * w),     2 * (x * z + y * w),
          2 * (x * y + z * w),     1 - 2 * (x * x + z * z), 2 * (y * z - x * w),
          2 * (x * z - y * w),     2 * (y * z + x * w),     1 - 2 * (x * x + y * y)};
}

Quaternion QuaternionOf(const Matrix3& rotation) {
  // The rows of 4 q q^T are multiples of q. That with the largest diagonal entry is the most exact.
  const Matrix3& m = rotation;
  const std::array<Quaternion, 4> rows = {{
      {1 + m[0] - m[4] - m[8], m[1] + m[3], m[2] + m[6], m[7] - m[5]},
      {m[1] + m[3], 1 - m[0] + m[4] - m[8], m[5] + m[7], m[2] - m[6]},
      {m[2] + m[6], m[5] + m[7], 1 - m[0] - m[4] + m[8], m[3] - m[1]},
      {m[7] - m[5], m[2] - m[6], m[3] - m[1], 1 + m[0] + m[4] + m[8]},
  }};
  size_t best = 0;
  for (size_t k = 1; k < rows.size(); ++k) {
    if (rows[k][k] > rows[best][best]) best = k;
  }
  Quaternion q = rows[best];
  Divide(q, std::copysign(std::sqrt(SquaredNorm(q)), q[3]), q);
  return q;
}

std::vector<Coordinates> CoordinatesOf(Domain domain) { return FactsOf(domain).coordinates; }

std::vector<std::string> NumberedNames(std::string_view stem, size_t count) {
  std::vector<std::string> names(count, std::string(stem));
  for (size_t k = 0; k < count; ++k) names[k] += std::to_string(k);
  return names;
}

std::vector<std::string> AxisNames(size_t count) {
  std::vector<std::string> names = {"x", "y", "z", "w"};
  if (count > names.size()) return NumberedNames("x", count);
  names.resize(count);
  return names;
}

std::vector<std::string> CoordinateNames(Domain domain, int dimension, Coordinates coordinates) {
  std::vector<std::string> names;
  const DomainFacts& facts = FactsOf(domain);
  if (facts.geometry == Geometry::kFlat) return AxisNames(facts.input.empty() ? dimension : 3);
  if (domain == Domain::kRotations) {
    if (coordinates == Coordinates::kWxyz) return {"qw", "qx", "qy", "qz"};
    if (coordinates != Coordinates::kMatrix) return {"qx", "qy", "qz", "qw"};
    return {"m00", "m01", "m02", "m10", "m11", "m12", "m20", "m21", "m22"};
  }
  if (domain == Domain::kHyperbolic) {
    names = AxisNames(dimension);
    if (coordinates == Coordinates::kPoincare) {
      for (std::string& name : names) name.insert(name.begin(), 'p');
    } else {
      names.emplace_back("t");
    }
    return names;
  }
  if (coordinates != Coordinates::kAffine) return AxisNames(dimension + 1);
  names = NumberedNames("a", dimension);
  names.emplace_back("c");
  return names;
}

std::string_view FaultOf(Coordinates coordinates, In given) {
  if (!std::ranges::all_of(given, [](double x) { return std::isfinite(x); })) {
    return "a coordinate is NaN or infinite";
  }
  if (coordinates == Coordinates::kPoincare && SquaredNorm(given) >= 1) {
    return "the point is outside the Poincaré ball";
  }
  if (coordinates == Coordinates::kAffine && LargestMagnitude(given) == 0) {
    return "all coordinates are zero, which is no line or hyperplane";
  }
  return coordinates == Coordinates::kMatrix ? FaultOfMatrix(given) : "";
}

void ToStandard(Coordinates coordinates, In given, Out standard) {
  switch (coordinates) {
    case Coordinates::kStandard:
      std::ranges::copy(given, standard.begin());
      break;
    case Coordinates::kPoincare: {
      const double squared = SquaredNorm(given);
      Divide(given, (1 - squared) / 2, standard);
      standard.back() = (1 + squared) / (1 - squared);
      break;
    }
    case Coordinates::kWxyz:
      std::ranges::rotate_copy(given, given.begin() + 1, standard.begin());
      break;
    case Coordinates::kMatrix: {
      Matrix3 matrix;
      std::ranges::copy(given, matrix.begin());
      std::ranges::copy(QuaternionOf(matrix), standard.begin());
      break;
    }
    case Coordinates::kAffine:
      Divide(given, LargestMagnitude(given), standard);  // So that no square overflows.
      Divide(standard, std::sqrt(SquaredNorm(standard)), standard);
      break;
  }
}

void FromStandard(Coordinates coordinates, In standard, Out given) {
  const In but_last = standard.first(standard.size() - 1);
  switch (coordinates) {
    case Coordinates::kStandard:
      std::ranges::copy(standard, given.begin());
      break;
    case Coordinates::kPoincare:
      Divide(but_last, 1 + standard.back(), given);
      break;
    case Coordinates::kWxyz:
      std::ranges::rotate_copy(standard, standard.end() - 1, given.begin());
      break;
    case Coordinates::kMatrix:
      std::ranges::copy(MatrixOf({standard[0], standard[1], standard[2], standard[3]}),
                        given.begin());
      break;
    case Coordinates::kAffine: {
      // The hyperplane at infinity has no normal.
      const double norm = std::sqrt(SquaredNorm(but_last));
      Divide(standard, norm > 0 ? norm : 1, given);
      break;
    }
  }
}

}  // namespace nesots
