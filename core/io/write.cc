// The list of output formats, and the way from pieces of a table to their writers.
#include <algorithm>
#include <array>
#include <ostream>
#include <utility>

#include "core/base/errors.h"
#include "core/io/text.h"
#include "core/io/writing.h"
#include "nesots/io.h"

namespace nesots {
namespace {

// The face tells that u and v are a mesh's.
constexpr std::array<std::string_view, 6> kObjColumns = {"face", "nx", "ny", "nz", "u", "v"};
constexpr std::array<std::string_view, 4> kSvgColumns = {"radius", "r", "g", "b"};

struct Writer {
  OutputFormat format;
  void (*write)(const Piece&, const WriteOptions&, std::ostream&);
  bool takes_pieces = true;
};

constexpr std::array kWriters = {
    Writer{{Format::kPts, "pts"}, WritePts},
    Writer{{.format = Format::kCsv, .name = "csv", .holds_every_column = true}, WriteCsv},
    Writer{{Format::kNpy, "npy"}, WriteNpy},
    Writer{{Format::kPly, "ply", true, true}, WritePly},
    Writer{{Format::kObj, "obj", true, false, kObjColumns}, WriteObj},
    Writer{{Format::kUsda, "usda", true, true}, WriteUsda, false},
    Writer{{.format = Format::kSvg, .name = "svg", .columns = kSvgColumns}, WriteSvg, false},
};

constexpr auto kFormats = [] {
  std::array<OutputFormat, kWriters.size()> formats;
  std::ranges::transform(kWriters, formats.begin(), &Writer::format);
  return formats;
}();

void CheckShape(const Samples& samples) {
  if (samples.coordinate_columns == 0 || samples.coordinate_columns > samples.columns.size()) {
    throw BadInput("the samples have {} columns, of which {} are said to be coordinates",
                   samples.columns.size(), samples.coordinate_columns);
  }
  const size_t rows = samples.size();
  for (size_t k = 0; k < samples.columns.size(); ++k) {
    const auto& [name, values] = samples.columns[k];
    if (Lowered(name) != PlainName(name)) {
      throw BadInput("{} cannot be the name of a column", Quoted(name));
    }
    if (std::visit([](const auto& each) { return each.size(); }, values) != rows) {
      throw BadInput("the column {} does not have {} rows, as the first has", name, rows);
    }
    if (k < samples.coordinate_columns && !std::holds_alternative<std::vector<double>>(values)) {
      throw BadInput("the coordinate {} does not hold real numbers", name);
    }
  }
}

Samples WithoutRows(const Samples& samples) {
  Samples empty = {.coordinate_columns = samples.coordinate_columns};
  for (const auto& [name, values] : samples.columns) {
    std::visit([&]<typename Values>(const Values&) { empty.columns.push_back({name, Values()}); },
               values);
  }
  return empty;
}

void Append(const Samples& rows, Samples& table) {
  for (size_t k = 0; k < rows.columns.size(); ++k) {
    const auto append = [&]<typename Values>(Values& values) {
      const auto& more = std::get<Values>(rows.columns[k].values);
      values.insert(values.end(), more.begin(), more.end());
    };
    std::visit(append, table.columns[k].values);
  }
}

}  // namespace

std::span<const OutputFormat> OutputFormats() { return kFormats; }

const OutputFormat& Describe(Format format) { return kFormats.at(static_cast<size_t>(format)); }

Format FormatOf(std::string_view name) {
  const std::string extension = ExtensionOf(name);
  if (extension == ".txt" || extension == ".xyz") return Format::kPts;
  std::vector<std::string> known;
  for (const OutputFormat& each : kFormats) {
    if (extension == known.emplace_back(fmt::format(".{}", each.name))) return each.format;
  }
  throw BadInput("{}: the name of an output must end in {}", name, OneOf(known));
}

SampleWriter::SampleWriter(size_t count, WriteOptions options, std::ostream& out)
    : count_(count), options_(std::move(options)), out_(&out) {
  const auto too_far = [&](const Triangle& corners) { return std::ranges::max(corners) >= count; };
  if (std::ranges::any_of(options_.hull, too_far)) {
    throw BadInput("the hull uses a sample past the last of {}", count);
  }
}

void SampleWriter::Write(const Samples& rows) {
  CheckShape(rows);
  const bool begun = !held_.columns.empty();
  if (!begun) held_ = WithoutRows(rows);
  if (WithoutRows(rows) != WithoutRows(held_)) {
    throw BadInput("a piece of the samples has other columns than the first");
  }
  if (rows.size() > count_ - done_) throw BadInput("there are more than {} samples", count_);
  if (rows.size() == 0 && (begun || count_ > 0)) return;

  const Writer& writer = kWriters.at(static_cast<size_t>(options_.format));
  const Piece piece = {rows, std::exchange(done_, done_ + rows.size()), count_};
  if (writer.takes_pieces || rows.size() == count_) return writer.write(piece, options_, *out_);
  Append(rows, held_);
  if (piece.is_last()) writer.write({held_, 0, count_}, options_, *out_);
}

void SampleWriter::Finish() const {
  if (held_.columns.empty() || done_ < count_) {
    throw BadInput("only {} of {} samples were written", done_, count_);
  }
}

void WriteSamples(const Samples& samples, const WriteOptions& options, std::ostream& out) {
  SampleWriter(samples.size(), options, out).Write(samples);
}

}  // namespace nesots
