#include "core/io/gltf_document.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <iterator>
#include <set>

#include "core/io/gltf_codecs.h"
#include "core/io/text.h"

namespace nesots {
namespace {

using Json = GltfDocument::Json;

// Parsed, JSON takes up to forty times its size. Embedded buffers are long strings, and take less.
constexpr size_t kMostJsonValues = 20'000'000;
constexpr size_t kMostVertexBytes = 256;

// Feeds the JSON parser, which has no other way to be stopped.
class Cursor {
 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  Cursor(const Source& source, std::string_view::iterator at) : source_(&source), at_(at) {}

  reference operator*() const { return *at_; }
  bool operator==(const Cursor& other) const { return at_ == other.at_; }

  Cursor& operator++() {
    if (*at_ == ',' || *at_ == '[' || *at_ == '{') {
      source_->CheckCount(++values_, kMostJsonValues, "values in the JSON");
    }
    source_->Poll(++steps_);
    ++at_;
    return *this;
  }

 private:
  const Source* source_;
  std::string_view::iterator at_;
  size_t steps_ = 0;
  size_t values_ = 0;
};

Json Parse(const Source& source, std::string_view text, bool own_file) {
  try {
    return Json::parse(Cursor(source, text.begin()), Cursor(source, text.end()), nullptr, true,
                       /*ignore_comments=*/true);
  } catch (const Json::parse_error& error) {
    const size_t at = std::min(error.byte - 1, text.size());
    const size_t line = own_file ? std::ranges::count(text.substr(0, at), '\n') + 1 : 0;
    if (at == text.size()) throw source.FaultAt(line, "the JSON is cut off");
    throw source.FaultAt(line, "the JSON is damaged at {}", Quoted(text.substr(at, 20)));
  }
}

// Takes the chunk at the start of `rest`.
std::string_view TakeChunk(const Source& source, std::string_view& rest, std::string_view type) {
  if (rest.size() < 8 || Load<uint32_t>(rest) > rest.size() - 8) {
    throw source.Fault("the file is cut off");
  }
  const std::string_view chunk = rest.substr(8, Load<uint32_t>(rest));
  const bool wanted = rest.substr(4).starts_with(type);
  rest.remove_prefix(8 + chunk.size());
  return wanted ? chunk : "";
}

std::string DecodeBase64(const Source& source, std::string_view uri) {
  constexpr std::string_view kMark = ";base64,";
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  if (uri.find(kMark) == std::string_view::npos) throw source.Fault("a buffer is not in base64");
  uri.remove_prefix(uri.find(kMark) + kMark.size());
  while (uri.ends_with('=')) uri.remove_suffix(1);
  std::array<int, 256> values;
  values.fill(-1);
  for (size_t k = 0; k < kDigits.size(); ++k) values[kDigits[k]] = static_cast<int>(k);
  std::string bytes;
  bytes.reserve(uri.size() / 4 * 3 + 2);
  uint32_t bits = 0;
  for (size_t i = 0; i < uri.size(); ++i) {
    source.Poll(i);
    const int value = values[static_cast<uint8_t>(uri[i])];
    if (value < 0) throw source.Fault("a buffer's base64 is damaged at {}", Quoted(uri.substr(i)));
    bits = bits << 6 | value;
    if (i % 4 > 0) bytes += static_cast<char>(bits >> (6 - 2 * (i % 4)));
  }
  return bytes;
}

// With backslashes as slashes. A percent sign without two digits stays, as in a file's name.
std::string Unescaped(std::string_view uri) {
  std::string path;
  for (size_t i = 0; i < uri.size(); ++i) {
    auto code = static_cast<uint8_t>(uri[i]);
    if (code == '%' && i + 2 < uri.size()) {
      const char* const digits = uri.data() + i + 1;
      uint8_t escaped = 0;
      if (std::from_chars(digits, digits + 2, escaped, 16).ptr == digits + 2) {
        code = escaped;
        i += 2;
      }
    }
    path += code == '\\' ? '/' : static_cast<char>(code);
  }
  return path;
}

const Json* MeshoptOf(const Json& object) {
  const Json* extension = GltfDocument::Extension(object, "EXT_meshopt_compression");
  return extension != nullptr ? extension
                              : GltfDocument::Extension(object, "KHR_meshopt_compression");
}

void CheckSupported(const Source& source, const GltfDocument& document) {
  static constexpr std::array<std::string_view, 8> kKnown = {
      "EXT_mesh_gpu_instancing", "EXT_meshopt_compression", "KHR_draco_mesh_compression",
      "KHR_mesh_quantization",   "KHR_meshopt_compression", "KHR_node_hoverability",
      "KHR_node_selectability",  "KHR_node_visibility"};
  const auto& version = document.root().at("asset").at("version").get_ref<const std::string&>();
  if (!version.starts_with('2')) {
    throw source.Fault("glTF version {} is not supported; export glTF 2", Quoted(version));
  }
  for (const Json& extension : document.List(document.root(), "extensionsRequired")) {
    const auto& name = extension.get_ref<const std::string&>();
    const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
    if (!has("material") && !has("texture") && !has("light") && !has("animation") &&
        std::ranges::count(kKnown, name) == 0) {
      throw source.Fault("the extension {} is not supported; export without it", Quoted(name));
    }
  }
}

size_t WidthOf(const Json& accessor) {
  const auto& type = accessor.at("type").get_ref<const std::string&>();
  if (type == "VEC2" || type == "VEC3" || type == "VEC4") return type.back() - '0';
  if (type == "MAT4") return 16;
  return type == "SCALAR" ? 1 : 0;
}

}  // namespace

GltfDocument::GltfDocument(const Source& source) : source_(source) {
  std::string_view bytes = source.bytes();
  if (bytes.starts_with("glTF")) {
    if (bytes.size() < 12 || Load<uint32_t>(&bytes[8]) > bytes.size()) {
      throw source.Fault("the file is cut off");
    }
    if (bytes[4] != 2) throw source.Fault("only version 2 of GLB is supported; export that");
    bytes = bytes.substr(0, std::max<size_t>(Load<uint32_t>(&bytes[8]), 12)).substr(12);
    root_ = Parse(source, TakeChunk(source, bytes, "JSON"), false);
    if (!bytes.empty()) binary_chunk_ = TakeChunk(source, bytes, "BIN");
  } else {
    std::string storage;
    root_ = Parse(source, DecodeText(source, bytes, storage), true);
  }
  CheckSupported(source, *this);
}

const Json& GltfDocument::Item(const char* list, const Json& index) const {
  const Json& items = List(root_, list);
  if (Whole(index) >= items.size()) {
    throw source_.Fault("{}[{}] is used, but there are {}", list, Whole(index), items.size());
  }
  return items[Whole(index)];
}

const Json& GltfDocument::List(const Json& object, const char* key) const {
  static const Json none = Json::array();
  const auto list = object.find(key);
  if (list == object.end()) return none;
  if (!list->is_array()) throw source_.Fault("\"{}\" is not a list", key);
  return *list;
}

const Json* GltfDocument::Extension(const Json& object, const char* name) {
  if (!object.contains("extensions") || !object["extensions"].contains(name)) return nullptr;
  return &object["extensions"][name];
}

std::string_view GltfDocument::NameOf(const Json& object) {
  if (!object.contains("name") || !object["name"].is_string()) return {};
  return object["name"].get_ref<const std::string&>();
}

uint64_t GltfDocument::Whole(const Json& value) const {
  const auto number = value.get<double>();
  if (!IsIndex(number)) {
    throw source_.Fault("{} stands where a count or an index should", number);
  }
  return static_cast<uint64_t>(number);
}

uint64_t GltfDocument::Whole(const Json& object, const char* key, uint64_t fallback) const {
  return object.contains(key) ? Whole(object[key]) : fallback;
}

uint64_t GltfDocument::CountOf(const Json& accessor) const {
  return Whole(Item("accessors", accessor).at("count"));
}

std::vector<double> GltfDocument::Read(const Json& accessor, size_t count, size_t width) {
  const Json& item = Item("accessors", accessor);
  const size_t stored = WidthOf(item);
  if (CountOf(accessor) != count || stored < width) {
    throw source_.Fault("accessors[{}] has {} entries of {} numbers, but needs {} of {}",
                        Whole(accessor), CountOf(accessor), stored, count, width);
  }
  const Scalar type = TypeOf(item);
  const bool normalized = item.value("normalized", false);
  std::vector<double> values;
  const auto copy = [&](const Run& run, size_t from, size_t to) {
    source_.Poll(from);
    for (size_t k = 0; k < width; ++k) {
      const double value = run.At(from, k);
      values[to * width + k] = normalized ? type.Normalized(value) : value;
    }
  };
  // Without a view, the entries are zeros.
  const bool dense = item.contains("bufferView");
  const Run entries = dense ? RunOf(item, type, count, stored) : Run();
  values.resize(count * width);
  for (size_t i = 0; dense && i < count; ++i) copy(entries, i, i);
  if (!item.contains("sparse")) return values;

  const Json& sparse = item["sparse"];
  const size_t changes = Whole(sparse.at("count"));
  const Run places = RunOf(sparse.at("indices"), TypeOf(sparse.at("indices")), changes, 1);
  const Run changed = RunOf(sparse.at("values"), type, changes, stored);
  for (size_t i = 0; i < changes; ++i) {
    const double place = places.At(i, 0);
    if (!IsIndex(place, count)) {
      throw source_.Fault("accessors[{}] changes entry {} of {}", Whole(accessor), place, count);
    }
    copy(changed, i, static_cast<size_t>(place));
  }
  return values;
}

std::vector<double> GltfDocument::Attribute(const Json& attributes, const std::string& name,
                                            size_t count, size_t width) {
  if (!attributes.contains(name)) return {};
  return Read(attributes[name], count, width);
}

std::string_view GltfDocument::View(const Json& index) {
  const Json& view = Item("bufferViews", index);
  const Json* packed = MeshoptOf(view);
  if (packed == nullptr) return RangeOf(view, Whole(index));
  const auto [place, is_new] = unpacked_.try_emplace(Whole(index));
  if (!is_new) return place->second;
  const MeshoptView layout = {RangeOf(*packed, Whole(index)), Whole(packed->at("count")),
                              Whole(packed->at("byteStride")), packed->at("mode"),
                              packed->value("filter", "NONE")};
  unpacked_bytes_ += layout.count * std::min(layout.stride, kMostVertexBytes);
  source_.CheckCount(unpacked_bytes_, kMostVertexBytes * source_.max_vertices() / 3,
                     "bytes to unpack");
  return place->second = DecodeMeshopt(source_, layout);
}

std::vector<std::string> GltfDocument::SideFiles() const {
  std::set<std::string> paths;
  for (const Json& buffer : List(root_, "buffers")) {
    const Json* packed = MeshoptOf(buffer);
    if (!buffer.contains("uri") || (packed != nullptr && packed->value("fallback", false)))
      continue;
    const auto& uri = buffer["uri"].get_ref<const std::string&>();
    if (!uri.starts_with("data:")) paths.insert(PathOf(uri));
  }
  return {paths.begin(), paths.end()};
}

Scalar GltfDocument::TypeOf(const Json& object) const {
  const uint64_t code = Whole(object.at("componentType"));
  if (code == 5126) return {Scalar::Kind::kFloat, 4};
  if (code < 5120 || code > 5125) throw source_.Fault("{} is not a componentType", code);
  // Signed and unsigned by turns, of 1, 2 and 4 bytes.
  return {code % 2 == 0 ? Scalar::Kind::kSigned : Scalar::Kind::kUnsigned,
          size_t{1} << (code - 5120) / 2};
}

GltfDocument::Run GltfDocument::RunOf(const Json& object, Scalar type, size_t count, size_t width) {
  const Json& index = object.at("bufferView");
  const std::string_view bytes = View(index);
  const size_t length = bytes.size();
  const size_t entry = width * type.size;
  const size_t stride = std::max(Whole(Item("bufferViews", index), "byteStride", 0), entry);
  const size_t offset = Whole(object, "byteOffset", 0);
  if (count == 0) return {};
  if (offset + entry > length || count - 1 > (length - offset - entry) / stride) {
    throw source_.Fault("{} entries do not fit in bufferViews[{}]", count, Whole(index));
  }
  return {&bytes[offset], stride, type};
}

std::string_view GltfDocument::RangeOf(const Json& view, size_t index) {
  const std::string_view buffer = Buffer(view.at("buffer"));
  const size_t start = Whole(view, "byteOffset", 0);
  const size_t length = Whole(view.at("byteLength"));
  if (start + length > buffer.size()) {
    throw source_.Fault("bufferViews[{}] ends at byte {}, but its buffer is cut off at {}", index,
                        start + length, buffer.size());
  }
  return buffer.substr(start, length);
}

std::string_view GltfDocument::Buffer(const Json& index) {
  const Json& buffer = Item("buffers", index);
  if (!buffer.contains("uri")) return Whole(index) == 0 ? binary_chunk_ : "";
  const auto& uri = buffer["uri"].get_ref<const std::string&>();
  if (uri.starts_with("data:")) {
    const auto [place, is_new] = embedded_.try_emplace(Whole(index));
    if (is_new) place->second = DecodeBase64(source_, uri);
    return place->second;
  }
  const std::string path = PathOf(uri);
  const std::span<const File> files = source_.options().side_files;
  const auto file = std::ranges::find(files, path, &File::name);
  if (file == files.end()) throw source_.Fault("its side file {} is missing", Quoted(path));
  return file->bytes;
}

std::string GltfDocument::PathOf(std::string_view uri) const {
  std::string path = Unescaped(uri);
  while (path.starts_with("./")) path.erase(0, path.find_first_not_of('/', 1));
  const bool has_scheme = path.find(':') < path.find('/');
  const bool climbs = ('/' + path + '/').find("/../") != std::string::npos;
  const bool has_control = std::ranges::any_of(path, [](unsigned char c) { return c < ' '; });
  if (path.empty() || path.front() == '/' || has_scheme || climbs || has_control) {
    throw source_.Fault(
        "the buffer {} is not a file within the glTF's folder; move it there, or export GLB",
        Quoted(uri));
  }
  return path;
}

}  // namespace nesots
