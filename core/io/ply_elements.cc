#include "core/io/ply_elements.h"

#include <algorithm>
#include <array>

#include "core/io/text.h"

namespace nesots {
namespace {

constexpr size_t kMostDeclarations = 4096;

struct TypeName {
  std::string_view old_name;
  std::string_view new_name;
  Scalar type;
};

constexpr std::array<TypeName, 10> kTypes = {{
    {"char", "int8", {Scalar::Kind::kSigned, 1}},
    {"uchar", "uint8", {Scalar::Kind::kUnsigned, 1}},
    {"short", "int16", {Scalar::Kind::kSigned, 2}},
    {"ushort", "uint16", {Scalar::Kind::kUnsigned, 2}},
    {"int", "int32", {Scalar::Kind::kSigned, 4}},
    {"uint", "uint32", {Scalar::Kind::kUnsigned, 4}},
    {"long", "int64", {Scalar::Kind::kSigned, 8}},
    {"ulong", "uint64", {Scalar::Kind::kUnsigned, 8}},
    {"float", "float32", {Scalar::Kind::kFloat, 4}},
    {"double", "float64", {Scalar::Kind::kFloat, 8}},
}};

struct PlyHeader {
  std::string_view format;
  std::vector<PlyElement> elements;
};

Scalar TypeOf(const Source& source, const PlyHeader& header, std::string_view name, size_t line) {
  for (const auto& [old_name, new_name, type] : kTypes) {
    if (name == old_name || name == new_name) {
      return {type.kind, type.size, header.format == "binary_big_endian"};
    }
  }
  throw source.FaultAt(line, "{} is not a type of PLY", Quoted(name));
}

PlyProperty ReadProperty(const Source& source, const PlyHeader& header, Words& words) {
  PlyProperty property;
  std::string_view type = words.Next();
  if (type == "list") {
    property.size_type = TypeOf(source, header, words.Next(), words.line());
    type = words.Next();
  }
  property.type = TypeOf(source, header, type, words.line());
  property.name = words.Next();
  return property;
}

// Whether the words after an unknown one are a remark. To skip a misspelt declaration, or a row of
// numbers, would give the data another meaning.
bool IsRemark(std::string_view keyword, Words words) {
  if (ParseNumber(keyword) || keyword == "format" || keyword == "end_header") return false;
  const std::string_view second = words.Next();
  const auto is_type = [&](auto& type) {
    return second == type.old_name || second == type.new_name;
  };
  if (keyword == "property" || second == "list" || std::ranges::any_of(kTypes, is_type))
    return false;
  return keyword != "element" && second != "vertex" && second != "face";
}

PlyHeader ReadPlyHeader(const Source& source, Lines& lines) {
  std::optional<Words> words = NextWords(source, lines);
  if (!words || Lowered(words->Next()) != "ply") {
    throw source.Fault("this is not a PLY file: it does not begin with \"ply\"");
  }
  PlyHeader header;
  bool warned = false;
  for (size_t declared = 0; (words = NextWords(source, lines));) {
    const std::string_view keyword = words->Next();
    if (keyword == "comment" || keyword == "obj_info") continue;
    source.CheckCount(++declared, kMostDeclarations, "lines in the header");
    const bool begun = !header.format.empty();
    if (keyword == "end_header" && begun) return header;
    if (keyword == "format" && !begun) {
      header.format = words->Next();
      if (header.format != "ascii" && header.format != "binary_little_endian" &&
          header.format != "binary_big_endian") {
        throw source.FaultAt(words->line(), "{} is not a format of PLY", Quoted(header.format));
      }
    } else if (keyword == "element" && begun) {
      header.elements.push_back({Lowered(words->Next()), words->Count()});
    } else if (keyword == "property" && !header.elements.empty()) {
      header.elements.back().properties.push_back(ReadProperty(source, header, *words));
    } else if (IsRemark(keyword, *words)) {
      if (std::exchange(warned, true)) continue;
      source.Warn(words->line(), fmt::format("skipped {} in the header", Quoted(lines.line())));
    } else {
      throw source.FaultAt(words->line(), "{} does not belong here in a PLY header",
                           Quoted(lines.line()));
    }
  }
  throw source.Fault("the file is cut off in its header");
}

// The size of the header of a binary file, or zero for text.
size_t BinaryHeaderSize(std::string_view bytes) {
  const auto find_line = [](std::string_view text, std::string_view opening) {
    size_t at = text.find(opening, 1);
    while (at != std::string_view::npos && text[at - 1] != '\n' && text[at - 1] != '\r') {
      at = text.find(opening, at + 1);
    }
    return at;
  };
  const size_t last_line = find_line(bytes, "end_header");
  if (last_line == std::string_view::npos) return 0;
  if (find_line(bytes.substr(0, last_line), "format binary") == std::string_view::npos) return 0;
  // Where lines end in CR alone, an LF after the last is the first byte of the data.
  const size_t end = std::min(bytes.find_first_of("\r\n", last_line), bytes.size() - 1);
  return end + (bytes[last_line - 1] == '\n' && bytes.substr(end).starts_with("\r\n") ? 2 : 1);
}

// The two kinds of body, with the same members.
class TextBody {
 public:
  TextBody(const Source& source, const Lines& lines) : source_(source), lines_(lines) {}

  [[nodiscard]] size_t left() const { return lines_.rest().size(); }
  [[nodiscard]] size_t line() const { return lines_.number(); }

  bool BeginRow(PlyElement& element) {
    words_ = NextWords(source_, lines_);
    element.lines.push_back(line());
    return words_.has_value();
  }

  std::optional<double> Read(const Scalar& /*type*/) { return words_->Number(); }

  void EndRow() {
    if (!words_->empty() && long_lines_++ == 0) first_long_line_ = line();
  }

