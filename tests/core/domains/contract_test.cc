// What every row of the table of domains must do. A new row needs a case in `ExampleOf`.
#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>
#include <numeric>

#include "core/columns/columns.h"
#include "core/request/table.h"
#include "nesots/analysis.h"
#include "nesots/sample.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

constexpr size_t kCount = 600;

struct Example {
  Request request;
  double volume;  // From a formula.
};

Example ExampleOf(Domain domain) {
  switch (domain) {
    case Domain::kSphere:
      return {{}, 4 * pi};
    case Domain::kProjective:
      return {{}, 2 * pi};
    case Domain::kRotations:
      return {{}, pi * pi};
    case Domain::kHyperbolic:
      return {{}, 2 * pi * (std::cosh(1) - 1)};
    case Domain::kMesh:
      return {{.mesh = TorusMesh()}, 4 * pi * pi * 0.4};
    case Domain::kBox:
      return {{.size = {3, 2}}, 6};
    case Domain::kVolume:
      return {{.mesh = SphereMesh(3)}, 4 * pi / 3};
    case Domain::kCloud:
      return {{.cloud = Scan(12'000)}, 4 * pi};
  }
  return {};
}

std::vector<Domain> AllDomains() {
  std::vector<Domain> domains(Domains().size());
  for (size_t k = 0; k < domains.size(); ++k) domains[k] = static_cast<Domain>(k);
  return domains;
}

class EveryDomain : public testing::TestWithParam<Domain> {
 protected:
  EveryDomain() {
    request_.domain = GetParam();
    request_.count = kCount;
  }

  [[nodiscard]] PointSet Points() const { return PointsOf(request_, Sample(request_).samples); }

  [[nodiscard]] std::vector<double> Gaps(const PointSet& points) const {
    std::vector<double> gaps(points.size(), INFINITY);
    const Space space = SpaceOf(request_);
    for (size_t i = 0; i < points.size(); ++i) {
      for (size_t j = 0; j < points.size(); ++j) {
        if (i != j) gaps[i] = std::min(gaps[i], space.Distance(points[i], points[j]));
      }
    }
    return gaps;
  }

  [[nodiscard]] double MeanGap(const PointSet& points) const {
    const std::vector<double> gaps = Gaps(points);
    return std::accumulate(gaps.begin(), gaps.end(), 0.0) / static_cast<double>(gaps.size());
  }

  Example example_ = ExampleOf(GetParam());
  Request& request_ = example_.request;
};

INSTANTIATE_TEST_SUITE_P(Domains, EveryDomain, testing::ValuesIn(AllDomains()),
                         [](const auto& each) { return std::string(FactsOf(each.param).name); });

TEST_P(EveryDomain, GivesExactlyNDistinctSamples) {
  for (const size_t count : {1, 2, 37}) {
    request_.count = count;
    const PointSet points = Points();
    EXPECT_EQ(points.size(), count);
    EXPECT_GT(std::ranges::min(Gaps(points)), 0);
  }
}

// White noise has a mean gap of 0.9 radii, and a least one near zero.
TEST_P(EveryDomain, SpreadsThemAndKnowsItsVolume) {
  const Samples samples = Sample(request_).samples;
  EXPECT_THAT(*samples.FindReals("pdf"),
              testing::Each(testing::DoubleNear(1 / example_.volume, 0.05 / example_.volume)));
  const double radius = samples.FindReals("radius")->front();
  const PointSet points = PointsOf(request_, samples);
  EXPECT_NEAR(MeanGap(points) / radius, 1.65, 0.25);
  EXPECT_GT(std::ranges::min(Gaps(points)) / radius, 0.8);
}

TEST_P(EveryDomain, TheSeedAndNotTheMachineChangesTheResult) {
  request_.classes = {1, 2};
  const Samples samples = Sample(request_).samples;
  request_.threads = 1;
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) hwy::SetSupportedTargetsForTest(HWY_AVX2);
  EXPECT_TRUE(Sample(request_).samples == samples);
  hwy::SetSupportedTargetsForTest(0);
  request_.seed = 2;
  EXPECT_FALSE(Sample(request_).samples == samples);
}

TEST_P(EveryDomain, MeetsASpacing) {
  request_.count = 0;
  request_.spacing = MeanGap([&] {
    Request counted = request_;
    counted.count = 400;
    return PointsOf(counted, Sample(counted).samples);
  }());
  const PointSet points = Points();
  EXPECT_EQ(CountOf(request_), points.size());
  EXPECT_NEAR(MeanGap(points) / request_.spacing, 1, 0.08);
}

TEST_P(EveryDomain, APrefixOfAProgressiveOrderIsWellSpread) {
  const double gap = MeanGap(Points());
  request_.progressive = true;
  std::vector<uint32_t> prefix(kCount / 8);
  std::iota(prefix.begin(), prefix.end(), 0);
  // An eighth at random would have 1.55 times the gap on a surface, and 1.2 times in a solid.
  const bool solid = FactsOf(GetParam()).dimension == 3 && GetParam() != Domain::kCloud;
  EXPECT_GT(MeanGap(Points().Only(prefix)) / gap, solid ? 1.55 : 2.1);
}

TEST_P(EveryDomain, MakesOnlyTheColumnsThatAreWanted) {
  Samples all = Sample(request_).samples;
  request_.columns = {"radius", "absent?"};
  const auto others = all.columns.begin() + static_cast<int>(all.coordinate_columns);
  all.columns.erase(std::remove_if(others, all.columns.end(),
                                   [](const Column& each) { return each.name != "radius"; }),
                    all.columns.end());
  EXPECT_TRUE(Sample(request_).samples == all);
  request_.columns = {"absent"};
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request_); }),
              testing::AllOf(HasSubstr("no column \"absent\""), HasSubstr("pdf, radius")));
}

