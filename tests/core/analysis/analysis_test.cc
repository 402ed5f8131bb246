#include "nesots/analysis.h"

#include <gmock/gmock.h>
#include <png.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/analysis/excerpt.h"
#include "core/analysis/spectrum.h"
#include "core/analysis/surroundings.h"
#include "core/measure/surface_measure.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/quality.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

using Json = nlohmann::json;
using testing::HasSubstr;

double Mean(const Json& values, size_t from, size_t to) {
  double sum = 0;
  for (size_t k = from; k < to; ++k) sum += values.at(k).get<double>();
  return sum / static_cast<double>(to - from);
}

class Picture {
 public:
  explicit Picture(const std::string& png) {
    png_image image = {.version = PNG_IMAGE_VERSION};
    EXPECT_TRUE(png_image_begin_read_from_memory(&image, png.data(), png.size()));
    image.format = PNG_FORMAT_RGB;
    width_ = image.width;
    pixels_.resize(PNG_IMAGE_SIZE(image));
    EXPECT_TRUE(png_image_finish_read(&image, nullptr, pixels_.data(), 0, nullptr));
  }

  [[nodiscard]] bool IsRed(size_t x, size_t y) const {
    const uint8_t* pixel = &pixels_.at(3 * (y * width_ + x));
    return pixel[0] > 2 * pixel[2];
  }

  [[nodiscard]] size_t RedInView(size_t view) const {
    size_t red = 0;
    for (size_t i = 0; i < size_t{640} * 640; ++i)
      red += IsRed(640 * view + i % 640, i / 640) ? 1 : 0;
    return red;
  }

 private:
  size_t width_ = 0;
  std::vector<uint8_t> pixels_;
};

Picture PictureOf(const Request& request, const Vec3& point) {
  PointSet points(0, 3);
  points.Append(point);
  return Picture(DrawPreview(request, SpaceColumns(request, points, {1})));
}

TEST(Spectrum, ObeysTheAdditionTheorem) {
  const Space sphere;
  const PointSet points = Cluster(sphere, 21, 1, 1);
  const std::vector<double> spectrum = PowerSpectrum(points, {}, 90, Progress());
  for (const unsigned degree : {0, 1, 2, 7, 90}) {
    double sum = 0;
    for (size_t i = 0; i < 21; ++i) {
      for (size_t j = 0; j < 21; ++j)
        sum += std::legendre(degree, std::min(sphere.Dot(points[i], points[j]), 1.0));
    }
    EXPECT_NEAR(spectrum[degree], sum / 21, 1e-9);
  }
  EXPECT_THAT(PowerSpectrum(points, points, 9, Progress()), testing::Each(testing::Lt(1e-20)));
}

TEST(Surroundings, AFoldedSheetHasTheDistancesOfTheFlatOne) {
  const Mesh flat = Transformed(GridMesh(8), 1, {-0.5, 0, 0});
  const std::vector<SurfacePoint> points = SurfaceMeasure(flat, Uniform{}).Draw(200, Random(1));
  const PointSet places = PositionsOf(points, flat);
  Mesh folded = WithMixedWinding(flat);
  for (Vec3& p : folded.positions) {
    if (p[0] < 0) p = {p[0] * std::cos(3), p[1], p[0] * std::sin(3)};
  }
  std::vector<SurfacePoint> carried = points;  // The same places, in the corners' new order.
  for (SurfacePoint& point : carried) {
    const std::array<double, 3> weights = point.weights;
    const Triangle& before = flat.triangles[point.triangle];
    for (int k = 0; k < 3; ++k)
      point.weights[k] =
          weights[std::ranges::find(before, folded.triangles[point.triangle][k]) - before.begin()];
  }
  const Hinges hinges(folded, Connectivity(folded), 1);
  const Progress progress;
  const Surroundings on_mesh = SurroundingsOn(hinges, carried, carried, progress);
  const Surroundings in_space = SurroundingsIn({Geometry::kFlat, 3}, places, places);
  for (size_t centre = 0; centre < 200; centre += 9) {
    const auto distances = [&](const Surroundings& surroundings) {
      std::vector<double> found;
      for (const Sighting& each : surroundings(centre, 0.5)) found.push_back(each.distance);
      std::ranges::sort(found);
      return found;
    };
    EXPECT_THAT(distances(on_mesh),
                testing::Pointwise(testing::DoubleNear(1e-5), distances(in_space)));
  }
}

