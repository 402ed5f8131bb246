#include <algorithm>
#include <cmath>

#include "core/io/table.h"
#include "core/io/table_layout.h"
#include "core/io/text.h"

namespace nesots {
namespace {

// A cell that shows how the file writes its numbers.
struct Witness {
  size_t line = 0;
  std::string_view cell;

  void Note(const Witness& other) {
    if (line == 0) *this = other;
  }
};

// The first use of a point or of a comma.
struct Mark {
  Witness any;
  Witness decimal;  // One that cannot be a thousands separator.

  void Note(const Mark& other) {
    any.Note(other.any);
    decimal.Note(other.decimal);
  }

  void Note(const Witness& witness, char mark) {
    const std::string_view cell = witness.cell.substr(witness.cell.starts_with('-') ? 1 : 0);
    const size_t at = cell.find(mark);
    if (at == std::string_view::npos) return;
    any.Note(witness);
    if (at == 0 || at > 3 || cell.size() != at + 4 || cell.front() == '0') decimal.Note(witness);
  }
};

struct DecimalMarks {
  Mark point;
  Mark comma;
  char thousands = 0;  // The mark that a cell such as "1,500.75" has shown to be no decimal one.

  void Note(const DecimalMarks& later) {
    point.Note(later.point);
    comma.Note(later.comma);
    if (thousands == 0) thousands = later.thousands;
  }
};

bool IsGroupedNumber(std::string_view cell) {
  constexpr std::string_view kParts = "-0123456789.,' \u00A0";
  return IsDigit(cell.back()) && cell.find_first_not_of(kParts) == std::string_view::npos;
}

bool LabelsATotal(std::string_view cell) {
  if (cell.empty() || cell.size() > 12 || IsDigit(cell.back())) return false;
  const std::string label = Lowered(cell.substr(0, cell.find(':')));
  return label == "total" || label == "grand total" || label == "sum";
}

// A block of lines, and the rows of the table that are set aside for it.
struct Block {
  Lines lines;
  size_t first_row = 0;
  size_t rows = 0;  // At first a bound; after reading, the count.
  DecimalMarks marks;
  Blanks blanks;
};

class RowReader {
 public:
  // `thousands` is the mark between them, or zero if it is not known.
  RowReader(const Source& source, const TableLayout& layout, std::span<const size_t> columns,
            char thousands)
      : source_(source),
        layout_(layout),
        columns_(columns),
        thousands_(thousands),
        row_(layout.width) {}

  void Read(Block& block, Table& table) {
    size_t row = block.first_row;
    for (Lines lines = block.lines; lines.Next();) {
      if (!ReadPlainRow(lines) && !ReadAnyRow(lines, table.others)) continue;
      double* value = &table.values[row * table.width];
      for (const size_t column : columns_) *value++ = row_[column];
      for (OtherColumn& other : table.others) other.values[row] = row_[other.index];
      table.lines[row++] = lines.number();
    }
    block.rows = row - block.first_row;
    block.marks = marks_;
    block.blanks = blanks_;
  }

 private:
  // The quick way, for a row that has nothing but numbers and separators.
  bool ReadPlainRow(const Lines& lines) {
    if (thousands_ == '.') return false;
    const char* at = lines.line().data();
    const char* const end = at + lines.line().size();
    for (size_t column = 0; column < layout_.width; ++column) {
      if (column > 0) {
        if (at == end) return false;
        if (layout_.separator == kBlanks ? !IsBlank(*at) : *at != layout_.separator) return false;
        ++at;
      }
      while (at != end && *at == ' ') ++at;
      const char* const next = ScanNumber(at, end, row_[column]);
      if (next == nullptr) return false;
      const bool whole = next == end || IsBlank(*next) || *next == layout_.separator;
      if (!whole) return false;
      if (marks_.point.decimal.line == 0) marks_.point.Note({lines.number(), {at, next}}, '.');
      at = next;
    }
    return at == end;
  }

