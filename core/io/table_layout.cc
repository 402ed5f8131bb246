#include "core/io/table_layout.h"

#include <algorithm>
#include <array>
#include <optional>

namespace nesots {
namespace {

using Cells = std::vector<std::string_view>;

constexpr size_t kMostCells = 4096;
constexpr size_t kMostHeadings = 1000;

// A line above the numbers.
struct Heading {
  std::string_view text;
  size_t line = 0;
  bool comment = false;
};

bool Has(std::string_view text, char c) { return text.find(c) != std::string_view::npos; }

bool StartsComment(std::string_view text) {
  // A spreadsheet's failed formula is a bad cell, which must not vanish with its row.
  static constexpr std::array<std::string_view, 8> kFormulaErrors = {
      "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"};
  if (text.starts_with('#')) {
    return std::ranges::none_of(kFormulaErrors, [&](auto name) { return text.starts_with(name); });
  }
  return text.starts_with("//") || text.starts_with('%') || text.starts_with("```");
}

// Where the cell at the start of `text` ends.
size_t CellEnd(std::string_view text, char separator) {
  bool quoted = false;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"' && text.front() == '"') quoted = !quoted;
    if (quoted) continue;
    if (text[at] == separator) return at;
    if (IsBlank(text[at]) && (separator == kBlanks || text.substr(at + 1).starts_with("# "))) {
      return at;
    }
  }
  return text.size();
}

Cells CellsOf(std::string_view line, char separator) {
  Cells cells;
  SplitCells(line, separator, cells);
  return cells;
}

size_t CountNumbers(const Cells& cells) {
  return std::ranges::count_if(cells, [](auto cell) { return ParseNumber(cell).has_value(); });
}

size_t CountFilled(const Cells& cells) { return cells.size() - std::ranges::count(cells, ""); }

// The separator that finds the most numbers in a row. Where that is a tie, commas are decimal.
char SeparatorOf(std::string_view line, const TableQuery& query) {
  const Cells words = CellsOf(line, kBlanks);
  const bool all_numbers = CountNumbers(words) == words.size();
  if (all_numbers && (words.size() > 1 || query.usual_width == 1)) return kBlanks;
  for (const char separator : {';', '\t', '|', ','}) {
    const Cells cells = CellsOf(line, separator);
    if (cells.size() > 1 && CountNumbers(cells) >= std::max<size_t>(CountNumbers(words), 1)) {
      return separator;
    }
  }
  return kBlanks;
}

// "X (m)" is the column "x".
std::vector<std::string> NamesIn(std::string_view line, char separator) {
  Cells cells = CellsOf(line, separator);
  cells.resize(FilledWidth(cells));
  std::vector<std::string> names;
  for (const std::string_view cell : cells) {
    const std::string_view name = Trimmed(cell.substr(0, cell.find_first_of("([")));
    if (separator != kBlanks || !name.empty()) names.push_back(Lowered(name));
  }
  return names;
}

struct Header {
  Heading heading;
  char separator = kBlanks;
  std::vector<std::string> names;
  size_t known = 0;
};

// A heading read as a header. Its separator need not be that of the rows.
Header AsHeader(const Heading& heading, const TableQuery& query, char rows_separator) {
  Header best;
  for (const char separator : {rows_separator, ';', ',', '\t', kBlanks}) {
    if (separator != rows_separator && !Has(heading.text, separator)) continue;
    Header header = {heading, separator, NamesIn(heading.text, separator)};
    header.known = std::ranges::count_if(header.names, query.knows);
    const bool prose = separator == kBlanks && 2 * header.known <= header.names.size();
    if (prose && separator != rows_separator) continue;
    if (best.names.empty() || header.known > best.known) best = std::move(header);
  }
  return best;
}

// The heading with the most known names; of equals, the last that fits the rows.
std::optional<Header> FindHeader(const Source& source, const std::vector<Heading>& headings,
                                 const TableQuery& query, char separator, const Cells& row) {
  std::optional<Header> best;
  for (const Heading& heading : headings) {
    Header header = AsHeader(heading, query, separator);
    const size_t width = header.names.size();
    const bool fits = width >= FilledWidth(row) && width <= row.size();
    const bool mostly_known = 2 * header.known > width;
    if (heading.comment && (!fits || !mostly_known)) continue;
    if (!fits && mostly_known) {
      throw source.FaultAt(heading.line, "the header names {} columns, but the first row has {}",
                           width, FilledWidth(row));
    }
    if (fits && (!best || header.known >= best->known)) best = std::move(header);
  }
  return best;
}

bool MarksNoValue(std::string_view cell) {
  const std::string word = Lowered(cell);
  return word.starts_with('#') || word == "n/a" || word == "na" || word == "null" || word == "none";
}

// A damaged first row must not pass for a title. Under a header there may be a row of units.
void CheckSkipped(const Source& source, const Heading& heading, const TableLayout& layout,
                  bool under_header) {
  if (heading.comment) return;
  const Cells cells = CellsOf(heading.text, layout.separator);
  const bool has_value = CountNumbers(cells) > 0 || std::ranges::any_of(cells, MarksNoValue);
  if ((has_value && cells.size() == layout.width) || (under_header && layout.width == 1)) {
    throw source.FaultAt(heading.line,
                         "{} is neither a header nor a row of numbers; if it is a title, put # "
                         "before it",
                         Quoted(heading.text));
  }
  if (has_value || under_header) {
    source.Warn(heading.line, fmt::format("skipped {} as a title", Quoted(heading.text)));
  }
}

TableLayout LayoutOf(const Source& source, const std::vector<Heading>& headings,
                     const TableQuery& query, char separator, const Cells& row) {
  TableLayout layout = {.separator = separator, .width = FilledWidth(row)};
  const std::optional<Header> header = FindHeader(source, headings, query, separator, row);
  if (header) {
    layout.names = header->names;
    layout.width = layout.names.size();
  }
  for (const Heading& heading : headings) {
    CheckSkipped(source, heading, layout, header && heading.line > header->heading.line);
  }
  return layout;
}

}  // namespace

