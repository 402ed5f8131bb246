#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <sstream>
#include <system_error>

#include "core/base/random.h"
#include "core/columns/coordinates.h"
#include "core/measure/measure.h"
#include "nesots/io.h"
#include "tests/core/support/columns.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/files.h"
#include "tests/core/support/meshes.h"

namespace nesots {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

constexpr std::array kNames = {"a.pts", "a.CSV", "a.npy", "a.ply", "a.obj", "a.usda"};

Samples OnTheGrid() {
  const std::vector<SurfacePoint> points = {{0, {0.5, 0.25, 0.25}}, {1, {0.125, 0.125, 0.75}}};
  return SurfaceColumns(GridMesh(1), points, {1, 1});
}

PointList ReadBack(const Samples& samples, const char* name, const Request& request) {
  return ReadPoints({name, Written(samples, {FormatOf(name)})}, request);
}

TEST(Write, EveryNumberReadsBackExactly) {
  Random random(3);
  std::vector<double> values = {0, 5e-324, 1.7976931348623157e308, 0.1, 1e22, 1e-7};
  while (values.size() < 3 * 35'000) {
    values.push_back(
        std::ldexp(random.Uniform() - 0.5, static_cast<int>(values.size() % 200) - 100));
  }
  Samples samples = {{{"x"}, {"y"}, {"z"}}, 3};
  for (size_t i = 0; i < values.size(); ++i) {
    std::get<std::vector<double>>(samples.columns[i % 3].values).push_back(values[i]);
  }
  for (const char* name : kNames) {
    EXPECT_TRUE(ReadBack(samples, name, {.domain = Domain::kMesh}).coordinates == values) << name;
  }
}

void ExpectReadsBack(const Request& request) {
  PointSet points = MakeMeasure(request)->Draw(5, Random(1));
  for (size_t i = 0; i < points.size() && request.domain == Domain::kRotations; ++i) {
    for (double& x : points[i]) x *= std::copysign(1, points[i][3]);  // As a matrix gives it back.
  }
  const Samples samples = SpaceColumns(request, points, std::vector(5, 1.0));
  for (const char* name : kNames) {
    SCOPED_TRACE(name + (" " + samples.columns[0].name) + std::to_string(request.dimension));
    const Format format = FormatOf(name);
    if (format == Format::kObj && samples.coordinate_columns > 3) {
      EXPECT_THAT(ErrorOf([&] { Written(samples, {format}); }), HasSubstr("OBJ holds 3"));
      continue;
    }
    Request reader = request;
    if (format == Format::kCsv || format == Format::kPly || format == Format::kUsda) {
      reader.coordinates = Coordinates::kStandard;  // These name their columns.
    }
    const PointList list = ReadBack(samples, name, reader);
    EXPECT_THAT(list.coordinates, Pointwise(DoubleNear(1e-14), points.coordinates()));
    EXPECT_THAT(list.weights, testing::IsEmpty());
  }
}

TEST(Write, EveryDomainReadsBackInEveryFormatAndCoordinates) {
  using enum Domain;
  for (const Domain domain : {kSphere, kProjective, kRotations, kHyperbolic}) {
    for (const Coordinates coordinates : CoordinatesOf(domain)) {
      for (const int dimension : {1, 2, 3, 4, 5, 64}) {
        ExpectReadsBack({.domain = domain, .dimension = dimension, .coordinates = coordinates});
      }
    }
  }
}

TEST(Write, MeshSamplesReadBackAsStartPointsWithoutWarnings) {
  const Samples samples = OnTheGrid();
  for (const char* name : kNames) {
    std::vector<std::string> warnings;
    const PointList list = ReadPoints({name, Written(samples, {FormatOf(name)})},
                                      {.domain = Domain::kMesh}, WarningInto(warnings));
    ASSERT_EQ(list.coordinates.size(), 6) << name;
    EXPECT_EQ(list.coordinates[4], samples.FindReals("y")->at(1));
    EXPECT_THAT(warnings, testing::IsEmpty());
  }
}

TEST(Write, HullReadsBackAsAMesh) {
  const std::vector<Triangle> hull = {{0, 1, 0}, {1, 1, 0}};
  for (const char* name : {"a.ply", "a.obj"}) {
    const Mesh mesh = ReadMesh({name, Written(OnTheGrid(), {FormatOf(name), hull})});
    EXPECT_EQ(mesh.triangles, hull);
    EXPECT_THAT(mesh.normals.at(0), testing::ElementsAre(0, 0, 1));
    EXPECT_EQ(mesh.uvs.at(1)[0], mesh.positions[1][0]);
  }
  EXPECT_THAT(Written(OnTheGrid(), {Format::kUsda, hull}),
              HasSubstr("int[] faceVertexIndices = [0, 1, 0, 1, 1, 0]\n"));
}

TEST(Write, UsdaUsesTheSchemasNames) {
  const Samples samples = {{{"qx", std::vector{0.0}},
                            {"qy", std::vector{1.0}},
                            {"qz", std::vector{0.0}},
                            {"qw", std::vector{0.0}},
                            {"radius", std::vector{0.25}}},
                           4};
  EXPECT_THAT(Written(samples, {Format::kUsda}),
              testing::AllOf(HasSubstr("def Points"), HasSubstr("point3f[] points = [(0, 0, -1)]"),
                             HasSubstr("float[] widths = [0.5]"),
                             HasSubstr("quatf[] primvars:orient = [(0, 0, 1, 0)]")));
  EXPECT_THAT(
      Written(samples, {.format = Format::kUsda, .prototype = "my tree.usd"}),
      testing::AllOf(HasSubstr("def PointInstancer"), HasSubstr("references = @my tree.usd@\n"),
                     HasSubstr("quath[] orientations = [(0, 0, 1, 0)]"),
                     HasSubstr("int[] protoIndices = [0]")));
}

TEST(Write, RefusesWhatWouldBreakTheFile) {
  const auto fault = [](const Samples& samples, const WriteOptions& options) {
    return ErrorOf([&] { Written(samples, options); });
  };
  EXPECT_THAT(fault(OnTheGrid(), {.format = Format::kUsda, .prototype = "a@\n) def"}),
              HasSubstr("an asset path cannot"));
  const std::vector<Triangle> hull = {{0, 1, 2}};
  EXPECT_THAT(fault(OnTheGrid(), {Format::kPly, hull}), HasSubstr("past the last of 2"));
  EXPECT_THAT(fault({{{"=1+1"}}, 1}, {Format::kCsv}), HasSubstr("cannot be the name of a column"));
  EXPECT_THAT(fault({{{"x", std::vector{1.0}}, {"y"}}, 2}, {}), HasSubstr("does not have 1 rows"));
  EXPECT_THAT(ErrorOf([] { std::ignore = FormatOf("dir.csv/a"); }), HasSubstr("must end in .pts"));
}

// Two trees, as a scatter with every option gives them.
Samples Trees() {
  using Indices = std::vector<uint32_t>;
  return {{{"x", std::vector{1.0, 4.0}},
           {"y", std::vector{2.0, -5.0}},
           {"z", std::vector{3.0, 6.0}},
           {"radius", std::vector{0.5, 0.25}},
           {"face", Indices{7, 8}},
           {"id", Indices{40, 4'000'000'000}},
           {"class", Indices{1, 0}},
           {"scale", std::vector{2.0, 0.75}},
           {"r", std::vector{1.0, 0.2158605}},
           {"g", std::vector{0.0, 7.0}},
           {"b", std::vector{0.0, -1.0}}},
          3};
}

Samples RowsOf(Samples samples, size_t begin, size_t end) {
  for (Column& column : samples.columns) {
    std::visit(
        [&]<typename Values>(Values& all) { all = Values(all.begin() + begin, all.begin() + end); },
        column.values);
  }
  return samples;
}

TEST(Write, NumbersHaveTheTextThatFmtGivesThem) {
  Random random(5);
  std::vector<double> values = {0, -0.0, NAN, -INFINITY, 1e16, 9999999999999998, 1e-4, 9.5e-5};
  for (int i = 0; i < 30'000; ++i) {
    const double digits = std::floor(random.Uniform() * std::pow(10, i % 19));
    values.push_back(digits / std::pow(10, i % 41 - 15));
    values.push_back(-std::ldexp(random.Uniform(), i % 2100 - 1076));
  }
  std::istringstream text(Written({{{"x", values}}, 1}, {}));
  for (const double value : values) {
    std::string line;
    std::getline(text, line);
    ASSERT_EQ(line, fmt::format("{}", value));
  }
}

TEST(SampleWriter, BytesDoNotDependOnThePieces) {
  const std::vector<Triangle> hull = {{0, 1, 0}};
  for (const OutputFormat& each : OutputFormats()) {
    EXPECT_EQ(FormatOf("a." + std::string(Describe(each.format).name)), each.format);
    Samples samples = OnTheGrid();
    if (each.format == Format::kSvg) samples.coordinate_columns = 2;
    std::ostringstream out;
    SampleWriter writer(2, {each.format, hull}, out);
    for (const auto& [begin, end] : {std::pair(0, 0), {0, 1}, {1, 1}, {1, 2}, {2, 2}}) {
      writer.Write(RowsOf(samples, begin, end));
    }
    writer.Finish();
    EXPECT_EQ(out.str(), Written(samples, {each.format, hull})) << each.name;

    // The columns that a format says it needs give the same file.
    const auto others = std::ranges::subrange(samples.columns).advance(samples.coordinate_columns);
    const auto unused = std::ranges::remove_if(others, [&](const Column& column) {
      return !each.holds_every_column && std::ranges::count(each.columns, column.name) == 0;
    });
    samples.columns.erase(unused.begin(), unused.end());
    EXPECT_EQ(Written(samples, {each.format, hull}), out.str()) << each.name;
  }
}

// More rows than a spool keeps in memory.
Samples Forest(size_t count) {
  Samples samples = Trees();
  Random random(1);
  for (Column& column : samples.columns) {
    const auto fill = [&](auto& values) {
      values.resize(count);
      for (auto& value : values) value = 2 * random.Uniform();
    };
    std::visit(fill, column.values);
  }
  return samples;
}

TEST(SampleWriter, BytesDoNotDependOnKnowingTheCountOrOnWhereRowsWait) {
  const std::vector<Triangle> triangles = {{0, 1, 0}};
  for (const size_t count : {0, 2, 100'000}) {
    for (const OutputFormat& each : OutputFormats()) {
      Samples samples = Forest(count);
      if (each.format == Format::kSvg) samples.coordinate_columns = 2;
      const auto hull = std::span(triangles).first(count > 0 ? 1 : 0);
      std::ostringstream out;
      SampleWriter writer(std::nullopt,
                          {.format = each.format, .scratch_folder = testing::TempDir()}, out);
      writer.Write(RowsOf(samples, 0, 0));
      for (size_t row = 0; row < count; row += 30'001) {
        writer.Write(RowsOf(samples, row, std::min(row + 30'001, count)));
      }
      writer.Finish(hull);
      EXPECT_TRUE(out.str() == Written(samples, {each.format, hull})) << each.name << count;
    }
  }
}

TEST(SampleWriter, SaysWhereRowsCouldNotWait) {
  std::ostringstream out;
  SampleWriter writer(std::nullopt, {.format = Format::kNpy, .scratch_folder = "absent"}, out);
  const Samples rows = Forest(100'000);
  writer.Write(rows);
  EXPECT_THAT([&] { writer.Write(rows); },
              testing::ThrowsMessage<std::system_error>(HasSubstr("in absent: No such file")));
}

TEST(SampleWriter, IdsAreWholeNumbersUpToTwoToThe53) {
  const std::vector ids = {1e15, 9007199254740992.0};
  Samples samples = Trees();
  std::ranges::find(samples.columns, "id", &Column::name)->values = ids;
  const std::string csv = Written(samples, {Format::kCsv});
  EXPECT_THAT(csv, HasSubstr(",1000000000000000,"));
  EXPECT_THAT(csv, HasSubstr(",9007199254740992,"));
  EXPECT_THAT(Written(samples, {.format = Format::kUsda, .id = true}),
              HasSubstr("int64[] ids = [1000000000000000, 9007199254740992]\n"));
  for (const auto& [name, format] :
       {std::pair("a.csv", Format::kCsv), {"a.ply", Format::kPly}, {"a.usda", Format::kUsda}}) {
    const Samples read = {ReadPoints({name, Written(samples, {.format = format, .id = true})},
                                     {.domain = Domain::kMesh}, {.other_columns = true})
                              .columns};
    ASSERT_NE(read.FindReals("id"), nullptr) << name;
    EXPECT_EQ(*read.FindReals("id"), ids) << name;
  }
}

TEST(SampleWriter, RefusesOtherColumnsAndAnotherCount) {
  std::ostringstream out;
  SampleWriter writer(3, {}, out);
  writer.Write(Trees());
  EXPECT_EQ(out.str(), "1 2 3\n4 -5 6\n");
  EXPECT_EQ(ErrorOf([&] { writer.Finish(); }), "only 2 of 3 samples were written");
  EXPECT_THAT(ErrorOf([&] { writer.Write(RowsOf(OnTheGrid(), 0, 1)); }),
              HasSubstr("other columns"));
  EXPECT_EQ(ErrorOf([&] { writer.Write(Trees()); }), "there are more than 3 samples");
}

Samples OtherColumnsOf(const Samples& samples, const WriteOptions& options) {
  const std::string name = fmt::format("a.{}", Describe(options.format).name);
  return {ReadPoints({name, Written(samples, options)}, {.domain = Domain::kMesh},
                     {.other_columns = true})
              .columns};
}

TEST(Write, EveryColumnReadsBackFromTheFormatsThatHoldThem) {
  for (const Samples& samples : {Trees(), OnTheGrid()}) {
    for (const WriteOptions& options :
         std::vector<WriteOptions>{{Format::kCsv},
                                   {Format::kPly},
                                   {Format::kUsda},
                                   {.format = Format::kUsda, .prototypes = {"a"}}}) {
      const Samples read = OtherColumnsOf(samples, options);
      for (const Column& column : std::span(samples.columns).subspan(3)) {
        if (column.name == "radius" && options.format == Format::kUsda) continue;  // As widths.
        const auto wanted = std::visit(
            [](auto& values) { return std::vector<double>(values.begin(), values.end()); },
            column.values);
        EXPECT_THAT(read.FindReals(column.name), testing::Pointee(wanted)) << column.name;
      }
    }
  }
}

TEST(Write, PlyHasColoursAsBytesAndTheScaleForHoudini) {
  const Samples read = OtherColumnsOf(Trees(), {Format::kPly});
  EXPECT_THAT(*read.FindReals("red"), ElementsAre(255, 128));
  EXPECT_THAT(*read.FindReals("green"), ElementsAre(0, 255));
  EXPECT_THAT(*read.FindReals("blue"), ElementsAre(0, 0));
  EXPECT_THAT(*read.FindReals("pscale"), ElementsAre(2, 0.75));
}

TEST(Write, InstancerMapsClassesToPrototypes) {
  WriteOptions options = {
      .format = Format::kUsda, .prototypes = {"oak.usd", "fir.usd"}, .z_up = true};
  const std::string text = Written(Trees(), options);
  for (const char* part :
       {"upAxis = \"Z\"", "metersPerUnit = 1", "extent = [(0.5, -5.25, 2.5), (4.25, 2.5, 6.25)]",
        "protoIndices = [1, 0]", "scales = [(2, 2, 2), (0.75, 0.75, 0.75)]",
        "int64[] ids = [40, 4000000000]", "displayColor = [(1, 0, 0), ",
        "Prototypes/Prototype0>, </Samples/Instances/Prototypes/Prototype1>]",
        "\"Prototype1\" (\n                prepend references = @fir.usd@"}) {
    EXPECT_THAT(text, HasSubstr(part));
  }
  Samples third_class = Trees();
  third_class.columns[6].values = std::vector<uint32_t>{0, 2};
  EXPECT_THAT(ErrorOf([&] { Written(third_class, options); }), HasSubstr("none for class 2"));
  EXPECT_THAT(ErrorOf([&] { Written(OnTheGrid(), options); }), HasSubstr("have no classes"));
  options.prototypes.pop_back();
  EXPECT_THAT(Written(third_class, options), HasSubstr("protoIndices = [0, 0]"));
}

TEST(Write, UsdaWarnsWhereFloatsWouldMoveTheSamples) {
  std::vector<std::string> warnings;
  const WriteOptions options = {.format = Format::kUsda,
                                .on_warning = WarningInto(warnings).on_warning};
  Samples samples = Trees();
  samples.columns[0].values = std::vector{5e6 + 0.04, 5e6};  // Floats are 0.5 apart there.
  Written(samples, options);
  EXPECT_THAT(warnings, testing::IsEmpty());
  samples.columns[0].values = std::vector{5e6 + 0.2, 5e6};
  Written(samples, options);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("moves samples by up to 0.2,")));
}

TEST(Write, SvgHasDotsOfOneSizeWithYUp) {
  Samples samples = Trees();
  EXPECT_THAT(ErrorOf([&] { Written(samples, {Format::kSvg}); }), HasSubstr("SVG holds 2"));
  samples.coordinate_columns = 2;
  EXPECT_EQ(
      Written(samples, {.format = Format::kSvg, .page = {8, 4}}),
      R"svg(<svg xmlns="http://www.w3.org/2000/svg" width="1024" height="512" viewBox="0 0 8 4">
<g transform="matrix(1 0 0 -1 0 4)">
<circle cx="1" cy="2" r="0.175" fill="#ff0000"/>
<circle cx="4" cy="-5" r="0.175" fill="#80ff00"/>
</g>
</svg>
)svg");
}

}  // namespace
}  // namespace nesots
