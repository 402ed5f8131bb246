// Wavefront OBJ. A first pass counts the statements of each block of lines, so that a second can
// read all blocks side by side, each into its own place.
#include <algorithm>
#include <array>

#include "core/io/color.h"
#include "core/io/meshes.h"
#include "core/io/polygons.h"
#include "core/io/table.h"
#include "core/io/text.h"

namespace nesots {
namespace {

// The first three are what a face's corner refers to, in the order of "v/vt/vn".
enum Statement { kVertex, kUv, kNormal, kFace, kObject, kGroups, kMaterial, kIgnored, kUnknown };

// Of each statement, and then of the corners of faces.
constexpr size_t kCorners = kUnknown + 1;
using Counts = std::array<size_t, kCorners + 1>;
using Corner = std::array<uint32_t, 3>;

constexpr uint32_t kAbsent = ~uint32_t{0};
constexpr std::array<std::string_view, 3> kSingular = {"vertex", "UV", "normal"};
constexpr std::array<std::string_view, 3> kPlural = {"vertices", "UVs", "normals"};

Statement StatementOf(std::string_view word) {
  static constexpr std::array<std::string_view, 9> kHarmless = {"",   "s",  "mtllib", "l",     "p",
                                                                "vp", "mg", "usemap", "maplib"};
  if (word == "v" || word == "V") return kVertex;
  if (word == "f" || word == "F") return kFace;
  if (word == "vt" || word == "VT") return kUv;
  if (word == "vn" || word == "VN") return kNormal;
  if (word == "o") return kObject;
  if (word == "g") return kGroups;
  if (word == "usemtl") return kMaterial;
  return std::ranges::find(kHarmless, word) != kHarmless.end() ? kIgnored : kUnknown;
}

// The words before a comment. This pass over every face has no branch that depends on the digits.
size_t CountWords(std::string_view text) {
  size_t count = 0;
  bool after_blank = true;
  for (const char c : text) {
    if (c == '#') break;
    const bool blank = (c == ' ') | (c == '\t');
    count += after_blank & !blank;
    after_blank = blank;
  }
  return count;
}

// Reads a whole number, and returns its end: `at` itself if there is none.
const char* ScanIndex(const char* at, const char* end, int64_t& number) {
  constexpr int kMostDigits = 18;
  const bool negative = at != end && *at == '-';
  const char* const first = at + (negative ? 1 : 0);
  const char* next = first;
  uint64_t size = 0;
  for (; next != end && IsDigit(*next); ++next) size = 10 * size + (*next - '0');
  if (next == first || next - first > kMostDigits) return at;
  number = negative ? -static_cast<int64_t>(size) : static_cast<int64_t>(size);
  return next;
}

// Joins each statement that a backslash continues. Empty lines after it keep the numbering.
std::string JoinContinuedLines(const Source& source, std::string_view text) {
  std::string joined;
  size_t owed = 0;
  for (Lines lines(text); lines.Next();) {
    source.Poll(lines.number());
    const std::string_view line = lines.line();
    const bool data = owed++ > 0 || StatementOf(Words(source, lines).Next()) <= kFace;
    joined += line;
    if (data && line.ends_with('\\')) {
      joined.back() = ' ';
    } else {
      joined.append(std::exchange(owed, 0), '\n');
    }
  }
  return joined;
}

// A statement that names the faces from `face` on, until the next of its kind.
struct Label {
  Statement kind = kObject;
  std::string_view text;
  uint32_t face = 0;
};

struct ObjBlock {
  Lines lines;
  Counts counts = {};  // Its own after the first pass; then those of the file up to the cursor.
  std::vector<Rgb> colors;
  std::vector<Label> labels;
  size_t unknown_line = 0;
  std::string_view unknown;
};

class ObjReader {
 public:
  explicit ObjReader(const Source& source) : source_(source) {
    text_ = DecodeText(source, source.bytes(), storage_);
    if (text_.find("\\\n") != std::string_view::npos) {
      text_ = storage_ = JoinContinuedLines(source, text_);
    }
    for (const Lines& lines : Lines(text_).Blocks(source)) blocks_.push_back({lines});
    source.ForEach(blocks_.size(), [&](size_t i) { Count(blocks_[i]); });
    for (ObjBlock& block : blocks_) {
      for (size_t k = 0; k < totals_.size(); ++k) {
        totals_[k] += std::exchange(block.counts[k], totals_[k]);
      }
    }
  }

  [[nodiscard]] size_t vertices() const { return totals_[kVertex]; }

