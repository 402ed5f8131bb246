// NumPy's arrays. The header is a Python dictionary with the keys descr, fortran_order and shape.
#include <charconv>

#include "core/columns/coordinates.h"
#include "core/io/binary.h"
#include "core/io/table.h"
#include "core/io/text.h"

namespace nesots {
namespace {

constexpr size_t kMostColumns = 4096;

struct Field {
  Scalar type;
  size_t offset = 0;  // In the first row.
};

struct Layout {
  std::vector<std::string> names;  // Of a structured array.
  std::vector<Field> fields;
  uint64_t rows = 0;
  size_t stride = 0;  // From row to row.
  size_t row_bytes = 0;
};

// What stands between the next `open` and the `close` after it. Moves `text` past both.
std::string_view TakeBetween(const Source& source, std::string_view& text, char open, char close) {
  const size_t begin = text.find(open);
  const size_t end = begin == std::string_view::npos ? begin : text.find(close, begin + 1);
  if (end == std::string_view::npos) throw source.Fault("the array's header is damaged");
  return std::exchange(text, text.substr(end + 1)).substr(begin + 1, end - begin - 1);
}

// The header from the value of a key on.
std::string_view ValueOf(const Source& source, std::string_view header, std::string_view key) {
  const size_t at = header.rfind(fmt::format("'{}':", key));
  if (at == std::string_view::npos) throw source.Fault("the array's header has no {}", key);
  return TrimmedLeft(header.substr(at + key.size() + 3));
}

// From a code such as "<f8".
Scalar TypeOf(const Source& source, std::string_view code) {
  if (code.size() == 3 && std::string_view("1248").find(code[2]) != std::string_view::npos) {
    const auto size = static_cast<size_t>(code[2] - '0');
    const bool big_endian = code[0] == '>';
    if (code[1] == 'f' && size > 1) return {Scalar::Kind::kFloat, size, big_endian};
    if (code[1] == 'i') return {Scalar::Kind::kSigned, size, big_endian};
    if (code[1] == 'u' || code[1] == 'b') return {Scalar::Kind::kUnsigned, size, big_endian};
  }
  throw source.Fault("the array's type {} is not supported; save it as float64", Quoted(code));
}

// From a tuple without its brackets.
std::vector<uint64_t> SizesIn(const Source& source, std::string_view sizes) {
  std::vector<uint64_t> shape;
  while (!(sizes = TrimmedLeft(sizes)).empty()) {
    const auto [end, error] =
        std::from_chars(sizes.data(), sizes.data() + sizes.size(), shape.emplace_back());
    if (error != std::errc()) throw source.Fault("the array's shape is damaged");
    sizes.remove_prefix(end - sizes.data());
    sizes.remove_prefix(std::min(sizes.find_first_not_of("L,"), sizes.size()));
  }
  return shape;
}

std::vector<uint64_t> ShapeOf(const Source& source, std::string_view header) {
  std::string_view value = ValueOf(source, header, "shape");
  std::vector<uint64_t> shape = SizesIn(source, TakeBetween(source, value, '(', ')'));
  const bool matrices = shape.size() == 3 && shape[1] == 3 && shape[2] == 3;
  if (shape.empty() || (shape.size() > 2 && !matrices)) {
    throw source.Fault("the array has {} axes, but should be (n,), (n, k) or (n, 3, 3)",
                       shape.size());
  }
  if (shape.size() == 2 && shape[1] > kMostColumns) {
    throw source.Fault("the array is {} x {}, but should have a row for each entry; transpose it",
                       shape[0], shape[1]);
  }
  return shape;
}

// The columns of a field of `count` numbers. Vectors with the usual names become our columns.
std::vector<std::string> NamesOf(const std::string& field, size_t count) {
  if (count == 1) return {field};
  const auto among = [&](std::string_view names) {
    return names.find(' ' + field + ' ') != std::string_view::npos;
  };
  if (among(" p pos position positions point points co xyz ")) return AxisNames(count);
  if (count == 3 && among(" n normal normals ")) return {"nx", "ny", "nz"};
  if (count == 4 && field == "orient") return {"qx", "qy", "qz", "qw"};
  return NumberedNames(field, count);
}

// The bytes of a type such as "<U8" that holds text or padding, or zero for any other.
size_t BytesToSkip(std::string_view code) {
  uint16_t count = 0;
  if (code.size() < 3 || std::string_view("SUV").find(code[1]) == std::string_view::npos) return 0;
  std::from_chars(code.data() + 2, code.data() + code.size(), count);
  return size_t{count} * (code[1] == 'U' ? 4 : 1);
}

// From a list such as [('x', '<f4'), ('P', '<f4', (3,))].
void AddNamedFields(const Source& source, std::string_view list, Layout& layout) {
  for (list = TrimmedLeft(list.substr(1)); list.starts_with('(');) {
    const std::string name = Lowered(TakeBetween(source, list, '\'', '\''));
    if (list.starts_with(", [")) throw source.Fault("the field {} has fields itself", Quoted(name));
    const std::string_view code = TakeBetween(source, list, '\'', '\'');
    size_t count = 1;
    if (list.starts_with(',')) {
      for (const uint64_t size : SizesIn(source, TakeBetween(source, list, '(', ')'))) {
        source.CheckCount(size, kMostColumns, "fields");
        source.CheckCount(count *= size, kMostColumns, "fields");
      }
    }
    list.remove_prefix(std::min(list.find_first_not_of("), "), list.size()));
    if (const size_t skipped = BytesToSkip(code); skipped > 0) {
      layout.row_bytes += count * skipped;
      continue;
    }
    const Scalar type = TypeOf(source, code);
    for (std::string& column : NamesOf(name, count)) {
      layout.names.push_back(std::move(column));
      layout.fields.push_back({type, layout.row_bytes});
      layout.row_bytes += type.size;
    }
    source.CheckCount(layout.fields.size(), kMostColumns, "fields");
  }
  if (!list.starts_with(']')) throw source.Fault("the array's header is damaged");
  layout.stride = layout.row_bytes;
}

Layout LayoutOf(const Source& source, std::string_view header) {
  const std::vector<uint64_t> shape = ShapeOf(source, header);
  Layout layout = {.rows = shape[0]};
  std::string_view descr = ValueOf(source, header, "descr");
  if (descr.starts_with('[')) {
    if (shape.size() != 1) throw source.Fault("an array with named fields must have one axis");
    AddNamedFields(source, descr, layout);
    return layout;
  }
  const Scalar type = TypeOf(source, TakeBetween(source, descr, '\'', '\''));
  const bool by_column = ValueOf(source, header, "fortran_order").starts_with("True");
  const size_t width = shape.size() == 3 ? 9 : (shape.size() == 2 ? shape[1] : 1);
  for (size_t k = 0; k < width; ++k) {
    const size_t column = shape.size() == 3 ? k % 3 * 3 + k / 3 : k;
    layout.fields.push_back({type, type.size * (by_column ? column * layout.rows : k)});
  }
  layout.row_bytes = width * type.size;
  layout.stride = by_column ? type.size : layout.row_bytes;
  return layout;
}

}  // namespace

Table ReadNpyTable(const Source& source, const TableQuery& query) {
  const std::string_view bytes = source.bytes();
  if (bytes.size() < 12) throw source.Fault("the file is cut off in its header");
  const bool first_version = bytes[6] == 1;
  const size_t start = first_version ? 10 : 12;
  const size_t size = first_version ? Load<uint16_t>(&bytes[8]) : Load<uint32_t>(&bytes[8]);
  if (size > bytes.size() - start) throw source.Fault("the file is cut off in its header");
  const Layout layout = LayoutOf(source, bytes.substr(start, size));
  const std::string_view data = bytes.substr(start + size);
  if (layout.fields.empty()) throw source.Fault("the array has no columns");
  if (layout.rows > data.size() / layout.row_bytes) {
    throw source.Fault("the file is cut off: it has the bytes for {} of {} rows",
                       data.size() / layout.row_bytes, layout.rows);
  }
  return PickColumns(source, query, layout.names, layout.fields.size(), layout.rows,
                     [&](size_t row, size_t column) {
                       const Field& field = layout.fields[column];
                       return field.type.Read(&data[field.offset + row * layout.stride]);
                     });
}

}  // namespace nesots