TEST(Report, TheOrderOfALatticeIsOneAndThatOfWhiteNoiseIsLow) {
  const Request request = {
      .domain = Domain::kBox, .size = {30, 15 * std::sqrt(3)}, .periodic = true};
  PointSet lattice(0, 2);
  for (int y = 0; y < 30; ++y) {
    for (int x = 0; x < 30; ++x) lattice.Append(std::array{x + y % 2 * 0.5, y * std::sqrt(0.75)});
  }
  const Result result = {SpaceColumns(request, lattice, std::vector(900, 1.0))};
  const Json report = Json::parse(MakeReport(request, result).json);
  EXPECT_NEAR(report["samples"]["order"], 1, 1e-6);
  EXPECT_NEAR(report["white_noise"]["order"], 0.37, 0.03);
}

TEST(Report, TellsBlueNoiseFromWhite) {
  const EnvironmentMap dusk = GreyMap(32, 16, [](size_t, size_t y) { return 20.0 - y; });
  // With each request, a bound on the correlation at short range, where white noise has 1. A dim
  // sample beside the sun has the sun's crowd that near, which gives 0 to 0.1 by the seed.
  const std::vector<std::pair<Request, double>> cases = {
      {{.count = 600}, 0.05},
      {{.density = dusk, .count = 600, .method = Method::kSliced}, 0.05},
      {{.density = SunAndSky(32), .count = 600, .method = Method::kSliced}, 0.15},
      {{.domain = Domain::kMesh, .mesh = TorusMesh(), .count = 600}, 0.05}};
  for (const auto& [request, close_pairs] : cases) {
    const Json report = Json::parse(MakeReport(request, Sample(request)).json);
    const Json& ours = report["samples"];
    const Json& noise = report["white_noise"];
    EXPECT_NEAR(noise["spacing"]["mean"], 0.47, 0.04);
    EXPECT_NEAR(noise["order"], 0.37, 0.03);
    EXPECT_GT(ours["spacing"]["mean"], 0.7);
    EXPECT_NEAR(Mean(noise["pair_correlation"]["value"], 5, 60), 1, 0.08);
    EXPECT_LT(Mean(ours["pair_correlation"]["value"], 0, 6), close_pairs);
    EXPECT_NEAR(Mean(ours["pair_correlation"]["value"], 28, 60), 1, 0.1);
    if (request.mesh) continue;
    EXPECT_LT(Mean(ours["spectrum"], 0, 10), 0.05);
    EXPECT_NEAR(Mean(noise["spectrum"], 40, 100), 1, 0.25);
  }
}

TEST(Report, SpacingEqualsBruteForce) {
  const Request request = {.domain = Domain::kProjective, .count = 300};
  const Result result = Sample(request);
  const Json spacing = Json::parse(MakeReport(request, result).json)["samples"]["spacing"];
  const Figures figures = FiguresOf(*MakeMeasure(request), PointsOf(request, result.samples));
  EXPECT_NEAR(spacing["mean"], figures.spacing, 1e-9);
  EXPECT_NEAR(spacing["p1"], figures.spacing_p1, 1e-9);
}

TEST(Report, CoversEveryDimensionAndASingleSample) {
  for (const Request& request : {Request{.count = 1},
                                 {.dimension = 1, .count = 50},
                                 {.dimension = 64, .count = 50},
                                 {.domain = Domain::kRotations, .count = 50},
                                 {.domain = Domain::kHyperbolic, .dimension = 1, .count = 50}}) {
    const Report report = MakeReport(request, Sample(request));
    EXPECT_EQ(Json::parse(report.json)["samples"]["spacing"].is_null(), request.count == 1);
    EXPECT_THAT(report.html.substr(report.html.find("<main>")),
                testing::Not(testing::ContainsRegex("[ \",-](nan|inf)[ \",]")));
  }
}

// Rows of a square lattice of that many to a side in the unit square, from a corner.
Samples SquareLattice(size_t side, size_t first, size_t last, size_t columns) {
  std::vector<double> x;
  std::vector<double> y;
  for (size_t i = first; i < last; ++i) {
    const size_t line = i / columns;
    x.push_back((i % columns + 0.5) / side);
    y.push_back((line + 0.5) / side);
  }
  return {{{"x", x}, {"y", y}}, 2};
}

// Over the spacing of a hexagonal lattice of the same density.
const double kSquareGap = std::sqrt(std::sqrt(3) / 2);

