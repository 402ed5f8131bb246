#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/geometry/lat_long.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/space.h"
#include "core/geometry/z_order.h"
#include "tests/core/support/paper.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using std::numbers::pi;
using testing::DoubleNear;
using testing::Pointwise;

class EverySpace : public testing::TestWithParam<std::tuple<Geometry, int>> {
 protected:
  const Space space = {std::get<0>(GetParam()), std::get<1>(GetParam())};
  const PointSet points = Cluster(space, 300, 0.8 / std::sqrt(space.dimension), 1);
};

INSTANTIATE_TEST_SUITE_P(Spaces, EverySpace,
                         testing::Combine(testing::Values(Geometry::kSphere, Geometry::kProjective,
                                                          Geometry::kHyperbolic, Geometry::kFlat),
                                          testing::Values(1, 2, 3, 64)));

TEST_P(EverySpace, ExpUndoesLogAndItsLengthIsTheDistance) {
  std::vector<double> tangent(space.width());
  std::vector<double> back(space.width());
  for (size_t i = 1; i < points.size(); ++i) {
    space.Log(points[i - 1], points[i], tangent);
    paper::Exp(space, points[i - 1], tangent, back);
    EXPECT_LT(space.Distance(back, points[i]), 1e-9);
    EXPECT_NEAR(std::sqrt(space.Dot(tangent, tangent)), space.Distance(points[i - 1], points[i]),
                1e-9);
  }
}

TEST_P(EverySpace, TreeFindsWhatBruteForceFinds) {
  const PointSet cloud = space.curvature() < 0 ? Cluster(space, 300, 1e-3, 1) : points;
  const Neighbours tree(space, cloud);
  for (size_t query = 0; query < 20; ++query) {
    std::vector<double> all(cloud.size());
    for (size_t i = 0; i < cloud.size(); ++i) all[i] = space.Distance(cloud[query], cloud[i]);
    std::ranges::sort(all);
    const std::vector<Neighbour> nearest = tree.Nearest(cloud[query], 5);
    ASSERT_EQ(nearest.size(), 5);
    for (size_t k = 0; k < 5; ++k) EXPECT_EQ(nearest[k].distance, all[k]);
  }
}

TEST(Space, ShortHyperbolicDistancesHoldFarFromTheOrigin) {
  const auto at = [](double t) {
    return Vec3{0.6 * std::sinh(t), 0.8 * std::sinh(t), std::cosh(t)};
  };
  for (const double gap : {1e-7, 1e-4, 1.0}) {
    EXPECT_NEAR(Space{Geometry::kHyperbolic}.Distance(at(13), at(13 + gap)) / gap, 1, 1e-3);
  }
}

TEST(Space, DistancesMatchTheTextbook) {
  const Vec3 pole = {0, 0, 1};
  const Vec3 far = {std::sin(2.5), 0, std::cos(2.5)};
  EXPECT_NEAR(Space{Geometry::kSphere}.Distance(pole, far), 2.5, 1e-12);
  EXPECT_NEAR(Space{Geometry::kProjective}.Distance(pole, far), pi - 2.5, 1e-12);
  EXPECT_NEAR(Space{Geometry::kHyperbolic}.Distance(pole, Vec3{0, std::sinh(3), std::cosh(3)}), 3,
              1e-12);
}

TEST(Space, BallVolumesMatchTheTextbook) {
  const auto volume = [](Geometry geometry, int d, double r) {
    return Space{geometry, d}.BallVolume(r);
  };
  EXPECT_NEAR(volume(Geometry::kSphere, 2, 1), 2 * pi * (1 - std::cos(1)), 1e-12);
  EXPECT_NEAR(volume(Geometry::kSphere, 3, 1), pi * (2 - std::sin(2)), 1e-6);
  EXPECT_NEAR(volume(Geometry::kSphere, 4, 9), 8 * pi * pi / 3, 1e-12);
  EXPECT_NEAR(volume(Geometry::kProjective, 3, 9), pi * pi, 1e-12);
  EXPECT_NEAR(volume(Geometry::kHyperbolic, 3, 5) / (pi * (std::sinh(10) - 10)), 1, 1e-6);
  EXPECT_NEAR(volume(Geometry::kFlat, 64, 1) / (std::pow(pi, 32) / std::tgamma(33)), 1, 1e-6);
}

TEST(LatLong, ConventionsFollowTheirFormulas) {
  const double u = 0.31;
  const double v = 0.27;
  const double x = std::sin(pi * v) * std::cos(2 * pi * u);
  const double y = std::sin(pi * v) * std::sin(2 * pi * u);
  const double c = std::cos(pi * v);
  const std::vector<std::pair<Convention, Vec3>> cases = {{Convention::kOpenExr, {y, c, -x}},
                                                          {Convention::kUsdZUp, {y, x, c}},
                                                          {Convention::kBlender, {-x, y, c}},
                                                          {Convention::kThreeJs, {-x, c, -y}},
                                                          {Convention::kPbrt, {x, y, c}}};
  for (const auto& [convention, direction] : cases) {
    EXPECT_THAT(DirectionAt(u, v, convention), Pointwise(DoubleNear(1e-12), direction));
    EXPECT_THAT(LatLongOf(direction, convention), Pointwise(DoubleNear(1e-12), {u, v}));
  }
}

TEST(LatLong, PixelsTileTheSphere) {
  const Image image = {.width = 10, .height = 7};
  double total = 0;
  for (size_t row = 0; row < image.height; ++row) total += 10 * PixelSolidAngle(image, row);
  EXPECT_NEAR(total, 4 * pi, 1e-12);
}

TEST(ZOrder, VisitsAGridQuadrantByQuadrant) {
  PointSet grid(0, 2);
  for (const double y : {0, 1, 2, 3}) {
    for (const double x : {0, 1, 2, 3}) grid.Append(std::array{x, y});
  }
  EXPECT_THAT(ZOrder(grid, 2),
              testing::ElementsAre(0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15));
}

}  // namespace
}  // namespace nesots
