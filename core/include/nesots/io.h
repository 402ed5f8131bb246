// Bytes to values and back. Nothing here opens a file, but in `WriteOptions::scratch_folder`.
// docs/inputs.md and docs/outputs.md list the formats. All functions throw `Error`.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "nesots/data.h"
#include "nesots/error.h"
#include "nesots/request.h"

namespace nesots {

// A view of a file's contents. The name's extension tells the format where the bytes do not.
struct File {
  std::string_view name;
  std::string_view bytes;
};

struct ReadOptions {
  // What a picture's pixels hold. One channel fills all three of a pixel's numbers.
  enum class Channel {
    kAll,  // The colour times alpha. No other choice is multiplied by it.
    kRed,
    kGreen,
    kBlue,
    kAlpha,
    kColor,
  };

  // A larger input is refused before memory is taken for it.
  size_t max_triangles = 100'000'000;
  size_t max_pixels = size_t{1} << 29;
  size_t max_points = kMaxCount;

  std::span<const File> side_files;              // Of a glTF, named as `SideFiles` names them.
  Convention convention = Convention::kOpenExr;  // Of an environment map.
  Weights::Site site = Weights::Site::kByCount;  // Of a list of weights.
  std::function<void(std::string warning)> on_warning;
  std::stop_token stop;

  Channel channel = Channel::kAll;
  bool linear = false;         // Take a picture's levels as they stand, without sRGB decoding.
  size_t uv_set = 0;           // Of a glTF. Other formats have only the first.
  bool other_columns = false;  // Fill `PointList::columns`. No column is then a weight.

  // Told how many more pixels memory is about to be taken for. What it throws ends the reading.
  std::function<void(size_t pixels)> on_pixels;
};

enum class Content { kMesh, kList, kPicture };

// The formats from which it can be read, as in "PNG, JPEG or TIFF".
[[nodiscard]] std::string FormatsFor(Content content);

// The relative paths of the files that a mesh needs. None of them leaves the mesh's folder.
[[nodiscard]] std::vector<std::string> SideFiles(const File& mesh);

[[nodiscard]] Mesh ReadMesh(const File& file, const ReadOptions& options = {});

[[nodiscard]] Image ReadImage(const File& file, const ReadOptions& options = {});

// Points of the request's domain and dimension. A header row tells their coordinates; without one
// they are in the request's.
[[nodiscard]] PointList ReadPoints(const File& file, const Request& request,
                                   const ReadOptions& options = {});

// A point list or an environment map; if the request's domain is a mesh, weights or a texture.
[[nodiscard]] Density ReadDensity(const File& file, const Request& request,
                                  const ReadOptions& options = {});

enum class Format { kPts, kCsv, kNpy, kPly, kObj, kUsda, kSvg };

struct OutputFormat {
  Format format = Format::kPts;
  std::string_view name;  // Its usual extension, without the dot.
  bool holds_triangles = false;
  bool holds_every_column = false;
  // Otherwise it needs the coordinates, and those of these columns that the samples can have.
  std::span<const std::string_view> columns;
};

// All of them, in the order of `Format`.
[[nodiscard]] std::span<const OutputFormat> OutputFormats();
[[nodiscard]] const OutputFormat& Describe(Format format);

// The format that a file name's extension stands for.
[[nodiscard]] Format FormatOf(std::string_view name);

struct WriteOptions {
  Format format = Format::kPts;
  std::span<const Triangle> hull;  // For .ply, .obj and .usda.
  std::string prototype;           // For .usda: the asset that a PointInstancer places.
  // In place of `prototype`: one asset for all samples, or one for each `class`.
  std::vector<std::string> prototypes;
  bool z_up = false;  // For .usda, whose up axis is otherwise Y.
  // For .svg: the box's width and height. Without them, the page ends at the last dots.
  std::array<double, 2> page = {};
  std::function<void(std::string warning)> on_warning;

  bool id = false;  // The column "id" is that of `Request::id`, so .usda writes it as `ids`.
  // Where a `SampleWriter` keeps rows that have to wait, in a file without a name. If empty, they
  // stay in memory. A failure of that file throws `std::system_error`.
  std::string scratch_folder;
};

class Spool;

// Writes a table that arrives in pieces. In .usda and .svg, the rows wait for the last one.
// Every number reads back to the same value, and the bytes do not depend on the pieces' sizes.
class SampleWriter {
 public:
  // The stream, and the hull that the options view, must outlive the writer. Without a count, the
  // table ends at `Finish`, and the rows of .npy and .ply wait until then too.
  SampleWriter(std::optional<size_t> count, WriteOptions options, std::ostream& out);

  // The next rows. Every piece has the columns of the first.
  void Write(const Samples& rows);

  // Throws unless `count` rows were written.
  void Finish() const;
  // The same, but it also ends a table without a count, which may get its hull here.
  void Finish(std::span<const Triangle> hull = {});

 private:
  void WriteWaitingRows();

  std::optional<size_t> count_;
  WriteOptions options_;
  std::ostream* out_;
  size_t done_ = 0;
  Samples shape_;  // The columns, without rows.
  std::shared_ptr<Spool> waiting_;
};

// The same for a whole table.
void WriteSamples(const Samples& samples, const WriteOptions& options, std::ostream& out);

}  // namespace nesots
