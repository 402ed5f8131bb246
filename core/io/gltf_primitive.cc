#include "core/io/gltf_primitive.h"

#include <cmath>
#include <optional>

#include "core/io/gltf_codecs.h"
#include "core/io/polygons.h"

namespace nesots {
namespace {

using Json = GltfDocument::Json;

enum Mode { kTriangles = 4, kStrip = 5, kFan = 6 };

constexpr const char* kTextureTransform = "KHR_texture_transform";

// The base colour's texture comes first.
std::vector<const Json*> TexturesOf(const Json& material) {
  std::vector<const Json*> owners;
  if (material.contains("pbrMetallicRoughness")) owners = {&material["pbrMetallicRoughness"]};
  owners.push_back(&material);
  if (material.contains("extensions")) {
    for (const Json& extension : material["extensions"]) owners.push_back(&extension);
  }
  std::vector<const Json*> textures;
  for (const Json* owner : owners) {
    for (const auto& [key, value] : owner->items()) {
      if (key.ends_with("Texture")) textures.push_back(&value);
    }
  }
  return textures;
}

// A weighted mean of transforms.
struct Blend {
  GltfTransform sum = {.axes = {}};
  double weight = 0;

  void Add(double share, const GltfTransform& joint) {
    for (size_t k = 0; k < 3; ++k) sum.axes[k] = sum.axes[k] + share * joint.axes[k];
    sum.origin = sum.origin + share * joint.origin;
    weight += share;
  }

  [[nodiscard]] GltfTransform Mean(const GltfTransform& fallback) const {
    if (weight <= 0) return fallback;
    Blend mean;
    mean.Add(1 / weight, sum);
    return mean.sum;
  }
};

class PrimitiveReader {
 public:
  PrimitiveReader(const Source& source, GltfDocument& document,
                  const GltfNodes::Placement& placement, const Json& primitive)
      : source_(source),
        document_(document),
        placement_(placement),
        primitive_(primitive),
        attributes_(primitive["attributes"]),
        size_(SizeOfPrimitive(document, primitive)) {
    const Json& positions = document.Item("accessors", attributes_["POSITION"]);
    if (positions.contains("bufferView") || positions.contains("sparse")) return;
    const Json* packed = GltfDocument::Extension(primitive, "KHR_draco_mesh_compression");
    if (packed == nullptr) throw source.Fault("a mesh has no positions");
    draco_.emplace(source, document.View(packed->at("bufferView")));
    draco_ids_ = &packed->at("attributes");
    size_.vertices = draco_->vertices();
  }

  GltfPrimitive Read(const GltfNodes& nodes) {
    GltfPrimitive result = {
        .positions = Morphed("POSITION"),
        .normals = Morphed("NORMAL"),
        .uvs = Attribute(fmt::format("TEXCOORD_{}", source_.options().uv_set), 2),
        .colors = Attribute("COLOR_0", 3),
        .triangles = draco_ ? draco_->Triangles() : Triangles()};
    if (primitive_.contains("material")) {
      const Json& material = document_.Item("materials", primitive_["material"]);
      result.material = GltfDocument::NameOf(material);
      TransformUvs(material, result.uvs);
    }
    if (placement_.node->contains("skin")) Pose(Joints(nodes), result);
    return result;
  }

 private:
  std::vector<double> Attribute(const std::string& name, size_t width) {
    if (!draco_ || !draco_ids_->contains(name) || !attributes_.contains(name)) {
      return document_.Attribute(attributes_, name, size_.vertices, width);
    }
    return draco_->Attribute(
        document_.Whole((*draco_ids_)[name]), width,
        document_.Item("accessors", attributes_[name]).value("normalized", false));
  }

  std::vector<double> Morphed(const char* name) {
    std::vector<double> values = Attribute(name, 3);
    const Json& owner = placement_.node->contains("weights") ? *placement_.node : *placement_.mesh;
    const Json& weights = document_.List(owner, "weights");
    const Json& targets = document_.List(primitive_, "targets");
    for (size_t k = 0; k < std::min(weights.size(), targets.size()) && !values.empty(); ++k) {
      const auto weight = weights[k].get<double>();
      if (weight == 0) continue;
      source_.ThrowIfCancelled();
      const std::vector<double> offsets = document_.Attribute(targets[k], name, size_.vertices, 3);
      for (size_t i = 0; i < offsets.size(); ++i) values[i] += weight * offsets[i];
    }
    return values;
  }

  std::vector<Triangle> Triangles() {
    std::vector<double> indices;
    if (primitive_.contains("indices")) {
      indices = document_.Read(primitive_["indices"], document_.CountOf(primitive_["indices"]), 1);
    }
    const uint64_t mode = document_.Whole(primitive_, "mode", kTriangles);
    std::vector<Triangle> triangles(size_.triangles);
    for (uint32_t i = 0; i < triangles.size(); ++i) {
      source_.Poll(i);
      Triangle& corners = triangles[i] = {3 * i, 3 * i + 1, 3 * i + 2};
      if (mode == kStrip) corners = {i, i + 1 + i % 2, i + 2 - i % 2};
      if (mode == kFan) corners = {i + 1, i + 2, 0};
      if (indices.empty()) continue;
      for (uint32_t& k : corners) k = CheckedVertex(source_, 0, i, indices[k], size_.vertices);
    }
    return triangles;
  }

