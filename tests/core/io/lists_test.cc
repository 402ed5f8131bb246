#include <gmock/gmock.h>

#include <cmath>

#include "core/base/parallel.h"
#include "nesots/io.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/files.h"

namespace nesots {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pointwise;
using Numbers = std::vector<double>;
using Cases = std::vector<std::pair<std::string, std::string>>;

const Numbers kPoints = {0.6, 0.8, 0, 0, -0.28, 0.96, 1, 0, 0};
const std::string kClean = "0.6 0.8 0\n0 -0.28 0.96\n1 0 0\n";
const std::string kCommas = Replaced(kClean, " ", ",");

PointList Points(const std::string& bytes, const Request& request = {},
                 const ReadOptions& options = {}) {
  return ReadPoints({"my pöints.CSV", bytes}, request, options);
}

Numbers WeightsIn(const std::string& bytes) {
  return std::get<Weights>(ReadDensity({"w.txt", bytes}, {.domain = Domain::kMesh})).values;
}

TEST(TextList, EncodingsAndLineEndsChangeNothing) {
  for (const std::string& text : {kClean, "x,y,z\n" + kCommas}) {
    for (const std::string& bytes : SavedVariants(text)) {
      EXPECT_EQ(Points(bytes).coordinates, kPoints) << bytes;
    }
  }
}

TEST(TextList, LayoutsThatPeopleSaveChangeNothing) {
  const std::string german = Replaced(kClean, ".", ",");
  for (const std::string& text : std::vector<std::string>{
           Replaced(kClean, " ", "\t"),
           Replaced(kClean, " ", " \t "),
           Replaced(kClean, " ", ", "),
           Replaced(kCommas, "\n", ",\n,,,\n"),
           german,
           Replaced(german, " ", "\t"),
           "sep=;\nX;Y;Z\n" + Replaced(german, " ", ";"),
           "\"x\",\"y\",\"z\"\n\"0,6\",\"0,8\",0\n0,\"-0,28\",\"0,96\"\n1,0,0\n",
           "Survey of the northern sky\nExported,2024-01-31\n\nx (m),y (m),z (m)\nm,m,m\n" +
               kCommas,
           "Three word title\n" + kClean,
           "east,north,up\n" + kCommas,
           "# made by hand\n0.6 0.8 0 # first\n// more\n0 -0.28 0.96\n% last\n1 0 0",
           "+6e-1 .8 0.\n0 \u22120.28 9.6E-1\n1 1e-999 0\n",
           "# z y x\n0 0.8 0.6\n0.96 -0.28 0\n0 0 1\n",
           ",x,y,z\n0,0.6,0.8,0\n1,0,-0.28,0.96\n2,1,0,0\n",
           "name,z,x,y,note\n\"a, b\",0,0.6,0.8,\nc d,0.96,0,-0.28,why\ne,0,1,0,\n",
           "name\tx\ty\tz\nfirst one\t0.6\t0.8\t0\n\t0\t-0.28\t0.96\nlast\t1\t0\t0\n",
       }) {
    const PointList list = Points(text);
    EXPECT_EQ(list.coordinates, kPoints) << text;
    EXPECT_THAT(list.weights, IsEmpty()) << text;
  }
}

TEST(TextList, WeightsAreTheLastColumnOrTheNamedOne) {
  EXPECT_THAT(Points("1 0 0 2\n0 1 0 3\n").weights, ElementsAre(2, 3));
  const PointList list = Points("Weight,x,y,z\n2,1,0,0\n");
  EXPECT_THAT(list.weights, ElementsAre(2));
  EXPECT_THAT(list.coordinates, ElementsAre(1, 0, 0));

  std::vector<std::string> warnings;
  EXPECT_THAT(Points("x,y,z,flux\n1,0,0,2\n", {}, WarningInto(warnings)).weights, IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("must be named \"weight\"")));
}

