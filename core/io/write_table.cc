// The writers of plain tables.
#include <fmt/core.h>

#include <ostream>

#include "core/io/writing.h"

namespace nesots {
namespace {

void WriteTextRows(const Samples& samples, size_t width, std::string_view separator,
                   std::ostream& out) {
  const Group columns = FirstColumns(samples, width);
  const auto put = [&](size_t row, char* at) {
    return Put("\n", PutText(columns, row, separator, at));
  };
  WriteRows(samples.size(), width, put, out);
}

}  // namespace

void WritePts(const Piece& piece, const WriteOptions& /*options*/, std::ostream& out) {
  WriteTextRows(piece.rows, piece.rows.coordinate_columns, " ", out);
}

void WriteCsv(const Piece& piece, const WriteOptions& /*options*/, std::ostream& out) {
  const std::vector<Column>& columns = piece.rows.columns;
  if (piece.is_first()) {
    for (const Column& column : columns) {
      out << column.name << (&column == &columns.back() ? '\n' : ',');
    }
  }
  WriteTextRows(piece.rows, columns.size(), ",", out);
}

void WriteNpy(const Piece& piece, const WriteOptions& /*options*/, std::ostream& out) {
  // With the ten bytes before it, the header fills 128, so the numbers are aligned.
  constexpr size_t kHeaderSize = 118;
  const Group columns = FirstColumns(piece.rows, piece.rows.coordinate_columns);
  if (piece.is_first()) {
    const std::string header =
        fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}), }}", piece.count,
                    columns.size());
    out << "\x93NUMPY\x01" << '\0' << static_cast<char>(kHeaderSize) << '\0'
        << fmt::format("{:{}}\n", header, kHeaderSize - 1);
  }
  WriteBinaryRows(piece.rows.size(), columns, {}, out);
}

}  // namespace nesots
