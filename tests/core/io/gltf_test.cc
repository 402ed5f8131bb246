#include <draco/compression/encode.h>
#include <draco/mesh/triangle_soup_mesh_builder.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <meshoptimizer.h>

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
using testing::Pointwise;

// The corners of a square, their normals, four indices, and a normalised UV for each corner.
const std::string kBuffer = Bytes<float>({0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0}) +
                            Bytes<float>({0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1}) +
                            Bytes<uint8_t>({0, 1, 2, 3, 0, 0, 255, 0, 0, 255, 255, 255});

const std::string kScene = R"({"asset": {"version": "2.0"},
"scenes": [{"nodes": [0]}],
"nodes": [{"mesh": 0}],
"meshes": [{"primitives": [{"attributes": {"POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 3},
                            "indices": 2, "mode": 5}]}],
"accessors": [
  {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"},
  {"bufferView": 0, "byteOffset": 48, "componentType": 5126, "count": 4, "type": "VEC3"},
  {"bufferView": 0, "byteOffset": 96, "componentType": 5121, "count": 4, "type": "SCALAR"},
  {"bufferView": 0, "byteOffset": 100, "componentType": 5121, "normalized": true, "count": 4,
   "type": "VEC2"},
  {"componentType": 5126, "count": 4000000000, "type": "VEC3"},
  {"componentType": 5126, "count": 4, "type": "VEC3", "sparse": {"count": 1,
   "indices": {"bufferView": 0, "byteOffset": 99, "componentType": 5121},
   "values": {"bufferView": 0, "byteOffset": 48}}}],
"bufferViews": [{"buffer": 0, "byteLength": 108}],
"buffers": [{"byteLength": 108}]})";

Mesh Read(const std::string& json, const ReadOptions& options = {}) {
  return ReadMesh({"a.glb", GlbFile(json, kBuffer)}, options);
}

std::string WithNodes(std::string_view nodes) { return Replaced(kScene, R"({"mesh": 0})", nodes); }