void SplitCells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
  cells.clear();
  if (StartsComment(TrimmedLeft(line))) return;
  while (cells.size() <= kMostCells) {
    while (!line.empty() && IsBlank(line.front()) && (separator != '\t' || line.front() == ' ')) {
      line.remove_prefix(1);
    }
    if (separator == kBlanks && (line.empty() || StartsComment(line))) return;
    const size_t end = CellEnd(line, separator);
    std::string_view cell = Trimmed(line.substr(0, end));
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = Trimmed(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
    if (end == line.size() || (separator != kBlanks && line[end] != separator)) return;
    line.remove_prefix(end + 1);
  }
}

size_t FilledWidth(const std::vector<std::string_view>& cells) {
  size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

TableLayout FindLayout(const Source& source, std::string_view text, const TableQuery& query) {
  std::vector<Heading> headings;
  std::optional<Header> header;  // The last heading with a known name.
  Blanks blanks;
  Lines lines(text);
  for (Lines before = lines; lines.Next() && headings.size() < kMostHeadings; before = lines) {
    source.Poll(lines.number());
    const std::string_view line = Trimmed(lines.line());
    if (line.find_first_not_of(" \t,;\"") == std::string_view::npos) {
      blanks.Add({1, lines.number()});
      continue;
    }
    if (StartsComment(line)) {
      if (!headings.empty() && headings.back().comment) headings.pop_back();
      const size_t words = std::min(line.find_first_not_of("#/% "), line.size());
      headings.push_back({line.substr(words), lines.number(), true});
      continue;
    }
    char separator = SeparatorOf(lines.line(), query);
    // Under the header "id,weight", "1,5" is two numbers.
    if (header && header->separator == ',' && CellsOf(line, separator).size() == 1) separator = ',';
    const Cells cells = CellsOf(lines.line(), separator);
    const size_t numbers = CountNumbers(cells);
    const bool under_header = header && cells.size() >= header->names.size();
    if (2 * numbers > CountFilled(cells) || (numbers > 0 && under_header)) {
      if (cells.size() > kMostCells) {
        throw source.FaultAt(lines.number(),
                             "the row has over {} columns; put each entry on a line", kMostCells);
      }
      TableLayout layout = LayoutOf(source, headings, query, separator, cells);
      layout.rows = before;
      layout.blanks = blanks;
      return layout;
    }
    headings.push_back({lines.line(), lines.number(), false});
    blanks = {};
    if (Header next = AsHeader(headings.back(), query, kBlanks); next.known > 0) header = next;
  }
  const auto last = std::ranges::find(headings.rbegin(), headings.rend(), false, &Heading::comment);
  if (last == headings.rend()) throw source.Fault("the file has no rows of numbers");
  throw source.FaultAt(last->line, "the file has no rows of numbers; this line is {}",
                       Quoted(last->text));
}

}  // namespace nesots