TEST(TextList, FaultsAreNamedWithTheirLine) {
  for (const auto& [text, message] : Cases{
           {"", "CSV: the file is empty"},
           {"# nothing\n\n", "no rows of numbers"},
           {"x,y,z\n", ":1: the file has no rows of numbers"},
           {"1 0 0\r\n\r\n0 1", ":3: \"0 1\" has 2 columns, but the first row has 3"},
           {"1 0 0\n0 1 0 4\n", ":2: \"0 1 0 4\" has 4 columns"},
           {"1 0 0\n0 1x 0\n", ":2: \"1x\" is not a number"},
           {"n/a,0,1\n1,0,0\n", ":1: \"n/a\" is not a number"},
           {"n/a,n/a,1\n1,0,0\n", ":1: \"n/a,n/a,1\" is neither a header nor a row"},
           {"1,0,0\n#N/A,0,1\n", ":2: \"#N/A\" is not a number"},
           {"1,0,0\n0,,1\n", ":2: column 2 is empty"},
           {"0,6;0,8;0\n1.000;0;0\n", ":1: the comma in \"0,6\" is ambiguous, as line 2"},
           {"x,y,z\n0,6,0,8,0,0\n", ":1: the header names 3 columns, but the first row has 6"},
           {"x,y,pdf\n1,0,0\n", "the columns are \"x,y,pdf\", but these points need \"x,y,z\""},
           {"x,y,z,w\n1,0,0,0\n", "the column \"w\" is no coordinate in dimension 2"},
           {"x,y,z,x\n1,0,0,0\n", "two columns are named \"x\""},
           {"1 0\n", "the rows have 2 numbers, but these points need 3"},
           {std::string("1 0 0\n0 \0\0", 10), ":2: there is a zero byte"},
           {"PK\3\4", "workbook is not supported"},
       }) {
    EXPECT_THAT(ErrorOf([&, bytes = text] { Points(bytes); }), HasSubstr(message));
  }
}

