// STL, text or binary. It shares no vertices, so facet i has the vertices 3i, 3i + 1 and 3i + 2.
#include <numeric>

#include "core/io/binary.h"
#include "core/io/meshes.h"
#include "core/io/polygons.h"
#include "core/io/text.h"

namespace nesots {
namespace {

constexpr size_t kHeaderBytes = 84;
constexpr size_t kFacetBytes = 50;

uint64_t DeclaredFacets(std::string_view bytes) { return Load<uint32_t>(&bytes[kHeaderBytes - 4]); }

// Binary files may begin with "solid" too. The highest byte of their count is zero up to 16 million
// facets, and text has no zeros, unless in every other byte.
bool IsBinary(std::string_view bytes) {
  if (bytes.size() < kHeaderBytes) return false;
  if (bytes.size() == kHeaderBytes + kFacetBytes * DeclaredFacets(bytes)) return true;
  return TextOpening(bytes).find('\0') != std::string::npos;
}

Polygons ReadBinary(const Source& source) {
  const std::string_view bytes = source.bytes();
  const size_t count = DeclaredFacets(bytes);
  const size_t present = (bytes.size() - kHeaderBytes) / kFacetBytes;
  if (count > present) {
    throw source.Fault("the file is cut off after {} of {} facets", present, count);
  }
  if (count < present) {
    throw source.Fault("the header declares {} facets, but the file has room for {}", count,
                       present);
  }
  source.CheckTriangles(count);
  Polygons polygons;
  polygons.sizes.assign(count, 3);
  polygons.mesh.positions.reserve(3 * count);
  for (size_t i = 0; i < 3 * count; ++i) {
    source.Poll(i);
    const char* const at = &bytes[kHeaderBytes + kFacetBytes * (i / 3) + 12 * (i % 3 + 1)];
    const Vec3 position = {Load<float>(at), Load<float>(at + 4), Load<float>(at + 8)};
    if (!IsFinite(position))
      throw source.Fault("a coordinate of facet {} is NaN or infinite", i / 3);
    polygons.mesh.positions.push_back(position);
  }
  return polygons;
}

Polygons ReadText(const Source& source) {
  std::string storage;
  Lines lines(DecodeText(source, source.bytes(), storage));
  Polygons polygons;
  uint32_t corners = 0;
  bool ended = false;
  std::string_view solid;
  uint32_t first_face = 0;
  while (std::optional<Words> words = NextWords(source, lines)) {
    const std::string keyword = Lowered(words->Next());
    ended = keyword == "endsolid" || (keyword == "end" && Lowered(words->Next()) == "solid");
    if (keyword == "vertex") {
      polygons.mesh.positions.push_back(words->Position());
      source.CheckVertices(polygons.mesh.positions.size());
      ++corners;
    } else if (keyword == "endloop" || (corners > 0 && (ended || keyword == "endfacet"))) {
      if (corners < 3) {
        throw source.FaultAt(lines.number(), "face {} has {} corners, but needs 3 or more",
                             polygons.sizes.size(), corners);
      }
      polygons.sizes.push_back(std::exchange(corners, 0));
    } else if (corners > 0 || (!ended && keyword != "solid" && keyword != "facet" &&
                               keyword != "outer" && keyword != "endfacet" && keyword != "color")) {
      throw source.FaultAt(lines.number(), "{} does not belong here in STL", Quoted(lines.line()));
    }
    if (!ended && keyword != "solid") continue;
    const auto faces = static_cast<uint32_t>(polygons.sizes.size());
    Select(polygons.mesh, solid, {std::exchange(first_face, faces), faces});
    solid = ended ? "" : Trimmed(words->rest());
  }
  if (!ended) throw source.FaultAt(lines.number(), "the file is cut off before \"endsolid\"");
  return polygons;
}

}  // namespace

Mesh ReadStl(const Source& source) {
  Polygons polygons = IsBinary(source.bytes()) ? ReadBinary(source) : ReadText(source);
  polygons.corners.resize(polygons.mesh.positions.size());
  std::iota(polygons.corners.begin(), polygons.corners.end(), 0);
  return Triangulate(source, std::move(polygons));
}

}  // namespace nesots
