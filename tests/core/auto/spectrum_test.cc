// What makes the natural pattern blue noise: no low frequencies, no rows and no grain.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "core/measure/measure.h"
#include "nesots/sample.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using Complex = std::complex<double>;

constexpr size_t kSide = 40;

PointSet OnTile(Quality quality, Pattern pattern = Pattern::kNatural) {
  return PointsOf(Sample({.domain = Domain::kBox,
                          .count = kSide * kSide,
                          .quality = quality,
                          .pattern = pattern,
                          .periodic = true})
                      .samples,
                  2);
}

// The mean power up to half the frequency of the spectrum's peak. White noise has 1.
double LowBand(const PointSet& points) {
  constexpr int kHighest = kSide * 55 / 100;
  double power = 0;
  double waves = 0;
  for (int u = -kHighest; u <= kHighest; ++u) {
    for (int v = u > 0 ? 0 : 1; u * u + v * v <= kHighest * kHighest; ++v, ++waves) {
      Complex sum = 0;
      for (size_t i = 0; i < points.size(); ++i) {
        sum += std::polar(1.0, 2 * std::numbers::pi * (u * points[i][0] + v * points[i][1]));
      }
      power += std::norm(sum) / static_cast<double>(points.size());
    }
  }
  return power / waves;
}

// For each point well within the unit square, the mean of exp(i k angle) over its six nearest.
std::vector<Complex> Bonds(const PointSet& points, int k) {
  std::vector<Complex> means;
  std::vector<Complex> ways(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    if (std::max(std::abs(points[i][0] - 0.5), std::abs(points[i][1] - 0.5)) > 0.43) continue;
    for (size_t j = 0; j < points.size(); ++j) {
      ways[j] = {points[j][0] - points[i][0], points[j][1] - points[i][1]};
    }
    std::ranges::partial_sort(ways, ways.begin() + 7, {}, [](Complex z) { return std::norm(z); });
    Complex& mean = means.emplace_back();
    for (size_t j = 1; j < 7; ++j) mean += std::polar(1 / 6.0, k * std::arg(ways[j]));
  }
  return means;
}

// White noise has 0.37, and a hexagonal lattice 1.
double HexagonalOrder(const PointSet& points) {
  const std::vector<Complex> bonds = Bonds(points, 6);
  double sum = 0;
  for (const Complex& bond : bonds) sum += std::abs(bond);
  return sum / static_cast<double>(bonds.size());
}

TEST(NaturalPattern, EmptiesTheLowBandFurtherAtEachQuality) {
  EXPECT_LT(LowBand(OnTile(Quality::kFast)), 6e-3);
  EXPECT_LT(LowBand(OnTile(Quality::kStandard)), 4e-4);
  EXPECT_LT(LowBand(OnTile(Quality::kBest)), 2e-6);  // Gaussian blue noise has 3e-6.
}

TEST(NaturalPattern, HasNoRowsWhereThePackedOneHas) {
  for (const Quality quality : {Quality::kFast, Quality::kStandard, Quality::kBest}) {
    EXPECT_LT(HexagonalOrder(OnTile(quality)), 0.53);
  }
  EXPECT_GT(HexagonalOrder(OnTile(Quality::kStandard, Pattern::kPacked)), 0.65);
}

// Halving a square for a power of two tends to leave a grid.
TEST(NaturalPattern, FavoursNoDirectionOfASquare) {
  for (const Quality quality : {Quality::kFast, Quality::kStandard}) {
    const Request request = {
        .domain = Domain::kMesh, .mesh = GridMesh(1), .count = 4096, .quality = quality};
    const PointSet points = PointsOf(Sample(request).samples, 2);
    for (const int k : {2, 4, 6, 8}) {
      const std::vector<Complex> bonds = Bonds(points, k);
      Complex mean = 0;
      for (const Complex& bond : bonds) mean += bond / static_cast<double>(bonds.size());
      EXPECT_LT(std::abs(mean), 0.06) << k;
    }
  }
}

// The error of diffuse shading, against a sum over 200,000 stratified lights.
TEST(NaturalPattern, LightsShadeNoWorseThanThoseOfSlicedTransport) {
  Request request = {.density = SunAndSky(256), .count = 1024};
  const PointSet normals = MakeMeasure({})->Draw(48, Random(1));
  const auto shading = [&](const PointSet& lights, size_t k) {
    double sum = 0;
    for (size_t i = 0; i < lights.size(); ++i) {
      sum += std::max(Space{Geometry::kSphere, 2}.Dot(lights[i], normals[k]), 0.0);
    }
    return sum / static_cast<double>(lights.size());
  };
  const PointSet fine = MakeMeasure(request)->Draw(200'000, Random(2));
  std::vector<double> truth(normals.size());
  for (size_t k = 0; k < normals.size(); ++k) truth[k] = shading(fine, k);
  const auto error_of = [&](Method method) {
    request.method = method;
    double squares = 0;
    for (request.seed = 1; request.seed <= 3; ++request.seed) {
      const PointSet lights = PointsOf(Sample(request).samples, 3);
      for (size_t k = 0; k < truth.size(); ++k)
        squares += std::pow(shading(lights, k) - truth[k], 2);
    }
    return std::sqrt(squares);
  };
  EXPECT_LT(error_of(Method::kAuto), 1.15 * error_of(Method::kSliced));  // Seeds differ by a tenth.
}

}  // namespace
}  // namespace nesots
