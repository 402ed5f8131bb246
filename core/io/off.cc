// Geomview's OFF, with the prefixes ST, C and N for UVs, colours and normals at the vertices.
#include <algorithm>
#include <array>

#include "core/io/color.h"
#include "core/io/meshes.h"
#include "core/io/polygons.h"
#include "core/io/text.h"

namespace nesots {
namespace {

struct OffHeader {
  bool uvs = false;
  bool colors = false;
  bool normals = false;
  size_t vertices = 0;
  size_t faces = 0;
};

class OffReader {
 public:
  OffReader(const Source& source, std::string_view text) : source_(source), lines_(text) {}

  Polygons Read() {
    ReadHeader();
    for (size_t i = 0; i < header_.vertices; ++i) ReadVertex(Row(i, header_.vertices, "vertices"));
    for (size_t i = 0; i < header_.faces; ++i) ReadFace(Row(i, header_.faces, "faces"));
    if (NextWords(source_, lines_)) {
      throw source_.FaultAt(lines_.number(), "the file has more lines than its header declares");
    }
    polygons_.mesh.vertex_colors = LinearColors(std::move(vertex_colors_));
    if (face_colors_.size() == header_.faces) {
      polygons_.mesh.face_colors = LinearColors(std::move(face_colors_));
    }
    return std::move(polygons_);
  }

 private:
  Words Row(size_t done, size_t count, std::string_view things) {
    if (const std::optional<Words> words = NextWords(source_, lines_)) return *words;
    throw source_.FaultAt(lines_.number(), "the file is cut off after {} of {} {}", done, count,
                          things);
  }

  // The keyword is optional, and the counts may follow it on its line, even without a space.
  void ReadHeader() {
    Words words = Row(0, 1, "headers");
    std::string_view line = Trimmed(lines_.line());
    const auto take = [&](std::string_view prefix) {
      const bool found = Lowered(line.substr(0, prefix.size())) == prefix;
      if (found) line = TrimmedLeft(line.substr(prefix.size()));
      return found;
    };
    if (!IsDigit(line.front())) {
      header_ = {.uvs = take("st"), .colors = take("c"), .normals = take("n")};
      if (!take("off") || take("binary")) {
        throw source_.FaultAt(lines_.number(),
                              "the header is {}, but only OFF as text in three "
                              "dimensions is supported",
                              Quoted(lines_.line()));
      }
      words = Words(source_, line, lines_.number());
      if (words.empty()) words = Row(0, 1, "headers");
    }
    header_.vertices = words.Count();
    header_.faces = words.Count();
    source_.CheckVertices(header_.vertices);
    source_.CheckTriangles(header_.faces);
  }

  // The numbers that are left on a line.
  const std::vector<float>& Extras(Words& words) {
    constexpr size_t kMost = 9;
    extras_.clear();
    while (!words.empty() && extras_.size() < kMost) extras_.push_back(Finite(words.Number()));
    return extras_;
  }

  // A normal, a colour with or without alpha, and a UV, in that order.
  void ReadVertex(Words words) {
    polygons_.mesh.positions.push_back(words.Position());
    const std::vector<float>& x = Extras(words);
    const size_t color = header_.normals ? 3 : 0;
    if (x.size() < color + (header_.colors ? 3 : 0) + (header_.uvs ? 2 : 0)) {
      throw source_.FaultAt(words.line(), "the vertex has fewer numbers than the header declares");
    }
    if (header_.normals) normals_.push_back({x[0], x[1], x[2]});
    if (header_.colors) vertex_colors_.push_back({x[color], x[color + 1], x[color + 2]});
    if (header_.uvs) uvs_.push_back({x[x.size() - 2], x.back()});
  }

  void ReadFace(Words words) {
    const size_t face = polygons_.sizes.size();
    const size_t size = words.Count();
    for (size_t k = 0; k < size; ++k) {
      source_.Poll(k + 1);
      const uint32_t vertex =
          CheckedVertex(source_, words.line(), face, words.Number(), header_.vertices);
      polygons_.corners.push_back(vertex);
      if (header_.normals) polygons_.normals.push_back(normals_[vertex]);
      if (header_.uvs) polygons_.uvs.push_back(uvs_[vertex]);
    }
    polygons_.sizes.push_back(size);
    source_.CheckTriangles(polygons_.corners.size() / 3);
    if (const std::vector<float>& x = Extras(words); x.size() >= 3) {
      face_colors_.push_back({x[0], x[1], x[2]});
    }
  }

  const Source& source_;
  Lines lines_;
  OffHeader header_;
  Polygons polygons_;
  std::vector<float> extras_;
  std::vector<std::array<float, 2>> uvs_;
  std::vector<std::array<float, 3>> normals_;
  std::vector<Rgb> vertex_colors_;
  std::vector<Rgb> face_colors_;
};

}  // namespace

Mesh ReadOff(const Source& source) {
  std::string storage;
  return Triangulate(source, OffReader(source, DecodeText(source, source.bytes(), storage)).Read());
}

}  // namespace nesots