  Polygons Read() {
    source_.CheckTriangles(std::max(totals_[kCorners], 3 * totals_[kFace]) - 2 * totals_[kFace]);
    for (const Statement each : {kVertex, kUv, kNormal}) {
      source_.CheckCount(totals_[each], source_.max_vertices(), kPlural[each]);
      if (each == kVertex || totals_[each] > 0) indices_[each].resize(totals_[kCorners]);
    }
    polygons_.mesh.positions.resize(totals_[kVertex]);
    polygons_.sizes.resize(totals_[kFace]);
    uvs_.resize(totals_[kUv]);
    normals_.resize(totals_[kNormal]);
    source_.ForEach(blocks_.size(), [&](size_t i) { ReadBlock(blocks_[i]); });
    GatherCorners();
    GatherColors();
    GatherSelections();
    WarnOfUnknown();
    return std::move(polygons_);
  }

 private:
  void Count(ObjBlock& block) const {
    for (Lines lines = block.lines; lines.Next();) {
      Words words(source_, lines);
      const Statement statement = StatementOf(words.Next());
      ++block.counts[statement];
      if (statement == kFace) block.counts[kCorners] += CountWords(words.rest());
    }
  }

  void ReadBlock(ObjBlock& block) {
    for (Lines lines = block.lines; lines.Next();) {
      Words words(source_, lines);
      const std::string_view keyword = words.Next();
      const Statement statement = StatementOf(keyword);
      const size_t index = block.counts[statement]++;
      if (statement == kVertex) {
        polygons_.mesh.positions[index] = words.Position();
        ReadColor(words, block);
      } else if (statement == kUv) {
        uvs_[index] = {Finite(words.Number()), words.empty() ? 0 : Finite(words.Number())};
      } else if (statement == kNormal) {
        for (float& x : normals_[index]) x = Finite(ParseNumber(words.Next()).value_or(0));
      } else if (statement == kFace) {
        polygons_.sizes[index] = ReadFace(words, block);
        if (polygons_.sizes[index] < 3 && lines.line().end() == text_.end()) {
          throw source_.FaultAt(lines.number(), "a face has {} corners; the file is cut off",
                                polygons_.sizes[index]);
        }
      } else if (statement <= kMaterial) {
        block.labels.push_back(
            {statement, words.rest(), static_cast<uint32_t>(block.counts[kFace])});
      } else if (statement == kUnknown) {
        NoteUnknown(keyword, lines, block);
      }
    }
  }

  // One number after the position is a weight, which only curves use; three or four are a colour.
  void ReadColor(Words& words, ObjBlock& block) const {
    Rgb color = {};
    size_t count = 0;
    for (; !words.empty(); ++count) {
      const auto value = Finite(words.Number());
      if (count < color.size()) color[count] = value;
    }
    if (count == 2 || count > 4) {
      throw source_.FaultAt(words.line(),
                            "a vertex has {} numbers, but needs 3, or 6 with a colour", count + 3);
    }
    if (count >= 3) block.colors.push_back(color);
  }

  uint32_t ReadFace(const Words& words, ObjBlock& block) {
    const size_t first = block.counts[kCorners];
    size_t place = first;
    for (std::string_view rest = words.rest(); !rest.empty() && rest.front() != '#';) {
      const Corner corner = TakeCorner(rest, words.line(), block.counts);
      for (size_t k = 0; k < corner.size(); ++k) {
        if (!indices_[k].empty()) indices_[k][place] = corner[k];
      }
      source_.Poll(++place);
    }
    block.counts[kCorners] = place;
    return place - first;
  }

  // Takes the first word of `rest`, and the blanks after it.
  [[nodiscard]] Corner TakeCorner(std::string_view& rest, size_t line, const Counts& seen) const {
    Corner corner = {kAbsent, kAbsent, kAbsent};
    const char* at = rest.data();
    const char* const end = at + rest.size();
    for (size_t k = 0; k < corner.size(); ++k) {
      if (k > 0 && (at == end || *at != '/')) break;
      if (k > 0) ++at;
      int64_t number = 0;
      const char* const start = std::exchange(at, ScanIndex(at, end, number));
      if (at == start && k == 0) break;
      // Some programs refer to UVs and normals that they were told not to write.
      if (at == start || (k > 0 && totals_[k] == 0)) continue;
      const int64_t index = number < 0 ? static_cast<int64_t>(seen[k]) + number : number - 1;
      if (index < 0 || index >= static_cast<int64_t>(totals_[k])) throw BadIndex(line, k, number);
      corner[k] = index;
    }
    if (at != end && !IsBlank(*at) && *at != '#') {
      throw source_.FaultAt(line, "{} is not a corner of a face",
                            Quoted(Words(source_, rest, line).Next()));
    }
    rest = TrimmedLeft({at, end});
    return corner;
  }

  [[nodiscard]] Error BadIndex(size_t line, size_t k, int64_t number) const {
    std::string cause = fmt::format("the file has {} {}", totals_[k], kPlural[k]);
    if (number == 0) cause = "OBJ counts from 1";
    if (number < 0) cause = fmt::format("fewer {} come before it", kPlural[k]);
    return source_.FaultAt(line, "face uses {} {}, but {}", kSingular[k], number, cause);
  }