TEST_P(EveryDomain, HasAPreviewAndAReportFromItsCoordinatesAlone) {
  request_.count = 200;
  request_.columns = {"coordinates"};
  const Result result = Sample(request_);
  const Report report = MakeReport(request_, result);
  EXPECT_THAT(report.html, HasSubstr("data:image/png;base64,iVBOR"));
  const nlohmann::json json = nlohmann::json::parse(report.json);
  EXPECT_EQ(json["domain"], FactsOf(GetParam()).name);
  EXPECT_GT(json["samples"]["spacing"]["mean"].get<double>(),
            1.4 * json["white_noise"]["spacing"]["mean"].get<double>());
}

TEST_P(EveryDomain, KeepsAMinimumDistanceOrSaysWhoDoes) {
  if (!FactsOf(GetParam()).Takes("min_distance")) {
    request_.min_distance = 0.1;
    EXPECT_THAT(ErrorOf([&] { (void)Sample(request_); }),
                HasSubstr("takes no min_distance; only the mesh domain does, and box"));
    return;
  }
  request_.min_distance = 0.8 * MeanGap(Points());
  for (const size_t count : {kCount, size_t{0}}) {
    request_.count = count;
    const PointSet points = Points();
    EXPECT_GE(std::ranges::min(Gaps(points)), request_.min_distance);
    EXPECT_TRUE(count > 0 ? points.size() == count : points.size() > kCount) << points.size();
  }
  request_.count = 3 * kCount;
  EXPECT_THAT(ErrorOf([&] { (void)Sample(request_); }), HasSubstr("1800 samples do not fit"));
}

TEST_P(EveryDomain, StopsWhenAsked) {
  const std::stop_source source;
  const auto watch = [&](const ProgressUpdate& update) {
    if (update.fraction > 0) source.request_stop();
  };
  EXPECT_EQ(ErrorOf([&] { (void)Sample(request_, {watch, source.get_token()}); }), "cancelled");
}

TEST(Sample, GivesASinkTheSameTableInPieces) {
  const Request request = {.domain = Domain::kMesh,
                           .mesh = GridMesh(2),
                           .count = 70'000,
                           .quality = Quality::kFast,
                           .spin = true,
                           .scale = Interval{1, 2}};
  std::vector<Samples> pieces;
  const Result result = Sample(request, {}, [&](const Samples& rows, size_t count) {
    EXPECT_EQ(count, request.count);
    pieces.push_back(rows);
  });
  EXPECT_EQ(result.samples.size(), 0);
  ASSERT_GT(pieces.size(), 1);
  Samples& joined = pieces.front();
  for (const Samples& piece : std::span(pieces).subspan(1)) {
    for (size_t k = 0; k < piece.columns.size(); ++k) {
      const auto append = [&]<typename Values>(Values& all) {
        const auto& more = std::get<Values>(piece.columns[k].values);
        all.insert(all.end(), more.begin(), more.end());
      };
      std::visit(append, joined.columns[k].values);
    }
  }
  EXPECT_TRUE(joined == Sample(request).samples);
}

}  // namespace
}  // namespace nesots
