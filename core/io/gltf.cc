// The scene of a glTF as one mesh. Nodes are taken depth first, and each instance of each primitive
// adds its own vertices.
#include <array>
#include <map>

#include "core/io/gltf_document.h"
#include "core/io/gltf_nodes.h"
#include "core/io/gltf_primitive.h"
#include "core/io/meshes.h"
#include "core/io/polygons.h"

namespace nesots {
namespace {

using Json = GltfDocument::Json;
using Placement = GltfNodes::Placement;
using Size = GltfPrimitive::Size;

constexpr std::array<float, 3> kWhite = {1, 1, 1};

class SceneReader {
 public:
  explicit SceneReader(const Source& source)
      : source_(source), document_(source), nodes_(ReadGltfNodes(source, document_)) {}

  Mesh Read() {
    CheckSize();
    std::vector<uint32_t> starts = {0};  // Of each placement's triangles.
    auto branch = nodes_.branches.begin();
    for (const Placement& placement : nodes_.placements) {
      Place(placement);
      starts.push_back(triangle_count());
      Select(mesh_, GltfDocument::NameOf(*placement.mesh), {starts.end()[-2], starts.back()});
      for (; branch != nodes_.branches.end() && branch->end < starts.size(); ++branch) {
        Select(mesh_, branch->name, {starts[branch->begin], starts[branch->end]});
      }
    }
    return Finish();
  }

 private:
  [[nodiscard]] uint32_t triangle_count() const { return mesh_.triangles.size(); }

  void Place(const Placement& placement) {
    const size_t instances = InstanceCount(*placement.node);
    if (instances == 0 || SizeOf(*placement.mesh).triangles == 0) return;
    std::vector<GltfPrimitive> primitives;
    for (const Json& each : document_.List(*placement.mesh, "primitives")) {
      if (SizeOfPrimitive(document_, each).triangles == 0) continue;
      const GltfPrimitive& read =
          primitives.emplace_back(ReadPrimitive(source_, document_, nodes_, placement, each));
      Add({read.positions.size() / 3, read.triangles.size()}, instances, unpacked_);
    }
    for (const GltfTransform& transform : Instances(placement, instances)) {
      for (const GltfPrimitive& primitive : primitives) Append(primitive, transform);
    }
  }

  static const Json* InstanceAttributes(const Json& node) {
    const Json* instancing = GltfDocument::Extension(node, "EXT_mesh_gpu_instancing");
    if (instancing == nullptr || instancing->at("attributes").empty()) return nullptr;
    return &instancing->at("attributes");
  }

  [[nodiscard]] uint64_t InstanceCount(const Json& node) const {
    const Json* attributes = InstanceAttributes(node);
    return attributes == nullptr ? 1 : document_.CountOf(attributes->front());
  }

  std::vector<GltfTransform> Instances(const Placement& placement, size_t count) {
    const GltfTransform outer =
        placement.node->contains("skin") ? GltfTransform() : placement.transform;
    const Json* attributes = InstanceAttributes(*placement.node);
    if (attributes == nullptr) return {outer};
    const std::vector<double> moves = document_.Attribute(*attributes, "TRANSLATION", count, 3);
    const std::vector<double> turns = document_.Attribute(*attributes, "ROTATION", count, 4);
    const std::vector<double> scales = document_.Attribute(*attributes, "SCALE", count, 3);
    std::vector<GltfTransform> transforms;
    for (size_t i = 0; i < count; ++i) {
      source_.Poll(i);
      transforms.push_back(
          outer.After(GltfTransform::Of(EntryOf<3>(moves, i), EntryOf<4>(turns, i, {0, 0, 0, 1}),
                                        EntryOf<3>(scales, i, {1, 1, 1}))));
    }
    return transforms;
  }

  Size SizeOf(const Json& mesh) {
    const auto [place, is_new] = sizes_.try_emplace(&mesh);
    if (!is_new) return place->second;
    for (const Json& primitive : document_.List(mesh, "primitives")) {
      Add(SizeOfPrimitive(document_, primitive), 1, place->second);
    }
    return place->second;
  }

  // Every factor has been checked to fit 32 bits, so nothing overflows.
  void Add(const Size& size, uint64_t times, Size& total) const {
    source_.CheckTriangles(total.triangles += times * size.triangles);
    source_.CheckVertices(total.vertices += times * size.vertices);
  }

