#include "tests/core/support/meshes.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <numbers>

#include "core/base/random.h"
#include "core/geometry/vec3.h"
#include "nesots/io.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/files.h"

namespace nesots {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Uv = std::array<float, 2>;

// Every file below holds a square and a triangle beside it.
const std::vector<Vec3> kPositions = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {2.5, 0, 0}};
const std::vector<Triangle> kTriangles = {{0, 1, 2}, {0, 2, 3}, {1, 4, 2}};
const std::string kRows = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n2.5 0 0\n4 0 1 2 3\n3 1 4 2\n";
const std::string kVertices = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 2.5 0 0\n";
const std::string kObj = kVertices + "f 1 2 3 4\nf 2 5 3\n";
const std::string kOff = "OFF\n5 2 0\n" + kRows;
const std::string kPlyHeader =
    "ply\nformat ascii 1.0\ncomment by a test\nelement vertex 5\nproperty float x\n"
    "property float y\nproperty float z\nelement face 2\nproperty list uchar int vertex_indices\n"
    "end_header\n";
const std::string kStl =
    "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 1 0\nendloop\n"
    "endfacet\nendsolid a\n";

std::string BinaryPly(bool big) {
  return Replaced(kPlyHeader, "ascii", big ? "binary_big_endian" : "binary_little_endian") +
         Bytes<float>({0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 2.5, 0, 0}, big) + '\4' +
         Bytes<int>({0, 1, 2, 3}, big) + '\3' + Bytes<int>({1, 4, 2}, big);
}

std::string BinaryStl(std::string header, uint32_t count = 1) {
  header.resize(80, ' ');
  return header + Bytes({count}) + Bytes<float>({0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 1, 0}) + "  ";
}

void ExpectSquareAndTriangle(const std::string& name, const std::string& bytes) {
  SCOPED_TRACE(bytes);
  const Mesh mesh = ReadMesh({name, bytes});
  EXPECT_EQ(mesh.name, name);
  EXPECT_EQ(mesh.positions, kPositions);
  EXPECT_EQ(mesh.triangles, kTriangles);
  EXPECT_THAT(mesh.faces, ElementsAre(0, 0, 1));
}

std::string FaultOf(const std::string& name, const std::string& bytes,
                    const ReadOptions& options = {}) {
  return ErrorOf([&] { std::ignore = ReadMesh({name, bytes}, options); });
}

TEST(MeshFile, EveryFormatAndEncodingGivesTheSameMesh) {
  for (const auto& [name, text] :
       {std::pair("é b.OBJ", kObj), {"a.off", kOff}, {"a.Ply", kPlyHeader + kRows}}) {
    for (const std::string& bytes : SavedVariants(text)) ExpectSquareAndTriangle(name, bytes);
    ExpectSquareAndTriangle(name, Replaced(text, " ", "\t"));
    ExpectSquareAndTriangle(name, Replaced(text, "2.5", "2,5"));
    ExpectSquareAndTriangle("no extension", text);
  }
  for (const bool big : {false, true}) ExpectSquareAndTriangle("a.ply", BinaryPly(big));
  ExpectSquareAndTriangle("a.off", "# title\nOFF5 2 0\n" + kRows);
  ExpectSquareAndTriangle("a.off", "5 2 0\n" + kRows);
  ExpectSquareAndTriangle("a.obj", "# C:\\\nmtllib a.mtl\n" + kVertices +
                                       "g a\nf -5 -4 \\\n -3 -2 # quad\nl 1 2\nf 2/ 5// 3//7\n");
}