  std::optional<double> Parse(std::string_view cell, size_t line) {
    if (thousands_ != 0 && cell.find(thousands_) != std::string_view::npos) {
      return ParseGrouped(cell, thousands_);
    }
    for (const char mark : {',', '.'}) {
      const bool telling = std::ranges::count(cell, ',') + std::ranges::count(cell, '.') > 1;
      const std::optional<double> value = telling ? ParseGrouped(cell, mark) : std::nullopt;
      if (!value) continue;
      if (thousands_ != 0) return {};
      marks_.Note({.thousands = mark});
      return value;
    }
    const std::optional<double> value = ParseNumber(cell);
    if (value) marks_.point.Note({line, cell}, '.');
    if (value) marks_.comma.Note({line, cell}, ',');
    return value;
  }

  [[nodiscard]] Error NotANumber(std::string_view cell, size_t line) const {
    std::string_view cure;
    if (IsGroupedNumber(cell)) {
      cure = thousands_ == 0 ? "; use no thousands separators"
                             : " with the marks of the file's others; use one decimal mark";
    }
    return source_.FaultAt(line, "{} is not a number{}", Quoted(cell), cure);
  }

  // Returns false for a row with nothing in it.
  bool ReadAnyRow(const Lines& lines, std::span<const OtherColumn> others) {
    SplitCells(lines.line(), layout_.separator, cells_);
    const size_t filled = FilledWidth(cells_);
    if (filled == 0) {
      if (!cells_.empty() || Trimmed(lines.line()).empty()) blanks_.Add({1, lines.number()});
      return false;
    }
    if (cells_.size() < layout_.width || filled > layout_.width) {
      throw source_.FaultAt(lines.number(), "{} has {} columns, but the first row has {}",
                            Quoted(lines.line()), filled, layout_.width);
    }
    for (const size_t column : columns_) {
      const std::string_view cell = cells_[column];
      if (cell.empty()) throw source_.FaultAt(lines.number(), "column {} is empty", column + 1);
      const std::optional<double> value = Parse(cell, lines.number());
      if (!value) throw NotANumber(cell, lines.number());
      row_[column] = *value;
    }
    for (const OtherColumn& other : others) {
      row_[other.index] = Parse(cells_[other.index], lines.number()).value_or(NAN);
    }
    if (std::ranges::any_of(cells_, LabelsATotal)) {
      throw source_.FaultAt(lines.number(), "{} is a row of totals; remove it",
                            Quoted(lines.line()));
    }
    return true;
  }

