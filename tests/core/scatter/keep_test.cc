// Edits of a result on the unit square, with its columns at hand and with its positions alone.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/columns/columns.h"
#include "core/geometry/neighbours.h"
#include "nesots/sample.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using testing::HasSubstr;

constexpr double kPerArea = 4000;
constexpr double kSpacing = 0.017;

// How far a position is outside the patch that the edits change, which has 9% of the area.
double FromPatch(Space::In p) {
  return std::max(std::abs(p[0] - 0.35), std::abs(p[1] - 0.65)) - 0.15;
}

Texture Painted(double patch) {
  return {GreyMap(10, 10, [&](size_t x, size_t y) {
            return x >= 2 && x < 5 && y >= 2 && y < 5 ? patch : 1;
          }).image};
}

class Keep : public testing::TestWithParam<bool> {
 protected:
  void Start() {
    before_ = Sample(request_).samples;
    request_.keep = KeepListOf(before_);
    if (!GetParam()) request_.keep->columns.clear();
  }

  void Edit() {
    after_ = Sample(request_).samples;
    for (uint32_t i = 0; i < after_.size(); ++i) rows_[after_.FindIndices("id")->at(i)] = i;
    EXPECT_EQ(rows_.size(), after_.size());
  }

  // The earlier samples further than `margin` from the patch that are now gone or otherwise.
  [[nodiscard]] size_t Disturbed(double margin = 4 * kSpacing) const {
    const PointSet points = PointsOf(request_, before_);
    size_t disturbed = 0;
    for (uint32_t i = 0; i < points.size(); ++i) {
      if (FromPatch(points[i]) <= margin) continue;
      const auto same = [&](const char* name, double error) {
        return std::abs(before_.FindReals(name)->at(i) - after_.FindReals(name)->at(rows_.at(i))) <=
               error;
      };
      const bool stays = rows_.contains(i) && same("x", 0) && same("y", 0) && same("scale", 0) &&
                         same("qz", 1e-12) &&
                         (!GetParam() || before_.FindIndices("class")->at(i) ==
                                             after_.FindIndices("class")->at(rows_.at(i)));
      disturbed += stays ? 0 : 1;
    }
    return disturbed;
  }

  [[nodiscard]] size_t InPatch() const {
    const PointSet points = PointsOf(request_, after_);
    size_t count = 0;
    for (size_t i = 0; i < points.size(); ++i) count += FromPatch(points[i]) < 0 ? 1 : 0;
    return count;
  }

  // In local hexagonal spacings, of the samples within `margin` of the patch.
  [[nodiscard]] std::pair<double, double> LeastAndMeanGap(double margin) const {
    const PointSet points = PointsOf(request_, after_);
    const Neighbours tree({Geometry::kFlat, 3}, points);
    double least = INFINITY;
    double mean = 0;
    for (size_t i = 0, count = 0; i < points.size(); ++i) {
      if (FromPatch(points[i]) > margin) continue;
      const double gap =
          tree.Nearest(points[i], 2)[1].distance / (1.905 * after_.FindReals("radius")->at(i));
      least = std::min(least, gap);
      mean += (gap - mean) / static_cast<double>(++count);
    }
    return {least, mean};
  }

  Request request_ = {.domain = Domain::kMesh,
                      .mesh = GridMesh(20),
                      .density = Painted(1),
                      .per_area = kPerArea,
                      .classes = {1, 2},
                      .spin = true,
                      .scale = Interval{1, 2}};
  Samples before_;
  Samples after_;
  std::map<uint32_t, uint32_t> rows_;  // By id.
};

INSTANTIATE_TEST_SUITE_P(WithColumns, Keep, testing::Bool());

TEST_P(Keep, NoChangeMovesNothingWhateverTheSeed) {
  request_.density = Painted(0.3);
  Start();
  request_.seed = 5;
  Edit();
  EXPECT_EQ(after_.size(), before_.size());
  EXPECT_EQ(Disturbed(-1), 0);
}

