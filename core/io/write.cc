// The list of output formats, and the way from pieces of a table to their writers.
#include <algorithm>
#include <array>
#include <ostream>
#include <utility>

#include "core/base/errors.h"
#include "core/io/spool.h"
#include "core/io/text.h"
#include "core/io/writing.h"
#include "nesots/io.h"

namespace nesots {
namespace {

// The face tells that u and v are a mesh's.
constexpr std::array<std::string_view, 6> kObjColumns = {"face", "nx", "ny", "nz", "u", "v"};
constexpr std::array<std::string_view, 4> kSvgColumns = {"radius", "r", "g", "b"};

// It has one of the two functions.
struct Writer {
  OutputFormat format;
  void (*write_piece)(const Piece&, const WriteOptions&, std::ostream&);
  bool begins_with_count = false;
  void (*write_whole)(const WholeTable&, const WriteOptions&, std::ostream&) = nullptr;
};

constexpr std::array kWriters = {
    Writer{{Format::kPts, "pts"}, WritePts},
    Writer{{.format = Format::kCsv, .name = "csv", .holds_every_column = true}, WriteCsv},
    Writer{{Format::kNpy, "npy"}, WriteNpy, true},
    Writer{{Format::kPly, "ply", true, true}, WritePly, true},
    Writer{{Format::kObj, "obj", true, false, kObjColumns}, WriteObj},
    Writer{.format = {Format::kUsda, "usda", true, true}, .write_whole = WriteUsda},
    Writer{.format = {.format = Format::kSvg, .name = "svg", .columns = kSvgColumns},
           .write_whole = WriteSvg},
};

const Writer& WriterOf(Format format) { return kWriters.at(static_cast<size_t>(format)); }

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

void CheckHull(std::span<const Triangle> hull, size_t count) {
  const auto too_far = [&](const Triangle& corners) { return std::ranges::max(corners) >= count; };
  if (std::ranges::none_of(hull, too_far)) return;
  throw BadInput("the hull uses a sample past the last of {}", count);
}

WholeTable InOnePiece(const Samples& samples) {
  return {samples, samples.size(), [](const Group& /*wanted*/, const auto& visit) { visit(); }};
}

void WriteWhole(const WholeTable& table, const WriteOptions& options, std::ostream& out) {
  const Writer& writer = WriterOf(options.format);
  if (writer.write_whole != nullptr) return writer.write_whole(table, options, out);
  size_t done = 0;
  table.for_each_piece(FirstColumns(table.piece, table.piece.columns.size()), [&] {
    writer.write_piece({table.piece, done, table.count}, options, out);
    done += table.piece.size();
  });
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

SampleWriter::SampleWriter(std::optional<size_t> count, WriteOptions options, std::ostream& out)
    : count_(count), options_(std::move(options)), out_(&out) {
  if (count) CheckHull(options_.hull, *count);
}

void SampleWriter::Write(const Samples& rows) {
  CheckShape(rows);
  const bool begun = !shape_.columns.empty();
  if (!begun) shape_ = WithoutRows(rows);
  if (WithoutRows(rows) != shape_) {
    throw BadInput("a piece of the samples has other columns than the first");
  }
  const size_t count = count_.value_or(SIZE_MAX);
  if (rows.size() > count - done_) throw BadInput("there are more than {} samples", count);
  if (!begun && rows.size() == count) {
    done_ = count;
    return WriteWhole(InOnePiece(rows), options_, *out_);
  }
  if (rows.size() == 0) return;

  const Writer& writer = WriterOf(options_.format);
  const Piece piece = {rows, std::exchange(done_, done_ + rows.size()), count};
  if (writer.write_piece != nullptr && (count_ || !writer.begins_with_count)) {
    return writer.write_piece(piece, options_, *out_);
  }
  if (!waiting_) waiting_ = std::make_shared<Spool>(shape_, options_.scratch_folder);
  waiting_->Add(rows);
  if (piece.is_last()) WriteWaitingRows();
}

void SampleWriter::Finish() const {
  if (!count_) throw BadInput("a constant writer cannot end a table without a count");
  if (shape_.columns.empty() || done_ < *count_) {
    throw BadInput("only {} of {} samples were written", done_, *count_);
  }
}

void SampleWriter::Finish(std::span<const Triangle> hull) {
  if (count_ && !hull.empty()) throw BadInput("a writer with a count needs its hull at the start");
  if (count_) return std::as_const(*this).Finish();
  CheckShape(shape_);
  count_ = done_;
  if (!hull.empty()) options_.hull = hull;
  CheckHull(options_.hull, done_);
  if (waiting_) return WriteWaitingRows();
  if (done_ == 0) return WriteWhole(InOnePiece(shape_), options_, *out_);
  WriterOf(options_.format).write_piece({shape_, done_, done_}, options_, *out_);
}

void SampleWriter::WriteWaitingRows() {
  WriteWhole(waiting_->Table(), options_, *out_);
  waiting_.reset();
}

void WriteSamples(const Samples& samples, const WriteOptions& options, std::ostream& out) {
  SampleWriter(samples.size(), options, out).Write(samples);
}

}  // namespace nesots