TEST(Report, AWindowHasTheSpacingOfItsWholeSet) {
  constexpr size_t kSide = 1'000'000;
  const Request request = {
      .domain = Domain::kBox, .count = kSide * kSide, .within = Window{{0, 0}, {1e-4, 1e-4}}};
  const Result window = {SquareLattice(kSide, 0, 10'000, 100)};
  const Report report = MakeReport(request, window);
  const Json json = Json::parse(report.json);
  EXPECT_EQ(json["count"], 10'000);
  EXPECT_EQ(json["set_count"], kSide * kSide);
  EXPECT_NEAR(json["samples"]["spacing"]["mean"], kSquareGap, 1e-4);
  EXPECT_THAT(report.html, HasSubstr("of a set of 1000000000000"));
  // The window fills the picture, with a dot of radius 0.22 for each square of side 1.
  EXPECT_NEAR(Picture(DrawPreview(request, window.samples)).RedInView(1) / 640.0 / 640, 0.13, 0.04);
}

TEST(Report, AnEmptyWindowHasAPictureButNoFigures) {
  const Request request = {.domain = Domain::kBox, .count = 9, .within = Window{{2, 2}, {3, 3}}};
  const Result none = {SquareLattice(3, 0, 0, 3)};
  EXPECT_EQ(Picture(DrawPreview(request, none.samples)).RedInView(0), 0);
  EXPECT_THAT(ErrorOf([&] { (void)MakeReport(request, none); }), HasSubstr("no samples"));
}

TEST(Report, OfAHugeSetMeasuresAPatchAndDrawsAShare) {
  constexpr size_t kSide = 1500;
  const Request request = {.domain = Domain::kBox, .count = kSide * kSide};
  Excerpt excerpt(request);
  for (size_t row = 0; row < request.count; row += 65'001) {
    excerpt.Add(SquareLattice(kSide, row, std::min(row + 65'001, request.count), kSide));
  }
  const Excerpt at_once = ExcerptOf(request, SquareLattice(kSide, 0, request.count, kSide));
  EXPECT_TRUE(excerpt.share() == at_once.share());
  EXPECT_TRUE(excerpt.Patch() == at_once.Patch());

  const Report report = MakeReport(request, excerpt, {}, {});
  const Json json = Json::parse(report.json);
  EXPECT_EQ(json["count"], request.count);
  EXPECT_EQ(json["shown"], request.count / 4);
  EXPECT_EQ(json["examined"], Excerpt::kPatchRows);
  EXPECT_THAT(report.html, HasSubstr("a share of 562500"));
  EXPECT_NEAR(json["samples"]["spacing"]["mean"], kSquareGap, 1e-6);
  // Its reach holds 40 independent points, and 36 of the lattice.
  const std::vector<double> values = json["samples"]["pair_correlation"]["value"];
  double pairs = 0;
  for (size_t k = 0; k < values.size(); ++k) pairs += values[k] * (2 * k + 1) * 40 / (60 * 60);
  EXPECT_NEAR(pairs, 36, 1e-6);
}

TEST(Report, UsersTextStaysText) {
  Request request = {.domain = Domain::kMesh, .mesh = GridMesh(2), .count = 9};
  request.mesh->name = "<script>\"\xff";
  Result result = Sample(request);
  result.warnings = {"</p><script>"};
  const Report report = MakeReport(request, result);
  EXPECT_THAT(report.html, testing::Not(HasSubstr("<script>")));
  EXPECT_THAT(report.html, HasSubstr("&#60;script&#62;&#34;"));
  EXPECT_EQ(Json::parse(report.json)["subject"], "<script>\"\uFFFD");
}

TEST(Preview, PutsASampleWhereItLies) {
  const Picture ball = PictureOf({}, {0, 0.6, -0.8});
  EXPECT_TRUE(ball.IsRed(960, 320 - 182));
  EXPECT_EQ(ball.RedInView(0), 0);
  EXPECT_TRUE(PictureOf({.domain = Domain::kProjective}, {0, 0.6, -0.8}).IsRed(320, 320 + 182));
  EXPECT_TRUE(PictureOf({.density = SunAndSky(16)}, {1, 0, 0}).IsRed(320, 320));
  EXPECT_TRUE(
      PictureOf({.domain = Domain::kHyperbolic}, {4.0 / 3, 0, 5.0 / 3}).IsRed(320 + 152, 320));
}

TEST(Preview, TheMeshHidesItsFarSide) {
  const Request request = {.domain = Domain::kMesh, .mesh = SphereMesh(2)};
  for (const SurfacePoint& point : SurfaceMeasure(*request.mesh, Uniform{}).Draw(3, Random(1))) {
    const Picture picture(
        DrawPreview(request, SurfaceColumns(*request.mesh, std::span(&point, 1), {1})));
    EXPECT_NE(picture.RedInView(0) > 0, picture.RedInView(1) > 0);
  }
}

}  // namespace
}  // namespace nesots