TEST(Stl, TextAndBinaryGiveTheSameMesh) {
  std::vector<std::string> files = SavedVariants(kStl);
  files.insert(files.end(),
               {BinaryStl("exported"), BinaryStl("solid a"), BinaryStl("solid") + "\n"});
  for (const std::string& bytes : files) {
    const Mesh mesh = ReadMesh({"a.STL", bytes});
    EXPECT_THAT(mesh.positions, ElementsAre(kPositions[0], kPositions[1], kPositions[2])) << bytes;
    EXPECT_THAT(mesh.triangles, ElementsAre(Triangle{0, 1, 2}));
    EXPECT_THAT(mesh.faces, IsEmpty());
  }
  EXPECT_EQ(ReadMesh({"a.stl", kStl + kStl}).triangles.back(), (Triangle{3, 4, 5}));
}

TEST(Obj, CornersKeepTheirUvsAndNormals) {
  const Mesh mesh = ReadMesh({"a.obj", kVertices + "vt 0.25 0.5\nvt 1\nvn 0 1 0\nvn -nan(ind) 0 0\n"
                                                   "f 1/1/1 2/2/1 3/1/2 4/-1/1\nf 2/2 5/1 3/1\n"});
  const Uv a = {0.25, 0.5};
  const Uv b = {1, 0};
  EXPECT_THAT(mesh.uvs, ElementsAre(a, b, a, a, a, b, b, a, a));
  ASSERT_EQ(mesh.normals.size(), 9);
  EXPECT_THAT(mesh.normals[5], ElementsAre(0, 1, 0));
  EXPECT_THAT(mesh.normals[4], ElementsAre(0, 0, 0));
}

TEST(Obj, LargeFileKeepsExactPositionsAndLines) {
  const Mesh mesh = Transformed(SphereMesh(5), 1, {1e7, 0, 0});
  std::string text;
  for (const Triangle& corners : mesh.triangles) {
    for (const uint32_t k : corners) {
      const auto [x, y, z] = mesh.positions[k];
      text += fmt::format("v {} {} {}\n", x, y, z);
    }
    text += "f -3 -2 -1\n";
  }
  const Mesh read = ReadMesh({"a.obj", text});
  ASSERT_EQ(read.triangles.size(), mesh.triangles.size());
  for (size_t k = 0; k < 3 * mesh.triangles.size(); ++k) {
    ASSERT_EQ(read.positions[read.triangles[k / 3][k % 3]],
              mesh.positions[mesh.triangles[k / 3][k % 3]]);
  }
  EXPECT_THAT(FaultOf("a.obj", text + "f 1 2"), HasSubstr("a.obj:81921: a face has 2 corners"));
}

TEST(MeshFile, ColoursBecomeLinearLuminance) {
  const auto wanted = ElementsAre(DoubleNear(0.2126, 1e-6), DoubleNear(0.7152, 1e-6),
                                  DoubleNear(0.0331, 1e-4));  // 20% grey in sRGB.
  const std::string rows = "0 0 0 255 0 0\n1 0 0 0 255 0\n0 1 0 51 51 51\n3 0 1 2\n";
  const std::string ply =
      Replaced(Replaced(Replaced(kPlyHeader, "vertex 5", "vertex 3"), "face 2", "face 1"), "z\n",
               "z\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n");
  EXPECT_THAT(ReadMesh({"a.ply", ply + rows}).vertex_properties["color"], wanted);
  EXPECT_THAT(ReadMesh({"a.off", "COFF\n3 1 0\n" + rows}).vertex_properties["color"], wanted);
  EXPECT_THAT(ReadMesh({"a.obj", "v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 .2 .2 .2\nf 1 2 3\n"})
                  .vertex_properties["color"],
              wanted);
  EXPECT_THAT(ReadMesh({"a.ply", ply + rows}).vertex_colors,
              ElementsAre(ElementsAre(1, 0, 0), ElementsAre(0, 1, 0),
                          testing::Each(testing::FloatNear(0.0331, 1e-4))));
}

