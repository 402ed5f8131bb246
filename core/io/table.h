// Lists of numbers in rows and columns, from every format that can hold one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/source.h"

namespace nesots {

// Which columns a caller wants of a file.
struct TableQuery {
  size_t usual_width = 0;  // How many it expects of a file that does not name them.
  size_t max_rows = 0;

  // Whether a lower-case word is the name of a column: how a header is told from a title.
  std::function<bool(std::string_view name)> knows;

  // The columns to read, in the order wanted. `names` are lower-case, or none. Called once.
  std::function<std::vector<size_t>(std::span<const std::string> names, size_t width)> pick;

  bool others = false;  // Whether to read the columns that were not picked, too.
};

// The empty rows of a text table, below its header.
struct Blanks {
  size_t count = 0;
  size_t first_line = 0;

  void Add(const Blanks& later) {
    if (count == 0) first_line = later.first_line;
    count += later.count;
  }
};

// A column that was not picked. NaN stands for a cell that is not a number.
struct OtherColumn {
  std::string name;  // Without a header, "column4" for the fourth.
  size_t index = 0;  // Among the file's.
  std::vector<double> values;
};

// The columns that the query picked.
struct Table {
  size_t width = 0;
  std::vector<double> values;   // Row after row.
  std::vector<uint32_t> lines;  // Each row's line in its file, or none.
  std::vector<OtherColumn> others;
  Blanks blanks;

  [[nodiscard]] size_t size() const { return width == 0 ? 0 : values.size() / width; }
};

// A table with room for so many rows of the `picked` columns, and of others if the query asks.
[[nodiscard]] Table EmptyTable(const TableQuery& query, std::span<const std::string> names,
                               size_t width, std::span<const size_t> picked, size_t rows);

// Answers a query from a file whose cells can be read in any order, and on any thread.
[[nodiscard]] Table PickColumns(const Source& source, const TableQuery& query,
                                std::span<const std::string> names, size_t width, size_t rows,
                                const std::function<double(size_t row, size_t column)>& cell);

[[nodiscard]] Table ReadTextTable(const Source& source, const TableQuery& query);
[[nodiscard]] Table ReadNpyTable(const Source& source, const TableQuery& query);

// The vertices of a file, which needs no faces.
[[nodiscard]] Table ReadObjTable(const Source& source, const TableQuery& query);
[[nodiscard]] Table ReadPlyTable(const Source& source, const TableQuery& query);

// Only for the layout that `WriteSamples` gives a .usda file.
[[nodiscard]] Table ReadUsdaTable(const Source& source, const TableQuery& query);

}  // namespace nesots
