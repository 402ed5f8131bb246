// The two kinds of compression in glTF. Sizes are checked against the source's limits first.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/source.h"

namespace draco {
class Mesh;
}

namespace nesots {

// How EXT_meshopt_compression has packed a buffer view.
struct MeshoptView {
  std::string_view bytes;
  size_t count = 0;
  size_t stride = 0;
  std::string mode;
  std::string filter;
};

[[nodiscard]] std::string DecodeMeshopt(const Source& source, const MeshoptView& view);

// A primitive that KHR_draco_mesh_compression has packed.
class DracoMesh {
 public:
  DracoMesh(const Source& source, std::string_view bytes);

  [[nodiscard]] size_t vertices() const;
  [[nodiscard]] std::vector<Triangle> Triangles() const;

  // The first `width` numbers of each vertex's entry, with integers `normalized` as glTF does it.
  [[nodiscard]] std::vector<double> Attribute(uint32_t id, size_t width, bool normalized) const;

 private:
  const Source* source_;
  std::shared_ptr<const draco::Mesh> mesh_;
};

}  // namespace nesots