  // By the first texture that uses the UV set. Quantised UVs get their range back only from this.
  void TransformUvs(const Json& material, std::vector<double>& uvs) const {
    for (const Json* texture : TexturesOf(material)) {
      const Json* transform = GltfDocument::Extension(*texture, kTextureTransform);
      uint64_t set = document_.Whole(*texture, "texCoord", 0);
      if (transform != nullptr) set = document_.Whole(*transform, "texCoord", set);
      if (set != source_.options().uv_set) continue;
      if (transform == nullptr) return;
      const auto offset = transform->value("offset", std::array{0.0, 0.0});
      const auto scale = transform->value("scale", std::array{1.0, 1.0});
      const double cosine = std::cos(transform->value("rotation", 0.0));
      const double sine = std::sin(transform->value("rotation", 0.0));
      for (size_t i = 0; i < uvs.size(); i += 2) {
        const double u = scale[0] * uvs[i];
        const double v = scale[1] * uvs[i + 1];
        uvs[i] = offset[0] + cosine * u + sine * v;
        uvs[i + 1] = offset[1] - sine * u + cosine * v;
      }
      return;
    }
  }

  // Each takes the bind pose to the world.
  std::vector<GltfTransform> Joints(const GltfNodes& nodes) {
    const Json& skin = document_.Item("skins", (*placement_.node)["skin"]);
    const Json& indices = document_.List(skin, "joints");
    std::vector<double> binds;
    if (skin.contains("inverseBindMatrices")) {
      const Json& accessor = skin["inverseBindMatrices"];
      const size_t count = std::max<size_t>(document_.CountOf(accessor), indices.size());
      source_.CheckCount(count, nodes.worlds.size(), "joints in a skin");
      binds = document_.Read(accessor, count, 16);
    }
    std::vector<GltfTransform> joints;
    for (const Json& index : indices) {
      std::ignore = document_.Item("nodes", index);
      const GltfTransform& world = nodes.worlds[document_.Whole(index)];
      joints.push_back(binds.empty()
                           ? world
                           : world.After(GltfTransform::Of(EntryOf<16>(binds, joints.size()))));
    }
    return joints;
  }

  // Only a vertex that no joint holds gets the transform of the mesh's own node.
  void Pose(const std::vector<GltfTransform>& joints, GltfPrimitive& result) {
    std::vector<Blend> blends(size_.vertices);
    for (size_t set = 0; attributes_.contains(fmt::format("JOINTS_{}", set)); ++set) {
      const std::vector<double> indices = Attribute(fmt::format("JOINTS_{}", set), 4);
      const std::vector<double> weights = Attribute(fmt::format("WEIGHTS_{}", set), 4);
      for (size_t i = 0; i < weights.size(); ++i) {
        source_.Poll(i);
        if (weights[i] == 0) continue;
        if (!IsIndex(indices[i], joints.size())) {
          throw source_.Fault("a vertex uses joint {}, but its skin has {}", indices[i],
                              joints.size());
        }
        blends[i / 4].Add(weights[i], joints[static_cast<size_t>(indices[i])]);
      }
    }
    std::vector<bool> mirrored(blends.size());
    for (size_t i = 0; i < blends.size(); ++i) {
      source_.Poll(i);
      const GltfTransform pose = blends[i].Mean(placement_.transform);
      mirrored[i] = pose.Mirrors();
      std::ranges::copy(pose.Move(EntryOf<3>(result.positions, i)), &result.positions[3 * i]);
      if (result.normals.empty()) continue;
      std::ranges::copy(pose.ForNormals().Turn(EntryOf<3>(result.normals, i)),
                        &result.normals[3 * i]);
    }
    for (Triangle& corners : result.triangles) {
      if (mirrored[corners[0]]) std::swap(corners[1], corners[2]);
    }
  }

  const Source& source_;
  GltfDocument& document_;
  const GltfNodes::Placement& placement_;
  const Json& primitive_;
  const Json& attributes_;
  GltfPrimitive::Size size_;
  std::optional<DracoMesh> draco_;
  const Json* draco_ids_ = nullptr;
};

}  // namespace

GltfPrimitive::Size SizeOfPrimitive(const GltfDocument& document, const Json& primitive) {
  const uint64_t mode = document.Whole(primitive, "mode", kTriangles);
  const Json& attributes = primitive.at("attributes");
  if (mode < kTriangles || mode > kFan || !attributes.contains("POSITION")) return {};
  const uint64_t vertices = document.CountOf(attributes["POSITION"]);
  const uint64_t corners =
      primitive.contains("indices") ? document.CountOf(primitive["indices"]) : vertices;
  if (corners < 3) return {};
  return {vertices, mode == kTriangles ? corners / 3 : corners - 2};
}

GltfPrimitive ReadPrimitive(const Source& source, GltfDocument& document, const GltfNodes& nodes,
                            const GltfNodes::Placement& placement, const Json& primitive) {
  return PrimitiveReader(source, document, placement, primitive).Read(nodes);
}

}  // namespace nesots
