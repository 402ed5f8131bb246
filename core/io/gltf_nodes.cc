#include "core/io/gltf_nodes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace nesots {
namespace {

using Json = GltfDocument::Json;

GltfTransform TransformOf(const Json& node) {
  if (node.contains("matrix")) {
    return GltfTransform::Of(node["matrix"].get<std::array<double, 16>>());
  }
  return GltfTransform::Of(node.value("translation", Vec3{}),
                           node.value("rotation", Quaternion{0, 0, 0, 1}),
                           node.value("scale", Vec3{1, 1, 1}));
}

class Walker {
 public:
  Walker(const Source& source, const GltfDocument& document)
      : source_(source),
        document_(document),
        seen_(document.List(document.root(), "nodes").size()),
        nodes_{.worlds = std::vector<GltfTransform>(seen_.size())} {}

  // Without scenes, all nodes that are no one's child are shown.
  GltfNodes Read() {
    const Json& root = document_.root();
    const bool has_scenes = !document_.List(root, "scenes").empty();
    if (has_scenes) {
      const Json& scene = document_.Item("scenes", document_.Whole(root, "scene", 0));
      for (const Json& node : document_.List(scene, "nodes")) Walk(document_.Whole(node), true);
    }
    for (const size_t orphan : Orphans()) {
      if (!seen_[orphan]) Walk(orphan, !has_scenes);
    }
    if (hidden_ > 0) {
      source_.Warn(0, fmt::format("left out {} hidden mesh{}", hidden_, hidden_ == 1 ? "" : "es"));
    }
    return std::move(nodes_);
  }

 private:
  // A node whose children are being walked.
  struct Visit {
    size_t index = 0;
    bool visible = true;
    size_t first_placement = 0;
    size_t next_child = 0;
  };

  [[nodiscard]] std::vector<size_t> Orphans() const {
    std::vector<bool> is_child(seen_.size());
    for (const Json& node : document_.List(document_.root(), "nodes")) {
      for (const Json& child : document_.List(node, "children")) {
        if (document_.Whole(child) < is_child.size()) is_child[document_.Whole(child)] = true;
      }
    }
    std::vector<size_t> orphans;
    for (size_t i = 0; i < is_child.size(); ++i) {
      if (!is_child[i]) orphans.push_back(i);
    }
    return orphans;
  }

  void Walk(size_t root, bool in_scene) {
    std::vector<Visit> path;
    Enter(root, in_scene, path);
    while (!path.empty()) {
      source_.ThrowIfCancelled();
      Visit& visit = path.back();
      const Json& node = document_.Item("nodes", visit.index);
      const Json& children = document_.List(node, "children");
      if (visit.next_child < children.size()) {
        Enter(document_.Whole(children[visit.next_child++]), in_scene, path);
        continue;
      }
      nodes_.branches.push_back(
          {GltfDocument::NameOf(node), visit.first_placement, nodes_.placements.size()});
      path.pop_back();
    }
  }

  void Enter(size_t index, bool in_scene, std::vector<Visit>& path) {
    const Json& node = document_.Item("nodes", index);
    if (seen_[index] && !in_scene) return;
    if (seen_[index]) {
      throw source_.Fault("nodes[{}] has two parents, or is its own ancestor", index);
    }
    seen_[index] = true;
    const GltfTransform outer = path.empty() ? GltfTransform() : nodes_.worlds[path.back().index];
    nodes_.worlds[index] = outer.After(TransformOf(node));
    const Json* visibility = GltfDocument::Extension(node, "KHR_node_visibility");
    const bool visible = (path.empty() || path.back().visible) &&
                         (visibility == nullptr || visibility->value("visible", true));
    path.push_back({index, visible, nodes_.placements.size()});
    if (!in_scene || !node.contains("mesh")) return;
    if (visible) {
      nodes_.placements.push_back(
          {&node, &document_.Item("meshes", node["mesh"]), nodes_.worlds[index]});
    } else {
      ++hidden_;
    }
  }

  const Source& source_;
  const GltfDocument& document_;
  std::vector<bool> seen_;
  GltfNodes nodes_;
  size_t hidden_ = 0;
};

}  // namespace

GltfTransform GltfTransform::Of(const Vec3& translation, Quaternion rotation, const Vec3& scale) {
  const double norm =
      std::sqrt(std::inner_product(rotation.begin(), rotation.end(), rotation.begin(), 0.0));
  for (double& x : rotation) x /= norm > 0 ? norm : 1;
  const Matrix3 m = MatrixOf(rotation);
  GltfTransform transform = {.origin = translation};
  for (size_t k = 0; k < 3; ++k) transform.axes[k] = scale[k] * Vec3{m[k], m[3 + k], m[6 + k]};
  return transform;
}

GltfTransform GltfTransform::Of(const std::array<double, 16>& matrix) {
  const auto column = [&](size_t k) -> Vec3 {
    return {matrix[4 * k], matrix[4 * k + 1], matrix[4 * k + 2]};
  };
  return {{column(0), column(1), column(2)}, column(3)};
}

GltfNodes ReadGltfNodes(const Source& source, const GltfDocument& document) {
  return Walker(source, document).Read();
}

}  // namespace nesots
