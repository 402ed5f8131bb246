#include "core/io/table.h"

#include <algorithm>

namespace nesots {

Table EmptyTable(const TableQuery& query, std::span<const std::string> names, size_t width,
                 std::span<const size_t> picked, size_t rows) {
  Table table = {picked.size(), std::vector<double>(rows * picked.size())};
  for (size_t k = 0; query.others && k < width; ++k) {
    if (std::ranges::count(picked, k) > 0) continue;
    const bool named = k < names.size() && !names[k].empty();
    table.others.push_back(
        {named ? names[k] : fmt::format("column{}", k + 1), k, std::vector<double>(rows)});
  }
  return table;
}

Table PickColumns(const Source& source, const TableQuery& query, std::span<const std::string> names,
                  size_t width, size_t rows,
                  const std::function<double(size_t row, size_t column)>& cell) {
  if (rows == 0) throw source.Fault("the file has no rows of numbers");
  source.CheckCount(rows, query.max_rows, "rows");
  const std::vector<size_t> columns = query.pick(names, width);
  Table table = EmptyTable(query, names, width, columns, rows);
  source.ForBlocks(rows, [&](size_t begin, size_t end) {
    double* value = &table.values[begin * table.width];
    for (size_t row = begin; row < end; ++row) {
      for (const size_t column : columns) *value++ = cell(row, column);
      for (OtherColumn& other : table.others) other.values[row] = cell(row, other.index);
    }
  });
  return table;
}

}  // namespace nesots