TEST(TextList, LongListKeepsOrderAndLinesAndReportsItsFirstFault) {
  std::string text;
  for (int i = 0; i < 100'000; ++i)
    text += std::to_string(i) + (i % 10 == 9 ? " 0 0\n\n" : " 0 0\n");
  const PointList list = Points(text, {}, {.max_points = 100'000});
  ASSERT_EQ(list.lines.size(), 100'000);
  for (size_t i = 0; i < list.lines.size(); ++i) {
    ASSERT_EQ(list.coordinates[3 * i], i);
    ASSERT_EQ(list.lines[i], i + i / 10 + 1);
  }
  EXPECT_EQ(Points(text).coordinates, list.coordinates);
  EXPECT_THAT(ErrorOf([&] { Points(text, {}, {.max_points = 99'999}); }),
              HasSubstr("100000 rows, and the limit is 99999"));

  text = Replaced(text, "0000 0 0", "0000 ? 0");
  for (const int threads : {1, 0}) {
    WithThreads(threads,
                [&] { EXPECT_THAT(ErrorOf([&] { Points(text); }), HasSubstr(":11001:")); });
  }
}

TEST(PointList, OtherCoordinatesBecomeStandardOnes) {
  const auto expect = [](const std::string& text, const Request& request, const Numbers& wanted) {
    EXPECT_THAT(Points(text, request).coordinates, Pointwise(DoubleNear(1e-15), wanted)) << text;
  };
  const Request poincare = {.domain = Domain::kHyperbolic, .coordinates = Coordinates::kPoincare};
  expect("0.5 0\n", poincare, {4.0 / 3, 0, 5.0 / 3});
  expect("0.5 0 7\n", poincare, {4.0 / 3, 0, 5.0 / 3});
  expect("0.75 0 1.25\n", poincare, {0.75, 0, 1.25});
  expect("px,py\n0,0.5\n", {.domain = Domain::kHyperbolic}, {0, 4.0 / 3, 5.0 / 3});

  const Request rotations = {.domain = Domain::kRotations};
  const double half = std::sqrt(0.5);
  expect("0.6 0.8 0 0\n", {.domain = Domain::kRotations, .coordinates = Coordinates::kWxyz},
         {0.8, 0, 0, 0.6});
  expect("w,x,y,z\n0.6,0.8,0,0\n", rotations, {0.8, 0, 0, 0.6});
  expect("0 -1 0 1 0 0 0 0 1\n", rotations, {0, 0, half, half});

  const Request lines = {.domain = Domain::kProjective};
  expect("3e200 0 -4e200\n0 3e-200 4e-200\n", lines, {0.6, 0, -0.8, 0, 0.6, 0.8});
  expect("c,a,b\n4,3,0\n", lines, {0.6, 0, 0.8});

  EXPECT_THAT(ErrorOf([&] { Points("0 0\n0.8 0.8\n", poincare); }),
              HasSubstr(":2: the point is outside the Poincaré ball"));
  EXPECT_THAT(ErrorOf([&] { Points("-1 0 0 0 1 0 0 0 1\n", rotations); }), HasSubstr("reflection"));
  EXPECT_THAT(ErrorOf([&] { Points("2 0 0 0 1 0 0 0 1\n", rotations); }), HasSubstr("orthonormal"));
  EXPECT_THAT(ErrorOf([&] { Points("0 0 0\n", lines); }),
              HasSubstr(":1: all coordinates are zero"));
  EXPECT_THAT(ErrorOf([&] { Points("nan 0 0\n", lines); }), HasSubstr(":1: a coordinate is NaN"));
}

TEST(WeightList, TakesOneColumnOrTheNamedOne) {
  for (const char* text : {"0.5\n12\n1.25\n", "Wetness\n0,5\n12\n1,25\n", "0,5;\n12;\n1,25;\n",
                           "id,weight\n0,0.5\n1,12\n2,1.25\n"}) {
    EXPECT_THAT(WeightsIn(text), ElementsAre(0.5, 12, 1.25)) << text;
  }
  EXPECT_THAT(WeightsIn("id,weight\n0,5\n1,7\n"), ElementsAre(5, 7));
}

TEST(WeightList, WhatCouldBeMisreadIsRefused) {
  for (const auto& [text, message] : Cases{
           {"950\n1,250\n", ":2: the comma in \"1,250\" may mark decimals or thousands"},
           {"0,5\n1,7\n2,4\n", "may mark decimals or follow a row number"},
           {"id;weight\n0;1.250\n1;950\n", ":2: the point in \"1.250\" may mark decimals or"},
           {"1.5\n1,23.5\n", ":2: \"1,23.5\" is not a number; use no thousands separators"},
           {"2,5\n1,234.5\n", ":1: \"2,5\" is not a number with the marks of the file's others"},
           {"1,234.5\n1.234,5\n", ":2: \"1.234,5\" is not a number with the marks"},
           {"1,500.5\n2,250.5\n3,125.5\n", "may mark thousands or follow row numbers"},
           {"weight\nwet\n2\n", ":2: \"wet\" is neither a header nor a row"},
           {"#DIV/0!\n2\n", ":1: \"#DIV/0!\" is neither a header nor a row"},
           {"id,weight\n0,2\n1,3\nTotal,5\n", ":4: \"Total,5\" is a row of totals"},
           {"0 0.5\n1 0.7\n", "the rows have 2 columns"},
       }) {
    EXPECT_THAT(ErrorOf([&, bytes = text] { WeightsIn(bytes); }), HasSubstr(message));
  }
}

TEST(Npy, ReadsTypesOrdersAndFields) {
  const Numbers wanted = {1, 2, 3, 4, 5, -6};
  for (const std::string& bytes : {
           NpyFile("'descr': '<f8', 'fortran_order': False, 'shape': (2, 3)",
                   Bytes<double>({1, 2, 3, 4, 5, -6})),
           NpyFile("'descr': '>f4', 'fortran_order': True, 'shape': (2L, 3L)",
                   Bytes<float>({1, 4, 2, 5, 3, -6}, true)),
           NpyFile("'descr': '<f2', 'fortran_order': False, 'shape': (2, 3)",
                   Bytes<uint16_t>({0x3C00, 0x4000, 0x4200, 0x4400, 0x4500, 0xC600})),
           NpyFile("'descr': [('z', '|i1'), ('x', '|u1'), ('y', '|i1')], 'shape': (2,)",
                   Bytes<int8_t>({3, 1, 2, -6, 4, 5})),
       }) {
    EXPECT_EQ(Points(bytes).coordinates, wanted) << bytes;
  }
  EXPECT_THAT(WeightsIn(NpyFile("'descr': '<i8', 'fortran_order': False, 'shape': (2,)",
                                Bytes<int64_t>({7, 8}))),
              ElementsAre(7, 8));
}

TEST(Npy, HeaderIsNotTrusted) {
  for (const auto& [header, message] : Cases{
           {"'descr': '<f8', 'shape': (6148914691236517206, 3)", "the bytes for 1 of 6148914691"},
           {"'descr': '|O', 'shape': (1, 3)", "type \"|O\" is not supported"},
           {"'descr': '<f8', 'shape': (3, 5000)", "transpose it"},
           {"'descr': '<f8', 'shape': (1, 0)", "no columns"},
           {"'descr': '<f8', 'shape': ()", "0 axes"},
       }) {
    const std::string bytes = NpyFile(header + ", 'fortran_order': False", std::string(24, '\0'));
    EXPECT_THAT(ErrorOf([&] { Points(bytes); }), HasSubstr(message));
  }
}

TEST(WeightList, ANumberWithBothMarksSettlesWhatTheOthersMean) {
  for (const char* text : {"1,500.75\n1,250\n0.5\n2,000,000\n", "1.500,75\n1.250\n0,5\n2.000.000\n",
                           "id,weight\n0,\"1,500.75\"\n1,\"1,250\"\n2,0.5\n3,2e6\n"}) {
    EXPECT_THAT(WeightsIn(text), ElementsAre(1500.75, 1250, 0.5, 2e6)) << text;
  }
}

TEST(WeightList, ABlankRowIsRefusedIfItCouldBeAWeight) {
  Request pyramid = {.domain = Domain::kMesh, .mesh = Mesh()};
  pyramid.mesh->positions.resize(5);
  pyramid.mesh->triangles.resize(4);
  const auto fault = [&](const std::string& text, const ReadOptions& options = {}) {
    return ErrorOf([&] { std::ignore = ReadDensity({"w.csv", text}, pyramid, options); });
  };
  EXPECT_THAT(fault("weight\n\n1\n2\n3\n4\n"), HasSubstr("w.csv:2: the row is blank"));
  EXPECT_THAT(fault("1\n2\n\"\"\n3\n4\n"),
              HasSubstr(":3: the row is blank, and the 4 weights are too few for the 5 vertices"));
  EXPECT_THAT(fault("id,weight\n0,1\n,\n2,2\n3,3\n"), HasSubstr(":3: the row is blank"));
  EXPECT_EQ(fault("1\n2\n\n3\n4\n", {.site = Weights::Site::kFace}), "no error");
  for (const char* text :
       {"1\n2\n\n3\n4\n5\n\n", "1\n\n2\n\n3\n\n4\n\n", "\nweight\n1\n# a\n2\n3\n4"}) {
    EXPECT_EQ(fault(text), "no error") << text;
  }
}

TEST(PointList, LatitudeAndLongitudeFollowTheConvention) {
  const std::string text = "Town,Longitude,Latitude,weight\npole,0,90,1\nzero,0,0,2\neast,90,0,3\n";
  // Longitude zero is at the map's centre, and east is to the right of it.
  const PointList list = Points(text);
  EXPECT_THAT(list.coordinates, Pointwise(DoubleNear(1e-15), {0, 1, 0, 0, 0, 1, -1, 0, 0}));
  EXPECT_THAT(list.weights, ElementsAre(1, 2, 3));
  EXPECT_THAT(Points("lat lon\n30 0\n", {}, {.convention = Convention::kBlender}).coordinates,
              Pointwise(DoubleNear(1e-15), {std::sqrt(0.75), 0.0, 0.5}));
  EXPECT_THAT(ErrorOf([] { Points("lat,lon\n0,0\n120,40\n"); }),
              HasSubstr(":3: 120, 40 is not a latitude and a longitude"));
}

TEST(PointList, OtherColumnsComeOnRequest) {
  const auto others = [](const std::string& bytes) {
    const PointList list = Points(bytes, {}, {.other_columns = true});
    EXPECT_THAT(list.coordinates, ElementsAre(1, 2, 3, 4, 5, 6));
    EXPECT_THAT(list.weights, IsEmpty());
    return list.columns;
  };
  const std::string text = "note,GPS time,x,y,z,Weight,weight\na,7,1,2,3,8,0\n\nb,9,4,5,6,10,\n";
  const std::vector<Column> named = others(text);
  ASSERT_EQ(named.size(), 3);
  EXPECT_EQ(named[0], (Column{"gps_time", Numbers{7, 9}}));
  EXPECT_EQ(named[1], (Column{"weight", Numbers{8, 10}}));
  EXPECT_EQ(named[2].name, "weight_7");
  EXPECT_THAT(std::get<Numbers>(named[2].values), ElementsAre(0, testing::IsNan()));
  EXPECT_THAT(others("1 2 3 7 8\n4 5 6 9 10\n"),
              ElementsAre(Column{"column4", Numbers{7, 9}}, Column{"column5", Numbers{8, 10}}));
  const Samples colored = {others("x y z red green blue\n1 2 3 255 0 0\n4 5 6 128 0 0\n")};
  EXPECT_THAT(*colored.FindReals("red"), ElementsAre(255, 128));
  EXPECT_THAT(*colored.FindReals("r"), ElementsAre(1, DoubleNear(0.21586, 1e-5)));
  EXPECT_THAT(Points("x,y,z,t\n1,0,0,1\n", {.domain = Domain::kMesh}).columns, IsEmpty());
}

TEST(Npy, ReadsVectorFieldsAndStepsOverText) {
  const std::string row = Bytes<float>({2}) + "oak" + '\0' + Bytes<float>({0.5, 0, -1});
  for (const char* name : {"P", "direction"}) {
    const PointList list =
        Points(NpyFile("'descr': [('weight', '<f4'), ('kind', '|S3'), ('', '|V1'), ('" +
                           std::string(name) + "', '<f4', (3,))], 'shape': (2,)",
                       row + row));
    EXPECT_THAT(list.coordinates, ElementsAre(0.5, 0, -1, 0.5, 0, -1));
    EXPECT_THAT(list.weights, ElementsAre(2, 2));
  }
}

}  // namespace
}  // namespace nesots