  // To skip a damaged vertex would shift all later indices.
  void NoteUnknown(std::string_view keyword, const Lines& lines, ObjBlock& block) const {
    const std::string_view rest = keyword.substr(keyword[0] == 'v' || keyword[0] == 'f' ? 1 : 0);
    const bool hidden_mark = static_cast<uint8_t>(keyword[0]) >= 0x80 && keyword.ends_with('v');
    if (hidden_mark || rest.find_first_of("0123456789-.,;\xC2") == 0) {
      throw source_.FaultAt(lines.number(), "{} is not a statement of OBJ", Quoted(lines.line()));
    }
    if (block.unknown_line != 0) return;
    block.unknown_line = lines.number();
    block.unknown = keyword;
  }

  void WarnOfUnknown() const {
    if (totals_[kUnknown] == 0) return;
    const ObjBlock& first = *std::ranges::find_if(blocks_, &ObjBlock::unknown_line);
    source_.Warn(first.unknown_line,
                 fmt::format("skipped the unknown statement {}; the file has {} such lines",
                             Quoted(first.unknown), totals_[kUnknown]));
  }

  void GatherCorners() {
    polygons_.corners = std::move(indices_[kVertex]);
    polygons_.uvs = Gather(indices_[kUv], uvs_);
    polygons_.normals = Gather(indices_[kNormal], normals_);
    const size_t without = std::ranges::count(indices_[kUv], kAbsent);
    if (without > 0 && !polygons_.uvs.empty()) {
      source_.Warn(0, fmt::format("{} corners have no UV, and get (0, 0)", without));
    }
  }

  // One value a corner, or none if no corner has one.
  template <typename T>
  [[nodiscard]] std::vector<T> Gather(const std::vector<uint32_t>& indices,
                                      const std::vector<T>& values) const {
    const bool any = std::ranges::any_of(indices, [](uint32_t i) { return i != kAbsent; });
    std::vector<T> by_corner(any ? indices.size() : 0);
    source_.ForBlocks(by_corner.size(), [&](size_t begin, size_t end) {
      for (size_t i = begin; i < end; ++i) {
        if (indices[i] != kAbsent) by_corner[i] = values[indices[i]];
      }
    });
    return by_corner;
  }

  void GatherColors() {
    std::vector<Rgb> colors;
    for (const ObjBlock& block : blocks_) {
      colors.insert(colors.end(), block.colors.begin(), block.colors.end());
    }
    if (colors.empty()) return;
    if (colors.size() == vertices()) {
      polygons_.mesh.vertex_colors = LinearColors(std::move(colors));
    } else {
      source_.Warn(0, fmt::format("only {} of {} vertices have a colour, so none is used",
                                  colors.size(), vertices()));
    }
  }

  // An object or a material has one name, which may hold blanks. Groups are apart by blanks.
  void GatherSelections() {
    const auto close = [&](const Label& label, uint32_t end) {
      const Mesh::Run run = {label.face, end};
      if (label.kind != kGroups) {
        return Select(polygons_.mesh, Trimmed(label.text.substr(0, label.text.find(" # "))), run);
      }
      for (Words words(source_, label.text, 0); !words.empty();) {
        Select(polygons_.mesh, words.Next(), run);
      }
    };
    std::array<Label, kMaterial - kObject + 1> open;
    for (const ObjBlock& block : blocks_) {
      source_.ThrowIfCancelled();
      for (const Label& label : block.labels) {
        close(std::exchange(open[label.kind - kObject], label), label.face);
      }
    }
    for (const Label& label : open) close(label, totals_[kFace]);
  }

  const Source& source_;
  std::string storage_;
  std::string_view text_;
  std::vector<ObjBlock> blocks_;
  Counts totals_ = {};
  Polygons polygons_;
  std::array<std::vector<uint32_t>, 3> indices_;  // Of each corner's vertex, UV and normal.
  std::vector<std::array<float, 2>> uvs_;
  std::vector<std::array<float, 3>> normals_;
};

}  // namespace

Mesh ReadObj(const Source& source) {
  Polygons polygons = ObjReader(source).Read();
  return Triangulate(source, std::move(polygons));
}

Table ReadObjTable(const Source& source, const TableQuery& query) {
  ObjReader reader(source);
  source.CheckCount(reader.vertices(), query.max_rows, "rows");
  const std::vector<Vec3> positions = reader.Read().mesh.positions;
  size_t width = 3;  // Points of fewer coordinates are written with zeros after them.
  const auto ends_in_zero = [&](const Vec3& position) { return position[width - 1] == 0; };
  while (width > query.usual_width && std::ranges::all_of(positions, ends_in_zero)) --width;
  return PickColumns(source, query, {}, width, positions.size(),
                     [&](size_t row, size_t column) { return positions[row][column]; });
}

}  // namespace nesots