TEST(Ply, KeepsNamedPropertiesAndFaceUvsAndSkipsOtherElements) {
  Mesh mesh = ReadMesh({"a.ply", R"(ply
format ascii 1.0
element edge 1
property list uchar int ends
element vertex 3
property double Wetness
property float z
property float y
property float x
element face 1
property list uint8 uint32 vertex_index
property list uchar float texcoord
property short zone
end_header
2 0 1
0.5 0 0 0
1.5 0 0 1
2.5 0 1 0
3 2 1 0 6 0 0 0.5 0 0 0.25 -7
)"});
  EXPECT_EQ(mesh.positions[1], (Vec3{1, 0, 0}));
  EXPECT_THAT(mesh.vertex_properties["Wetness"], ElementsAre(0.5, 1.5, 2.5));
  EXPECT_THAT(mesh.face_properties["zone"], ElementsAre(-7));
  EXPECT_THAT(mesh.uvs, ElementsAre(Uv{0, 0}, Uv{0.5, 0}, Uv{0, 0.25}));
}

// Triangles that all wind one way and add up to the polygon's area cover it exactly.
void ExpectCovered(const std::vector<std::array<double, 2>>& outline) {
  std::string text;
  std::string face = "f";
  double area = 0;
  for (size_t k = 0; k < outline.size(); ++k) {
    const auto [x, y] = outline[k];
    const auto [next_x, next_y] = outline[(k + 1) % outline.size()];
    area += (x * next_y - y * next_x) / 2;
    text += fmt::format("v 5 {} {}\n", x, y);
    face += fmt::format(" {}", k + 1);
  }
  const Mesh mesh = ReadMesh({"a.obj", text + face});
  ASSERT_EQ(mesh.triangles.size(), outline.size() - 2);
  double covered = 0;
  for (size_t k = 0; k < mesh.triangles.size(); ++k) covered += Norm(AreaNormal(mesh, k)) / 2;
  EXPECT_NEAR(covered, std::abs(area), 1e-9) << text;
}

TEST(Polygon, ConcaveOnesAreCoveredExactly) {
  std::vector<std::vector<std::array<double, 2>>> outlines = {
      {{0, 0}, {2, 1}, {4, 0}, {2, 3}},
      {{0, 0}, {1, 0}, {2, 0}, {3, 0}, {3, 2}, {2, 2}, {2, 1}, {1, 1}, {1, 2}, {0, 2}, {0, 1}},
      // A frame, joined to its hole by a bridge.
      {{0, 0}, {3, 0}, {3, 3}, {0, 3}, {0, 0}, {1, 1}, {1, 2}, {2, 2}, {2, 1}, {1, 1}}};
  Random random(1);
  for (int size = 5; size < 40; size += 2) {
    auto& star = outlines.emplace_back();
    for (int k = 0; k < size; ++k) {
      const double angle = -2 * std::numbers::pi * k / size;
      const double radius = 0.1 + random.Uniform();
      star.push_back({radius * std::cos(angle), radius * std::sin(angle)});
    }
  }
  for (auto& outline : outlines) {
    for (size_t turn = 0; turn < outline.size(); ++turn) {
      std::ranges::rotate(outline, outline.begin() + 1);
      ExpectCovered(outline);
    }
  }
}

TEST(MeshFile, FaultsAreNamedWithTheirPlace) {
  const std::string ply = kPlyHeader + kRows;
  for (const auto& [name, bytes, message] : std::vector<std::array<std::string, 3>>{
           {"a.obj", "", "a.obj: the file is empty"},
           {"a.obj", kVertices, "5 vertices but no faces"},
           {"a.obj", kObj + "f 1 2 9001", "a.obj:8: face uses vertex 9001, but the file has 5"},
           {"a.obj", kObj + "f 0 1 2", ":8: face uses vertex 0, but OBJ counts from 1"},
           {"a.obj", "f -1 1 2\n" + kObj, ":1: face uses vertex -1, but fewer"},
           {"a.obj", kObj + "vt 0 0\nf 1/2 2/1 3/1", ":9: face uses UV 2"},
           {"a.obj", kObj + "f 1 2 3.5", ":8: \"3.5\" is not a corner"},
           {"a.obj", kObj + "v 1 2", ":8: the line ends where a number should follow"},
           {"a.obj", "v 1 nan 2\n" + kObj, ":1: a coordinate is NaN"},
           {"a.obj", "v1 2 3\n" + kObj, ":1: \"v1 2 3\" is not a statement"},
           {"a.off", Replaced(kOff, "3 1 4 2\n", ""), "cut off after 1 of 2 faces"},
           {"a.off", Replaced(kOff, "1 4 2", "1 5 2"), ":9: face 1 uses vertex 5, but there are 5"},
           {"a.off", '4' + kOff, "is not a number"},
           {"a.off", 'n' + kOff, ":3: the vertex has fewer numbers"},
           {"a.ply", Replaced(ply, "1 4 2", "1 -1 2"), ":17: face 1 uses vertex -1"},
           {"a.ply", Replaced(ply, "property float y", "proprety float y"), ":6: \"proprety"},
           {"a.ply", Replaced(ply, "end_header\n", ""), ":10: \"0 0 0\" does not belong here"},
           {"a.glb", "glTF" + Bytes({1, 20, 0, 0}), "GLB version 1 is not supported"},
           {"a.ply", ply + "3 0 1 2\n", ":18: the file has more lines"},
           {"a.ply", Replaced(ply, "float y", "real y"), ":6: \"real\" is not a type"},
           {"a.ply", Replaced(BinaryPly(true), "vertex 5", "vertex 99999999"),
            "cut off after 7 of"},
           {"a.stl", BinaryStl("solid", 4'000'000'000), "cut off after 1 of 4000000000 facets"},
           {"a.stl", Replaced(kStl, "vertex 1 1 0\n", ""), ":6: face 0 has 2 corners"},
           {"a.FBX", "anything", "FBX is not supported; export the mesh as glTF, OBJ or PLY"},
           {"a.obj", "Kaydara FBX Binary", "FBX is not supported"},
           {"a.usdc", "PXR-USDC", "USD is not supported"},
           {"a.usda", "#usda 1.0", "this is a USD file; export the mesh as"},
           {"a.abc", "Ogawa", "Alembic is not supported"},
           {"a.drc", "DRACO", "Draco is not supported"},
           {"a.obj", "version https://git-lfs.github.com/spec/v1", "git lfs pull"},
       }) {
    EXPECT_THAT(FaultOf(name, bytes), HasSubstr(message));
  }
}

TEST(MeshFile, NoCutOffFilePassesIfItsFormatCanTell) {
  for (const auto& [name, bytes] : {std::pair("a.ply", BinaryPly(false)),
                                    {"a.ply", kPlyHeader + kRows},
                                    {"a.off", kOff},
                                    {"a.stl", BinaryStl("solid")},
                                    {"a.stl", Replaced(kStl, " a\n", "\n")}}) {
    for (size_t size = 0; size + 1 < bytes.size(); ++size) {
      EXPECT_THAT(FaultOf(name, bytes.substr(0, size)), testing::StartsWith(name)) << size;
    }
  }
}

TEST(MeshFile, LimitsAndStopRequestsHold) {
  const std::string three_solids = kStl + kStl + kStl;
  std::stop_source stop;
  stop.request_stop();
  for (const auto& [name, bytes] : {std::pair("a.obj", kObj),
                                    {"a.off", kOff},
                                    {"a.ply", BinaryPly(false)},
                                    {"a.stl", three_solids}}) {
    EXPECT_EQ(FaultOf(name, bytes, {.max_triangles = 3}), "no error");
    EXPECT_THAT(FaultOf(name, bytes, {.max_triangles = 2}), HasSubstr("and the limit is"));
    EXPECT_EQ(FaultOf(name, bytes, {.stop = stop.get_token()}), "cancelled");
  }
}

TEST(Obj, UnknownStatementsAreSkippedWithAWarning) {
  std::vector<std::string> warnings;
  EXPECT_EQ(ReadMesh({"a.obj", "My rock\n" + kObj}, WarningInto(warnings)).triangles, kTriangles);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("a.obj:1: skipped the unknown statement \"My\"")));
}

TEST(MeshFile, UntidyFilesAreReadWithAWarning) {
  const std::string ply = kPlyHeader + kRows;
  for (const auto& [bytes, warning] : {
           std::pair(Replaced(ply, "comment by", "Made by"), ":3: skipped \"Made by a test\""),
           {Replaced(ply, "1 4 2", "1 4 2 255 0 0"),
            ":17: skipped numbers that the header does not"},
       }) {
    ExpectSquareAndTriangle("a.ply", bytes);
    std::vector<std::string> warnings;
    std::ignore = ReadMesh({"a.ply", bytes}, WarningInto(warnings));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr(warning)));
  }
}