std::string WithInstances(const std::string& accessor) {
  return WithNodes(R"({"mesh": 0, "scale": [2, 2, 2], "extensions": {"EXT_mesh_gpu_instancing":
                       {"attributes": {"TRANSLATION": )" +
                   accessor + "}}}}");
}

std::string WithUri(const std::string& uri) {
  return Replaced(kScene, R"([{"byteLength")", R"([{"uri": ")" + uri + R"(", "byteLength")");
}

TEST(Gltf, ReadsStripsFansAndAttributes) {
  const Mesh mesh = Read(kScene);
  EXPECT_EQ(mesh.positions[3], (Vec3{1, 1, 0}));
  EXPECT_THAT(mesh.triangles, ElementsAre(Triangle{0, 1, 2}, Triangle{1, 3, 2}));
  EXPECT_THAT(mesh.uvs[1], ElementsAre(1, 1));  // The top right of the texture.
  EXPECT_THAT(mesh.normals[5], ElementsAre(0, 0, 1));
  EXPECT_THAT(Read(Replaced(kScene, R"("mode": 5)", R"("mode": 6)")).triangles,
              ElementsAre(Triangle{1, 2, 0}, Triangle{2, 3, 0}));
  EXPECT_THAT(Read(Replaced(kScene, "NORMAL", "COLOR_0")).vertex_properties["color"],
              testing::AllOf(testing::SizeIs(4), testing::Each(DoubleNear(0.0722, 1e-9))));
}

TEST(Gltf, NodesComposeTheirTransformsAndMayShareAMesh) {
  const Mesh mesh = Read(WithNodes(R"(
      {"children": [1, 2], "matrix": [1,0,0,0, 0,1,0,0, 0,0,1,0, 1e9,0,0,1]},
      {"mesh": 0, "translation": [0.25, 0, 0], "rotation": [0.5, 0.5, 0.5, 0.5], "scale": [2, 3, 4]},
      {"mesh": 0, "scale": [-1, 1, 1]},
      {"mesh": 0, "name": "in no scene"})"));
  ASSERT_EQ(mesh.positions.size(), 8);
  EXPECT_EQ(mesh.positions[3], (Vec3{1e9 + 0.25, 2, 3}));
  EXPECT_EQ(mesh.positions[7], (Vec3{1e9 - 1, 1, 0}));
  for (size_t k = 0; k < mesh.triangles.size(); ++k) {  // Also where the node mirrors.
    EXPECT_THAT(mesh.normals[3 * k], Pointwise(DoubleNear(1e-6), Normalized(AreaNormal(mesh, k))));
  }
}

TEST(Gltf, AppliesInstancesSparseAccessorsAndDefaultMorphs) {
  const Mesh instances = Read(WithInstances("0"));
  EXPECT_EQ(instances.triangles.size(), 8);
  EXPECT_EQ(instances.positions.back(), (Vec3{4, 4, 0}));

  const Mesh morphed =
      Read(Replaced(kScene, R"("mode": 5}])", R"("mode": 5, "targets": [{"POSITION": 5}]}],
                                                 "weights": [0.5])"));
  EXPECT_EQ(morphed.positions[2], (Vec3{0, 1, 0}));
  EXPECT_EQ(morphed.positions[3], (Vec3{1, 1, 0.5}));
}

TEST(Gltf, BuffersComeEmbeddedOrFromSideFiles) {
  const std::string json = WithUri("./bin/my%20caf%C3%A9.bin");
  EXPECT_THAT(SideFiles({"a.gltf", json}), ElementsAre("bin/my café.bin"));
  const std::array<File, 1> side_files = {{{"bin/my café.bin", kBuffer}}};
  for (const std::string& bytes : SavedVariants(json + '\n')) {
    EXPECT_EQ(ReadMesh({"a.gltf", bytes}, {.side_files = side_files}).positions,
              Read(kScene).positions);
  }
  EXPECT_THAT(ErrorOf([&] { Read(json); }), HasSubstr("side file \"bin/my caf"));

  // The floats 0, 0, 0 and 1, then zeros.
  const std::string embedded = WithUri(
      "data:application/octet-stream;base64,AAAAAAAAAAAAAAAAAACAPwAA" + std::string(120, 'A'));
  EXPECT_THAT(SideFiles({"a.gltf", embedded}), IsEmpty());
  EXPECT_EQ(ReadMesh({"a.gltf", embedded}).positions[1], (Vec3{1, 0, 0}));
  EXPECT_THAT(SideFiles({"a.obj", "mtllib a.mtl\n"}), IsEmpty());
}

TEST(Gltf, NoSideFileLeavesTheFolder) {
  for (const char* uri : {"../a.bin", "b/../../a.bin", "%2e%2E%2Fa.bin", R"(..\\a.bin)", "/a.bin",
                          "%2Fa.bin", "file:///a.bin", "C:/a.bin", "a%00.bin", "..", ""}) {
    EXPECT_THAT(ErrorOf([&] { std::ignore = SideFiles({"a.gltf", WithUri(uri)}); }),
                HasSubstr("is not a file within the glTF's folder"))
        << uri;
  }
}

TEST(Gltf, FaultsAreNamed) {
  const auto changed = [](auto from, auto to) { return Replaced(kScene, from, to); };
  for (const auto& [json, message] : std::vector<std::pair<std::string, std::string>>{
           {WithInstances("4"), "8000000000 triangles, and the limit is"},
           {WithNodes(R"({"children": [0]})"), "nodes[0] has two parents, or is its own ancestor"},
           {WithNodes(R"({"mesh": 3})"), "meshes[3] is used, but there are 1"},
           {WithNodes(R"({"mesh": -1})"), "-1 stands where a count or an index should"},
           {WithNodes(R"({"mesh": "cube"})"), "this is not valid glTF"},
           {WithNodes(R"({"mesh": 0, "scale": [1e308, 1, 1], "translation": [1e308, 0, 0]})"),
            "vertex 1 is NaN or infinite"},
           {changed(R"("mode": 5)", R"("mode": 1)"), "the scene has no triangles"},
           {changed("96,", "100,"), "face 0 uses vertex 255, but there are 4"},
           {changed("96,", "105,"), "4 entries do not fit in bufferViews[0]"},
           {changed("108", "109"), "its buffer is cut off at 108"},
           {changed("2.0", "1.0"), "export glTF 2"},
           {changed(R"("scenes")", R"("extensionsRequired": ["EXT_nurbs"], "scenes")"),
            "the extension \"EXT_nurbs\" is not supported"},
       }) {
    EXPECT_THAT(ErrorOf([&, text = json] { Read(text); }), HasSubstr(message));
  }
  const auto fault_of = [](const std::string& bytes) {
    return ErrorOf([&] { std::ignore = ReadMesh({"a.gltf", bytes}); });
  };
  EXPECT_THAT(fault_of(WithNodes("{mesh}")), HasSubstr("a.gltf:3: the JSON is damaged at \"mesh"));
  EXPECT_THAT(fault_of(std::string(200'000, '[')), HasSubstr("the JSON is cut off"));
  EXPECT_THAT(fault_of(GlbFile(kScene, kBuffer).substr(0, 900)), HasSubstr("the file is cut off"));
}

std::string WithLists(const std::string& json, const std::string& lists) {
  return Replaced(json, R"("meshes")", lists + R"(, "meshes")");
}

std::string WithMaterial(const std::string& json, const std::string& material) {
  return WithLists(Replaced(json, R"("mode": 5)", R"("mode": 5, "material": 0)"),
                   R"("materials": [)" + material + "]");
}

TEST(Gltf, NamesOfNodesMeshesAndMaterialsSelectTriangles) {
  using testing::Pair;
  using Runs = std::vector<Mesh::Run>;
  const std::string json = WithNodes(R"(
      {"children": [1, 2, 4], "name": "set"}, {"mesh": 0, "name": "rock"},
      {"children": [3], "mesh": 0, "name": "tree"}, {"mesh": 0}, {"mesh": 0, "name": "rock"})");
  EXPECT_THAT(Read(WithMaterial(Replaced(json, R"([{"prim)", R"([{"name": "quad", "prim)"),
                                R"({"name": "moss"})"))
                  .selections,
              ElementsAre(Pair("moss", Runs{{0, 8}}), Pair("quad", Runs{{0, 8}}),
                          Pair("rock", Runs{{0, 2}, {6, 8}}), Pair("set", Runs{{0, 8}}),
                          Pair("tree", Runs{{2, 6}})));
}

TEST(Gltf, HiddenNodesHideTheirDescendants) {
  std::vector<std::string> warnings;
  const Mesh mesh = Read(WithLists(WithNodes(R"({"children": [1], "mesh": 0},
          {"children": [2], "extensions": {"KHR_node_visibility": {"visible": false}}},
          {"mesh": 0, "extensions": {"KHR_node_visibility": {"visible": true}}})"),
                                   R"("extensionsRequired": ["KHR_node_visibility"])"),
                         WarningInto(warnings));
  EXPECT_EQ(mesh.triangles.size(), 2);
  EXPECT_THAT(warnings, ElementsAre("a.glb: left out 1 hidden mesh"));
}

TEST(Gltf, SkinsPoseTheMeshInPlaceOfItsNode) {
  // The last corner is shared by both joints, of which the second was bound at x = 1.
  const std::string buffer = kBuffer +
                             Bytes<uint8_t>({0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0}) +
                             Bytes<float>({1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0.75, 0.25, 0, 0}) +
                             Bytes<float>({1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}) +
                             Bytes<float>({1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, -1, 0, 0, 1});
  std::string json = WithNodes(R"({"mesh": 0, "skin": 0, "scale": [9, 9, 9]},
      {"children": [2], "rotation": [0.5, 0.5, 0.5, 0.5]}, {"translation": [1, 0, 8]})");
  json = Replaced(json, "108", "316");
  json = Replaced(json, R"("NORMAL")", R"("JOINTS_0": 6, "WEIGHTS_0": 7, "NORMAL")");
  json = Replaced(json, "48}}}]", R"(48}}},
      {"bufferView": 0, "byteOffset": 108, "componentType": 5121, "count": 4, "type": "VEC4"},
      {"bufferView": 0, "byteOffset": 124, "componentType": 5126, "count": 4, "type": "VEC4"},
      {"bufferView": 0, "byteOffset": 188, "componentType": 5126, "count": 2, "type": "MAT4"}])");
  const auto read = [&](const std::string& skin) {
    return ReadMesh({"a.glb", GlbFile(WithLists(json, R"("skins": [)" + skin + "]"), buffer)});
  };
  const Mesh mesh = read(R"({"joints": [1, 2], "inverseBindMatrices": 8})");
  EXPECT_THAT(mesh.positions,
              ElementsAre(Vec3{0, 0, 0}, Vec3{8, 1, 0}, Vec3{0, 0, 1}, Vec3{2, 1, 1}));
  EXPECT_THAT(mesh.normals[0], ElementsAre(1, 0, 0));
  EXPECT_THAT(ErrorOf([&] { read(R"({"joints": [1]})"); }),
              HasSubstr("joint 1, but its skin has 1"));
}

TEST(Gltf, UvsAreOfTheChosenSetAsItsTextureSeesThem) {
  const std::string json =
      WithMaterial(Replaced(kScene, R"("NORMAL")", R"("TEXCOORD_1": 3, "NORMAL")"), R"({
      "normalTexture": {"extensions": {"KHR_texture_transform": {"scale": [7, 7]}}},
      "occlusionTexture": {"texCoord": 1, "extensions": {"KHR_texture_transform":
                           {"offset": [0, 1], "rotation": 1.57079632679, "scale": [0.5, 0.5]}}},
      "pbrMetallicRoughness": {"baseColorTexture": {"extensions": {"KHR_texture_transform":
                               {"offset": [0.5, 0.25], "scale": [2, 3]}}}}})");
  EXPECT_THAT(Read(json).uvs[1], ElementsAre(2.5, 0.75));
  // The second set shows the lower left quarter of its picture, turned.
  EXPECT_THAT(Read(json, {.uv_set = 1}).uvs[1], Pointwise(testing::FloatNear(1e-6), {0.0, 0.5}));
  EXPECT_THAT(ErrorOf([&] { Read(json, {.uv_set = 2}); }), HasSubstr("there is no UV set 2"));
  EXPECT_THAT(ErrorOf([] { std::ignore = ReadMesh({"a.obj", "v 0 0 0"}, {.uv_set = 1}); }),
              HasSubstr("only glTF has more than one"));
}

TEST(Gltf, MeshoptViewsAreUnpacked) {
  std::string packed(meshopt_encodeVertexBufferBound(9, 12), '\0');
  packed.resize(meshopt_encodeVertexBuffer(reinterpret_cast<unsigned char*>(packed.data()),
                                           packed.size(), kBuffer.data(), 9, 12));
  const auto read = [&](size_t count, size_t stride) {
    const std::string view = fmt::format(
        R"([{{"buffer": 1, "extensions": {{"EXT_meshopt_compression": {{"buffer": 0,
             "byteLength": {}, "count": {}, "byteStride": {}, "mode": "ATTRIBUTES"}}}},)",
        packed.size(), count, stride);
    return ReadMesh({"a.glb", GlbFile(Replaced(kScene, R"([{"buffer": 0,)", view), packed)});
  };
  EXPECT_EQ(read(9, 12).positions, Read(kScene).positions);
  EXPECT_EQ(read(9, 12).uvs, Read(kScene).uvs);
  EXPECT_THAT(ErrorOf([&] { read(9, 13); }), HasSubstr("9 entries of 13 bytes"));
  EXPECT_THAT(ErrorOf([&] { read(1'000'000'000, 12); }), HasSubstr("damaged or cut off"));
  EXPECT_THAT(ErrorOf([&] { read(100, 12); }), HasSubstr("damaged or cut off"));
}

// A square of side 3 whose UVs are a third of its positions.
std::string DracoSquare(int method) {
  draco::TriangleSoupMeshBuilder builder;
  builder.Start(2);
  const int uv = builder.AddAttribute(draco::GeometryAttribute::TEX_COORD, 2, draco::DT_UINT8);
  const int place = builder.AddAttribute(draco::GeometryAttribute::POSITION, 3, draco::DT_FLOAT32);
  const std::array<std::array<float, 3>, 4> places = {{{0, 0, 0}, {3, 0, 0}, {3, 3, 0}, {0, 3, 0}}};
  const std::array<std::array<uint8_t, 2>, 4> uvs = {{{0, 255}, {255, 255}, {255, 0}, {0, 0}}};
  for (draco::FaceIndex face(0); face < 2; ++face) {
    const size_t k = face.value() + 1;
    builder.SetAttributeValuesForFace(place, face, places.data(), &places[k], &places[k + 1]);
    builder.SetAttributeValuesForFace(uv, face, uvs.data(), &uvs[k], &uvs[k + 1]);
  }
  draco::Encoder encoder;
  encoder.SetEncodingMethod(method);
  encoder.SetAttributeQuantization(draco::GeometryAttribute::POSITION, 14);
  draco::EncoderBuffer buffer;
  EXPECT_TRUE(encoder.EncodeMeshToBuffer(*builder.Finalize(), &buffer).ok());
  return {buffer.data(), buffer.size()};
}

TEST(Gltf, DracoPrimitivesAreUnpacked) {
  const auto read = [](const std::string& packed, const ReadOptions& options = {}) {
    const std::string json = R"({"asset": {"version": "2.0"}, "nodes": [{"mesh": 0}],
      "buffers": [{}], "extensionsRequired": ["KHR_draco_mesh_compression"],
      "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1},
        "extensions": {"KHR_draco_mesh_compression":
                       {"bufferView": 0, "attributes": {"POSITION": 1, "TEXCOORD_0": 0}}}}]}],
      "accessors": [{"count": 3}, {"count": 3, "normalized": true}],
      "bufferViews": [{"buffer": 0, "byteLength": SIZE}]})";
    return ReadMesh(
        {"a.glb", GlbFile(Replaced(json, "SIZE", std::to_string(packed.size())), packed)}, options);
  };
  for (const int method : {draco::MESH_SEQUENTIAL_ENCODING, draco::MESH_EDGEBREAKER_ENCODING}) {
    const std::string packed = DracoSquare(method);
    const Mesh mesh = read(packed);
    ASSERT_EQ(mesh.triangles.size(), 2);
    for (size_t k = 0; k < 6; ++k) {
      const Vec3& place = mesh.positions[mesh.triangles[k / 3][k % 3]];
      EXPECT_THAT(mesh.uvs[k], Pointwise(DoubleNear(1e-6), {place[0] / 3, place[1] / 3}));
      EXPECT_THAT(AreaNormal(mesh, k / 3), Pointwise(DoubleNear(1e-5), {0, 0, 9}));
    }
    EXPECT_THAT(ErrorOf([&] { read(packed, {.max_triangles = 1}); }), HasSubstr("the limit is"));
    EXPECT_THAT(ErrorOf([&] { read(packed.substr(0, 30)); }), HasSubstr("a Draco mesh is damaged"));
  }
}

}  // namespace
}  // namespace nesots