  static bool ViewRows(PlyElement& /*element*/) { return false; }

  void End() {
    if (NextWords(source_, lines_)) {
      throw source_.FaultAt(line(), "the file has more lines than its header declares");
    }
    if (long_lines_ == 0) return;
    source_.Warn(
        first_long_line_,
        fmt::format("skipped numbers that the header does not declare; the file has {} such lines",
                    long_lines_));
  }

 private:
  const Source& source_;
  Lines lines_;
  std::optional<Words> words_;
  size_t long_lines_ = 0;
  size_t first_long_line_ = 0;
};

class BinaryBody {
 public:
  BinaryBody(const Source& source, std::string_view bytes) : source_(source), bytes_(bytes) {}

  [[nodiscard]] size_t left() const { return bytes_.size(); }
  static size_t line() { return 0; }
  static bool BeginRow(PlyElement& /*element*/) { return true; }

  std::optional<double> Read(const Scalar& type) {
    if (type.size > bytes_.size()) return {};
    return type.Read(&std::exchange(bytes_, bytes_.substr(type.size)).front());
  }

  static void EndRow() {}

  // Takes all of an element's rows at once, if they have one size and are all there.
  bool ViewRows(PlyElement& element) {
    size_t stride = 0;
    for (const PlyProperty& property : element.properties) {
      if (property.size_type) return false;
      stride += property.type.size;
    }
    if (element.count == 0 || element.count > left() / stride) return false;
    const char* first = &bytes_.front();
    for (PlyProperty& property : element.properties) {
      property.first = std::exchange(first, first + property.type.size);
      property.stride = stride;
    }
    bytes_.remove_prefix(element.count * stride);
    return true;
  }

  void End() const {
    if (bytes_.find_first_not_of(std::string_view("\0\r\n ", 4)) == std::string_view::npos) return;
    source_.Warn(0, fmt::format("ignored {} bytes after what the header declares", left()));
  }

 private:
  const Source& source_;
  std::string_view bytes_;
};

// Returns false if the body ends too soon.
template <typename Body>
bool ReadRow(const Source& source, Body& body, PlyElement& element) {
  if (!body.BeginRow(element)) return false;
  for (PlyProperty& property : element.properties) {
    size_t count = 1;
    if (property.size_type) {
      const std::optional<double> size = body.Read(*property.size_type);
      if (!size) return false;
      if (!IsIndex(*size)) {
        throw source.FaultAt(body.line(), "the list {} is said to have {} entries",
                             Quoted(property.name), *size);
      }
      count = property.sizes.emplace_back(static_cast<uint32_t>(*size));
      // Two UV coordinates for each corner are the most that a mesh needs.
      source.CheckCount(property.values.size() + std::min(count, body.left()),
                        2 * source.max_vertices(), "entries in lists");
    }
    for (size_t k = 0; k < count; ++k) {
      source.Poll(property.values.size());
      const std::optional<double> value = body.Read(property.type);
      if (!value) return false;
      property.values.push_back(*value);
    }
  }
  body.EndRow();
  return true;
}

template <typename Body>
void ReadRows(const Source& source, Body& body, PlyElement& element) {
  for (PlyProperty& property : element.properties) {
    property.values.reserve(std::min(element.count, body.left() / element.properties.size() / 4));
  }
  for (size_t row = 0; row < element.count; ++row) {
    source.Poll(row);
    if (ReadRow(source, body, element)) continue;
    throw source.FaultAt(body.line(), "the file is cut off after {} of the {} rows of {}", row,
                         element.count, Quoted(element.name));
  }
}

template <typename Body>
PlyFile ReadBody(const Source& source, Body body, std::vector<PlyElement>& elements) {
  PlyFile file;
  for (PlyElement& declared : elements) {
    PlyElement element = std::move(declared);
    if (element.properties.empty()) continue;
    if (!body.ViewRows(element)) ReadRows(source, body, element);
    if (element.name == "vertex") {
      file.vertex = std::move(element);
    } else if (element.name == "face") {
      file.face = std::move(element);
    } else if (element.name == "tristrips") {
      file.tristrips = std::move(element);
    }
  }
  body.End();
  return file;
}

const PlyProperty* Find(const PlyElement& element, std::initializer_list<std::string_view> names,
                        bool list) {
  for (const std::string_view name : names) {
    for (const PlyProperty& property : element.properties) {
      if (Lowered(property.name) == name && property.size_type.has_value() == list) {
        return &property;
      }
    }
  }
  return nullptr;
}

}  // namespace

const PlyProperty* PlyElement::Number(std::initializer_list<std::string_view> names) const {
  return Find(*this, names, false);
}

const PlyProperty* PlyElement::List(std::initializer_list<std::string_view> names) const {
  return Find(*this, names, true);
}

PlyFile ReadPlyElements(const Source& source, size_t max_vertices) {
  const std::string_view bytes = source.bytes();
  const size_t binary = BinaryHeaderSize(bytes);
  std::string storage;
  Lines lines(DecodeText(source, binary > 0 ? bytes.substr(0, binary) : bytes, storage));
  PlyHeader header = ReadPlyHeader(source, lines);
  for (const PlyElement& element : header.elements) {
    if (element.name == "vertex") source.CheckCount(element.count, max_vertices, "vertices");
    if (element.name == "face") source.CheckTriangles(element.count);
    source.CheckCount(element.count, std::max(max_vertices, source.max_vertices()), "rows");
  }
  if ((header.format == "ascii") != (binary == 0)) {
    throw source.Fault("the header of this binary file has been saved as text; export it again");
  }
  if (binary > 0)
    return ReadBody(source, BinaryBody(source, bytes.substr(binary)), header.elements);
  return ReadBody(source, TextBody(source, lines), header.elements);
}

}  // namespace nesots