TEST(MeshFile, AFaceOfTwoCornersKeepsItsNumberAndHasNoArea) {
  for (const auto& [name, bytes] :
       {std::pair("a.obj", kVertices + "f 1 2\nf 2 5 3\n"),
        {"a.off", Replaced(kOff, "4 0 1 2 3", "2 0 1")},
        {"a.ply", Replaced(kPlyHeader + kRows, "4 0 1 2 3", "2 0 1")}}) {
    std::vector<std::string> warnings;
    const Mesh mesh = ReadMesh({name, bytes}, WarningInto(warnings));
    EXPECT_THAT(mesh.triangles, ElementsAre(Triangle{0, 0, 0}, kTriangles[2])) << name;
    EXPECT_THAT(mesh.faces, ElementsAre(0, 1));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("face 0, counted from 0, has 2 corners")));
  }
}

TEST(Ply, BinaryHeaderMayEndItsLinesInAnyWay) {
  const std::string binary = BinaryPly(false);
  const size_t size = binary.find("end_header\n") + 11;
  std::string data = binary.substr(size);
  data[0] = '\n';
  for (const char* end : {"\r", "\r\n", "\n"}) {
    const Mesh mesh = ReadMesh({"a.ply", Replaced(binary.substr(0, size), "\n", end) + data});
    EXPECT_EQ(mesh.positions[0][0], std::bit_cast<float>(int{'\n'}));
    EXPECT_EQ(mesh.triangles, kTriangles);
  }
}

