// Reads back the samples of a .usda file that `WriteSamples` made, with each array on one line.
#include "core/io/table.h"
#include "core/io/text.h"

namespace nesots {
namespace {

// The columns that a declaration stands for, or none. A column without a name is a copy.
std::vector<std::string> NamesOf(std::string_view declaration) {
  const std::string_view type = declaration.substr(0, declaration.find(' '));
  std::string_view name = Trimmed(declaration.substr(type.size()));
  if (type == "point3f[]") return {"x", "y", "z"};
  if (type == "normal3f[]") return {"nx", "ny", "nz"};
  if (type == "quatf[]" || type == "quath[]") return {"qw", "qx", "qy", "qz"};
  if (type == "texCoord2f[]") return {"u", "v"};
  if (type == "color3f[]") return {"r", "g", "b"};
  if (name == "ids") return {"id"};
  if (name == "scales") return {"scale", "", ""};
  if (!name.starts_with("primvars:")) return {};
  return {Lowered(name.substr(name.find(':') + 1))};
}

std::vector<double> NumbersOf(const Source& source, std::string_view list, size_t line,
                              size_t most) {
  constexpr std::string_view kPunctuation = "(), ";
  if (list.find(']') == std::string_view::npos) {
    throw source.FaultAt(line, "the array is cut off, or does not end on its line");
  }
  list = list.substr(0, list.find(']'));
  std::vector<double> numbers;
  for (size_t at = list.find_first_not_of(kPunctuation); at != std::string_view::npos;) {
    source.Poll(numbers.size());
    const size_t end = list.find_first_of(kPunctuation, at);
    const std::string_view word = list.substr(at, end - at);
    const std::optional<double> number = ParseNumber(word);
    if (!number) throw source.FaultAt(line, "{} is not a number", Quoted(word));
    numbers.push_back(*number);
    if (numbers.size() > most) break;
    at = list.find_first_not_of(kPunctuation, end);
  }
  return numbers;
}

}  // namespace

Table ReadUsdaTable(const Source& source, const TableQuery& query) {
  std::string storage;
  const std::string_view text = DecodeText(source, source.bytes(), storage);
  if (text.find("\ndef Xform \"Samples\"\n{\n") == std::string_view::npos ||
      text.find("xformOp") != std::string_view::npos) {
    throw source.Fault("only .usda files as NESOTS wrote them are read; export PLY, OBJ or CSV");
  }
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;
  for (Lines lines(text); lines.Next() && lines.line() != "    }";) {
    source.Poll(lines.number());
    const size_t equals = lines.line().find(" = [");
    if (equals == std::string_view::npos) continue;
    const std::vector<std::string> added = NamesOf(Trimmed(lines.line().substr(0, equals)));
    if (added.empty()) continue;
    const std::vector<double> numbers = NumbersOf(source, lines.line().substr(equals + 4),
                                                  lines.number(), query.max_rows * added.size());
    source.CheckCount((numbers.size() + added.size() - 1) / added.size(), query.max_rows, "rows");
    if (numbers.size() % added.size() != 0 ||
        (!columns.empty() && numbers.size() != columns.front().size() * added.size())) {
      throw source.FaultAt(lines.number(), "the array does not have one entry for each point");
    }
    for (size_t k = 0; k < added.size() && !added[k].empty(); ++k) {
      names.push_back(added[k]);
      std::vector<double>& column = columns.emplace_back();
      for (size_t i = k; i < numbers.size(); i += added.size()) column.push_back(numbers[i]);
    }
  }
  return PickColumns(source, query, names, names.size(), columns.empty() ? 0 : columns[0].size(),
                     [&](size_t row, size_t column) { return columns[column][row]; });
}

}  // namespace nesots