TEST_P(Keep, RepaintingHealsThePatchAndLeavesTheRest) {
  for (const auto& [from, to] : {std::pair(1.0, 0.0), {0, 1}, {1, 0.4}, {0.4, 1}}) {
    SCOPED_TRACE(testing::Message() << from << " to " << to);
    request_.keep.reset();
    rows_.clear();
    request_.density = Painted(from);
    Start();
    request_.density = Painted(to);
    Edit();
    EXPECT_EQ(Disturbed(), 0);
    EXPECT_NEAR(InPatch(), 0.09 * kPerArea * to, to > 0 ? 15 : 0);  // A fifth of the edge's row.
    const auto [least, mean] = LeastAndMeanGap(2 * kSpacing);
    EXPECT_GT(least, 0.4);
    EXPECT_GT(mean, 0.78);
  }
}

TEST_P(Keep, AtAFixedCountTheDisplacedFillGapsElsewhere) {
  request_.per_area = 0;
  request_.count = 4000;
  Start();
  request_.density = Painted(0);
  Edit();
  EXPECT_EQ(after_.size(), 4000);
  EXPECT_EQ(Disturbed(), 0);
  EXPECT_GT(LeastAndMeanGap(1).first, 0.45);
}

TEST_P(Keep, AnotherCountOnlyAddsOrOnlyRemoves) {
  Start();
  for (const double factor : {0.25, 0.95, 1.1, 4.0}) {
    SCOPED_TRACE(factor);
    rows_.clear();
    request_.per_area = factor * kPerArea;
    Edit();
    EXPECT_EQ(after_.size(), factor * kPerArea);
    EXPECT_EQ(Disturbed(-1), std::max(kPerArea - factor * kPerArea, 0.0));
    EXPECT_NEAR(InPatch(), 0.09 * factor * kPerArea, 12 * std::sqrt(factor));
    EXPECT_GT(LeastAndMeanGap(1).second, 0.75);
  }
}

TEST_P(Keep, AsManyAsFitAtADistanceStayToo) {
  request_.per_area = 0;
  request_.min_distance = 0.8 * kSpacing;
  Start();
  request_.density = Painted(0);
  Edit();
  EXPECT_EQ(Disturbed(), 0);
  EXPECT_EQ(InPatch(), 0);
  EXPECT_NEAR(after_.size(), 0.91 * before_.size(), 0.02 * before_.size());
}

TEST_P(Keep, SamplesFollowAMeshThatIsEditedInOnePlace) {
  Start();
  for (Vec3& p : request_.mesh->positions) p[2] = FromPatch(p) < -0.01 ? 0.02 : 0;
  Edit();
  EXPECT_EQ(Disturbed(), 0);
  EXPECT_LT(Disturbed(-1), 0.2 * kPerArea);
  EXPECT_NEAR(std::ranges::max(*after_.FindReals("z")), 0.02, 1e-12);
  EXPECT_TRUE(rows_.contains(0) && rows_.size() >= before_.size());
}

TEST_P(Keep, RefusesAnotherSurfaceWithItsDistance) {
  Start();
  request_.mesh = Transformed(GridMesh(20), 1, {0, 0, 0.25});
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request_); }),
              testing::AllOf(HasSubstr("lies on another surface"), HasSubstr("by 0.25")));
}

TEST(KeptIds, AreTheEarlierOnesAndMustBeDistinct) {
  Request request = {.domain = Domain::kMesh,
                     .mesh = GridMesh(1),
                     .count = 3,
                     .keep = PointList{"old.csv", 3, {0.2, 0.2, 0, 0.8, 0.7, 0}}};
  request.keep->columns = {{"id", std::vector{70.0, 5.0}}};
  EXPECT_THAT(*Sample(request).samples.FindIndices("id"), testing::ElementsAre(70, 5, 71));
  request.keep->columns = {{"id", std::vector{5.0, 5.0}}};
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request); }), HasSubstr("two points have the id 5"));
}

}  // namespace
}  // namespace nesots