TEST(Ply, StripsWindOneWay) {
  const std::string text = Replaced(Replaced(kPlyHeader + kRows, "face 2", "tristrips 1"),
                                    "4 0 1 2 3\n3 1 4 2", "8 0 1 3 2 -1 1 4 2");
  EXPECT_THAT(ReadMesh({"a.ply", text}).triangles,
              ElementsAre(Triangle{0, 1, 3}, Triangle{3, 1, 2}, Triangle{1, 4, 2}));
}

TEST(MeshFile, NamesSelectTriangles) {
  using testing::Pair;
  using Runs = std::vector<Mesh::Run>;
  const std::string quad = "f 1 2 3 4\n";
  EXPECT_THAT(ReadMesh({"a.obj", kVertices + quad + "o Old rock\ng a b\nusemtl caf\xE9\n" + quad +
                                     "g b\nusemtl é #2\nf 2 5 3\no empty\no b\ng a\n" + quad})
                  .selections,
              ElementsAre(Pair("Old rock", Runs{{2, 5}}), Pair("a", Runs{{2, 4}, {5, 7}}),
                          Pair("b", Runs{{2, 7}}), Pair("caf\\xe9", Runs{{2, 4}}),
                          Pair("é #2", Runs{{4, 7}})));
  EXPECT_THAT(ReadMesh({"a.stl", kStl + Replaced(kStl, " a\n", " my lid\n") + kStl}).selections,
              ElementsAre(Pair("a", Runs{{0, 1}, {2, 3}}), Pair("my lid", Runs{{1, 2}})));
}

}  // namespace
}  // namespace nesots
