// The choice of a writer, and the writers of plain tables.
#include <algorithm>
#include <ostream>

#include "core/base/errors.h"
#include "core/io/text.h"
#include "core/io/writing.h"
#include "nesots/io.h"

namespace nesots {
namespace {

std::vector<const Column*> FirstColumns(const Samples& samples, size_t count) {
  std::vector<const Column*> columns(count);
  for (size_t k = 0; k < count; ++k) columns[k] = &samples.columns[k];
  return columns;
}

void WriteTextRows(const Samples& samples, size_t width, std::string_view separator,
                   std::ostream& out) {
  const std::vector<const Column*> columns = FirstColumns(samples, width);
  const auto append = [&](size_t row, std::string& text) {
    AppendText(columns, row, separator, text);
    text += '\n';
  };
  WriteRows(samples.size(), append, out);
}

void WriteCsv(const Samples& samples, std::ostream& out) {
  for (const Column& column : samples.columns) {
    out << column.name << (&column == &samples.columns.back() ? '\n' : ',');
  }
  WriteTextRows(samples, samples.columns.size(), ",", out);
}

void WriteNpy(const Samples& samples, std::ostream& out) {
  // With the ten bytes before it, the header fills 128, so the numbers are aligned.
  constexpr size_t kHeaderSize = 118;
  const std::string header =
      fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}), }}", samples.size(),
                  samples.coordinate_columns);
  out << "\x93NUMPY\x01" << '\0' << static_cast<char>(kHeaderSize) << '\0'
      << fmt::format("{:{}}\n", header, kHeaderSize - 1);
  const std::vector<const Column*> columns = FirstColumns(samples, samples.coordinate_columns);
  WriteRows(
      samples.size(), [&](size_t row, std::string& bytes) { AppendBinary(columns, row, bytes); },
      out);
}

// No format needs to escape such a name.
bool IsPlainName(std::string_view name) {
  return !name.empty() && !IsDigit(name.front()) &&
         Lowered(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") ==
             std::string::npos;
}

void CheckShape(const Samples& samples, std::span<const Triangle> hull) {
  if (samples.coordinate_columns == 0 || samples.coordinate_columns > samples.columns.size()) {
    throw BadInput("the samples have {} columns, of which {} are said to be coordinates",
                   samples.columns.size(), samples.coordinate_columns);
  }
  const size_t rows = samples.size();
  for (size_t k = 0; k < samples.columns.size(); ++k) {
    const auto& [name, values] = samples.columns[k];
    if (!IsPlainName(name)) throw BadInput("{} cannot be the name of a column", Quoted(name));
    if (std::visit([](const auto& each) { return each.size(); }, values) != rows) {
      throw BadInput("the column {} does not have {} rows, as the first has", name, rows);
    }
    if (k < samples.coordinate_columns && !std::holds_alternative<std::vector<double>>(values)) {
      throw BadInput("the coordinate {} does not hold real numbers", name);
    }
  }
  if (std::ranges::any_of(hull, [&](auto& corners) { return std::ranges::max(corners) >= rows; })) {
    throw BadInput("the hull uses a sample past the last of {}", rows);
  }
}

}  // namespace

Format FormatOf(std::string_view name) {
  const std::string extension = ExtensionOf(name);
  if (extension == ".pts" || extension == ".txt" || extension == ".xyz") return Format::kPts;
  if (extension == ".csv") return Format::kCsv;
  if (extension == ".npy") return Format::kNpy;
  if (extension == ".ply") return Format::kPly;
  if (extension == ".obj") return Format::kObj;
  if (extension == ".usda") return Format::kUsda;
  throw BadInput("{}: the name of an output must end in .pts, .csv, .npy, .ply, .obj or .usda",
                 name);
}

void WriteSamples(const Samples& samples, const WriteOptions& options, std::ostream& out) {
  CheckShape(samples, options.hull);
  switch (options.format) {
    case Format::kPts:
      return WriteTextRows(samples, samples.coordinate_columns, " ", out);
    case Format::kCsv:
      return WriteCsv(samples, out);
    case Format::kNpy:
      return WriteNpy(samples, out);
    case Format::kPly:
      return WritePly(samples, options, out);
    case Format::kObj:
      return WriteObj(samples, options, out);
    case Format::kUsda:
      return WriteUsda(samples, options, out);
    case Format::kSvg:
      throw BadInput("SVG cannot be written");
  }
}

}  // namespace nesots