  const Source& source_;
  const TableLayout& layout_;
  std::span<const size_t> columns_;
  char thousands_;
  std::vector<std::string_view> cells_;
  std::vector<double> row_;
  DecimalMarks marks_;
  Blanks blanks_;
};

// Gives each block its first row, and returns the total.
size_t Stack(std::vector<Block>& blocks) {
  size_t rows = 0;
  for (Block& block : blocks) block.first_row = std::exchange(rows, rows + block.rows);
  return rows;
}

// A row takes a line, and a byte for each cell. Only near the limit is an exact count worthwhile.
std::vector<Block> PlanBlocks(const Source& source, const TableLayout& layout, size_t max_rows) {
  const std::vector<Lines> parts = layout.rows.Blocks(source);
  std::vector<Block> blocks;
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::string_view text = parts[i].rest();
    const size_t lines = i + 1 < parts.size() ? parts[i + 1].number() - parts[i].number()
                                              : std::ranges::count(text, '\n') + 1;
    blocks.push_back({.lines = parts[i], .rows = std::min(lines, text.size() / layout.width + 1)});
  }
  if (Stack(blocks) <= max_rows) return blocks;
  source.ForEach(blocks.size(), [&](size_t i) {
    std::vector<std::string_view> cells;
    size_t rows = 0;
    for (Lines lines = blocks[i].lines; lines.Next();) {
      SplitCells(lines.line(), layout.separator, cells);
      if (FilledWidth(cells) > 0) ++rows;
    }
    blocks[i].rows = std::min(blocks[i].rows, rows);
  });
  source.CheckCount(Stack(blocks), max_rows, "rows");
  return blocks;
}

// Closes the gaps that blank lines and comments have left among values, `width` to a row.
template <typename T>
void Compact(const std::vector<Block>& blocks, size_t width, std::vector<T>& values) {
  size_t size = 0;
  for (const Block& block : blocks) {
    if (block.first_row * width > size) {
      std::copy_n(values.data() + block.first_row * width, block.rows * width,
                  values.data() + size);
    }
    size += block.rows * width;
  }
  values.resize(size);
}

// Whether the values in units of `unit` have the whole parts 0, 1, 2... or 1, 2, 3...
bool CountsUp(const std::vector<double>& values, double unit) {
  const double first = values.front() < unit ? 0 : 1;
  for (size_t i = 0; i < values.size(); ++i) {
    if (std::floor(values[i] / unit) != first + static_cast<double>(i)) return false;
  }
  return values.size() > 2;
}

// A point or a comma is taken for the decimal mark only if nothing suggests another meaning.
void CheckMarks(const Source& source, const DecimalMarks& marks, const TableLayout& layout,
                const Table& table) {
  const bool may_be_numbered = layout.width == 1 && layout.names.empty();
  if (marks.thousands == ',' && may_be_numbered && CountsUp(table.values, 1000)) {
    throw source.FaultAt(
        table.lines.front(),
        "the commas may mark thousands or follow row numbers; add a header that names the columns");
  }
  if (marks.thousands != 0) return;
  const Mark& point = marks.point;
  const Mark& comma = marks.comma;
  const auto fault = [&](const Mark& mark, const std::string& cause) {
    return source.FaultAt(mark.any.line, "the {} in {} {}", &mark == &point ? "point" : "comma",
                          Quoted(mark.any.cell), cause);
  };
  if (comma.any.line != 0 && point.any.line != 0) {
    throw fault(
        comma,
        fmt::format(
            "is ambiguous, as line {} has {}; use one decimal mark and no thousands separators",
            point.any.line, Quoted(point.any.cell)));
  }
  // Semicolons go with decimal commas.
  const Mark& unusual = layout.separator == ';' ? point : comma;
  if (unusual.any.line != 0 && unusual.decimal.line == 0) {
    throw fault(unusual, "may mark decimals or thousands; add a decimal place, or remove it");
  }
  if (comma.any.line != 0 && may_be_numbered && CountsUp(table.values, 1)) {
    throw fault(comma,
                "may mark decimals or follow a row number; add a header that names the columns");
  }
}

}  // namespace

Table ReadTextTable(const Source& source, const TableQuery& query) {
  std::string storage;
  const TableLayout layout = FindLayout(source, DecodeText(source, source.bytes(), storage), query);
  const std::vector<size_t> columns = query.pick(layout.names, layout.width);

  std::vector<Block> blocks = PlanBlocks(source, layout, query.max_rows);
  const size_t room = Stack(blocks);
  Table table = EmptyTable(query, layout.names, layout.width, columns, room);
  table.lines.resize(room);
  const auto read = [&](char thousands) {
    source.ForEach(blocks.size(), [&](size_t i) {
      RowReader(source, layout, columns, thousands).Read(blocks[i], table);
    });
  };
  read(0);
  DecimalMarks marks;
  table.blanks = layout.blanks;
  for (const Block& block : blocks) {
    marks.Note(block.marks);
    table.blanks.Add(block.blanks);
  }
  if (marks.thousands != 0) read(marks.thousands);  // It settles what "1,250" means.

  Compact(blocks, 1, table.lines);
  Compact(blocks, table.width, table.values);
  for (OtherColumn& other : table.others) Compact(blocks, 1, other.values);
  CheckMarks(source, marks, layout, table);
  return table;
}

}  // namespace nesots
