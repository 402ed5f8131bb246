// What comes before the numbers of a text table, and how its rows fall into cells.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/table.h"
#include "core/io/text.h"

namespace nesots {

// As a separator: any run of spaces and tabs.
inline constexpr char kBlanks = ' ';

struct TableLayout {
  char separator = kBlanks;
  std::vector<std::string> names;  // From the header, if there is one.
  size_t width = 0;
  Lines rows{""};  // From the first row of numbers on.
  Blanks blanks;   // Just above that row.
};

// Steps over titles and comments, and finds the header and the separator.
[[nodiscard]] TableLayout FindLayout(const Source& source, std::string_view text,
                                     const TableQuery& query);

// The cells of a line up to its comment, without their quotes and the blanks around them.
void SplitCells(std::string_view line, char separator, std::vector<std::string_view>& cells);

// The number of cells but for the empty ones at the end.
[[nodiscard]] size_t FilledWidth(const std::vector<std::string_view>& cells);

}  // namespace nesots