  // A small file can ask for any number of copies, so they are counted before any is made.
  void CheckSize() {
    Size total;
    for (const Placement& placement : nodes_.placements) {
      Add(SizeOf(*placement.mesh), InstanceCount(*placement.node), total);
    }
  }

  void Append(const GltfPrimitive& primitive, const GltfTransform& transform) {
    const auto first = static_cast<uint32_t>(mesh_.positions.size());
    if (!primitive.colors.empty()) mesh_.vertex_colors.resize(first, kWhite);
    for (size_t i = 0; i < primitive.positions.size() / 3; ++i) {
      source_.Poll(first + i);
      mesh_.positions.push_back(transform.Move(EntryOf<3>(primitive.positions, i)));
      if (!IsFinite(mesh_.positions.back())) {
        throw source_.Fault("a coordinate of vertex {} is NaN or infinite", first + i);
      }
      if (!primitive.colors.empty()) {
        mesh_.vertex_colors.push_back(Narrowed(EntryOf<3>(primitive.colors, i)));
      }
    }
    const uint32_t begin = triangle_count();
    const bool mirrors = transform.Mirrors();
    const GltfTransform for_normals = transform.ForNormals();
    for (Triangle corners : primitive.triangles) {
      source_.Poll(mesh_.triangles.size());
      if (mirrors) std::swap(corners[1], corners[2]);
      AppendCorners(primitive, corners, for_normals);
      mesh_.triangles.push_back({first + corners[0], first + corners[1], first + corners[2]});
    }
    Select(mesh_, primitive.material, {begin, triangle_count()});
  }

  static std::array<float, 3> Narrowed(const Vec3& v) {
    return {Finite(v[0]), Finite(v[1]), Finite(v[2])};
  }

  void AppendCorners(const GltfPrimitive& primitive, const Triangle& corners,
                     const GltfTransform& for_normals) {
    if (primitive.uvs.empty()) {
      ++without_uvs_;
    } else {
      mesh_.uvs.resize(3 * mesh_.triangles.size());
      for (const uint32_t corner : corners) {
        const auto [u, v] = EntryOf<2>(primitive.uvs, corner);
        mesh_.uvs.push_back({Finite(u), Finite(1 - v)});  // glTF's v runs downwards.
      }
    }
    if (primitive.normals.empty()) return;
    mesh_.normals.resize(3 * mesh_.triangles.size());
    for (const uint32_t corner : corners) {
      const Vec3 normal = for_normals.Turn(EntryOf<3>(primitive.normals, corner));
      mesh_.normals.push_back(Narrowed(Normalized(normal)));
    }
  }

  // Primitives without an attribute that others have get zeros for it, or white.
  Mesh Finish() {
    mesh_.name = source_.name();
    if (mesh_.triangles.empty()) throw source_.Fault("the scene has no triangles");
    if (mesh_.uvs.empty() && source_.options().uv_set > 0) {
      throw source_.Fault("there is no UV set {}, counted from 0", source_.options().uv_set);
    }
    if (!mesh_.normals.empty()) mesh_.normals.resize(3 * mesh_.triangles.size());
    if (!mesh_.uvs.empty() && without_uvs_ > 0) {
      mesh_.uvs.resize(3 * mesh_.triangles.size());
      source_.Warn(0, fmt::format("{} triangles have no UVs, and get (0, 0)", without_uvs_));
    }
    if (!mesh_.vertex_colors.empty()) mesh_.vertex_colors.resize(mesh_.positions.size(), kWhite);
    return std::move(mesh_);
  }

  const Source& source_;
  GltfDocument document_;
  GltfNodes nodes_;
  std::map<const Json*, Size> sizes_;
  Size unpacked_;  // Draco may give more than the file declares.
  Mesh mesh_;
  size_t without_uvs_ = 0;
};

template <typename Read>
auto WithJsonErrors(const Source& source, const Read& read) {
  try {
    return read();
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();
    throw source.Fault("this is not valid glTF: {}", Quoted(cause.substr(cause.find("] ") + 2)));
  }
}

}  // namespace

Mesh ReadGltf(const Source& source) {
  return WithJsonErrors(source, [&] { return SceneReader(source).Read(); });
}

std::vector<std::string> GltfSideFiles(const Source& source) {
  return WithJsonErrors(source, [&] { return GltfDocument(source).SideFiles(); });
}

}  // namespace nesots
