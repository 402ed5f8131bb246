// TIFF, and so the .tx textures of renderers. The picture is the file's first, which is the
// largest.
#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <cstdio>
#include <memory>

#include "core/io/binary.h"
#include "core/io/color.h"
#include "core/io/images.h"

namespace nesots {
namespace {

constexpr uint32_t kWhite = 0xFFFF;
// No compression does better than Zstandard's, on a picture of one colour.
constexpr uint64_t kBestCompression = 1 << 16;
// Four floats: what a strip may take for each pixel of the limit.
constexpr uint64_t kMostPixelBytes = 16;

// A file in memory, as the library sees it. No exception may pass through the library.
class TiffFile {
 public:
  explicit TiffFile(const Source& source) : source_(source) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    if (!options) throw std::bad_alloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), OnError, this);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), OnWarning, this);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), static_cast<tmsize_t>(most_bytes()));
    const auto no_write = [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; };
    const auto close = [](thandle_t) { return 0; };
    const auto size = [](thandle_t self) -> toff_t { return Self(self).source_.bytes().size(); };
    tiff_.reset(TIFFClientOpenExt("file", "rm", this, OnRead, no_write, OnSeek, close, size,
                                  nullptr, nullptr, options.get()));
    if (!tiff_) throw Damaged();
  }
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  [[nodiscard]] TIFF* get() const { return tiff_.get(); }

  [[nodiscard]] uint64_t most_bytes() const {
    constexpr uint64_t kForTables = 1 << 24;
    return kMostPixelBytes * std::min<uint64_t>(source_.options().max_pixels, 1ULL << 40) +
           kForTables;
  }

  template <typename T>
  [[nodiscard]] T Field(uint32_t tag, T fallback = {}) const {
    TIFFGetFieldDefaulted(get(), tag, &fallback);
    return fallback;
  }

  [[nodiscard]] Error Damaged() const {
    if (ran_out_) return source_.Fault("the file is cut off");
    return source_.Fault("the TIFF is damaged: {}", Printable(error_.data()));
  }

 private:
  static TiffFile& Self(void* self) { return *static_cast<TiffFile*>(self); }

  static tmsize_t OnRead(thandle_t handle, void* bytes, tmsize_t size) {
    TiffFile& self = Self(handle);
    const std::string_view all = self.source_.bytes();
    const size_t count = all.copy(static_cast<char*>(bytes), size, std::min(self.at_, all.size()));
    self.at_ += count;
    self.ran_out_ |= count < static_cast<size_t>(size);
    return static_cast<tmsize_t>(count);
  }

  static toff_t OnSeek(thandle_t handle, toff_t offset, int whence) {
    TiffFile& self = Self(handle);
    if (whence == SEEK_CUR) offset += self.at_;
    if (whence == SEEK_END) offset += self.source_.bytes().size();
    return self.at_ = offset;
  }

  static int OnError(TIFF* /*tiff*/, void* self, const char* /*module*/, const char* format,
                     va_list arguments) {
    std::vsnprintf(Self(self).error_.data(), Self(self).error_.size(), format, arguments);
    return 1;
  }

  static int OnWarning(TIFF* /*tiff*/, void* /*self*/, const char* /*module*/,
                       const char* /*format*/, va_list /*arguments*/) {
    return 1;
  }

  const Source& source_;
  size_t at_ = 0;
  bool ran_out_ = false;
  std::array<char, 200> error_ = {};
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_ = {nullptr, TIFFClose};
};

// How the numbers of a pixel lie in a row of a strip or tile, and what they mean.
class TiffPixels {
 public:
  using Rows = std::array<const char*, 4>;  // One for each plane.

  TiffPixels(const Source& source, const TiffFile& file)
      : channel_(source.options().channel),
        maker_(source.options(), kWhite),
        bits_(file.Field<uint16_t>(TIFFTAG_BITSPERSAMPLE)),
        samples_(file.Field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL)),
        model_(file.Field<uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)),
        separate_(file.Field<uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE),
        real_(file.Field<uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_IEEEFP) {
    if (model_ == PHOTOMETRIC_YCBCR && !separate_ &&
        file.Field<uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
      TIFFSetField(file.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      model_ = PHOTOMETRIC_RGB;
    }
    colors_ = model_ == PHOTOMETRIC_RGB ? 3 : 1;
    const bool has_palette = model_ == PHOTOMETRIC_PALETTE && !real_ && bits_ <= 16 &&
                             TIFFGetField(file.get(), TIFFTAG_COLORMAP, palette_.data(),
                                          &palette_[1], &palette_[2]) != 0;
    if ((model_ > PHOTOMETRIC_RGB && !has_palette) || samples_ < colors_) {
      throw source.Fault("the TIFF's colours are not grey, RGB or a palette; save it as RGB");
    }
    if (!std::has_single_bit(bits_) || bits_ > (real_ ? 64 : 32) || (real_ && bits_ < 16) ||
        (!real_ && file.Field<uint16_t>(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_UINT)) {
      throw source.Fault(
          "the TIFF's kind of {}-bit numbers is not supported; save it with unsigned "
          "integers of 8 or 16 bits, or with floats",
          bits_);
    }
    if (samples_ == colors_) RefuseAlpha(source);
    uint16_t extras = 0;
    const uint16_t* kinds = nullptr;
    if (TIFFGetField(file.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds) != 0 && extras > 0) {
      alpha_ = kinds[0];
    }
  }

  [[nodiscard]] size_t planes() const { return separate_ ? std::min(samples_, colors_ + 1) : 1; }
  [[nodiscard]] uint64_t RowBytes(uint64_t width) const {
    return (width * (separate_ ? 1 : samples_) * bits_ + 7) / 8;
  }

  [[nodiscard]] Rgb At(const Rows& rows, size_t x) const {
    using enum ReadOptions::Channel;
    const bool has_alpha = samples_ > colors_;
    const bool times_alpha = has_alpha && alpha_ == EXTRASAMPLE_ASSOCALPHA;
    // A further channel that the file does not call alpha hides nothing.
    const bool uses_alpha = has_alpha && (channel_ == kAlpha || alpha_ != EXTRASAMPLE_UNSPECIFIED);
    if (real_) {
      Rgb color;
      for (size_t k = 0; k < 3; ++k) color[k] = Real(rows, x, k % colors_);
      const bool opaque = !uses_alpha || (times_alpha && channel_ != kAlpha);
      return PixelMaker::PixelOf(color, opaque ? 1 : Real(rows, x, colors_), channel_);
    }
    const uint32_t alpha = uses_alpha ? Level(Whole(rows, x, colors_)) : kWhite;
    std::array<uint32_t, 3> levels;
    for (size_t k = 0; k < 3; ++k) {
      const uint32_t value = Whole(rows, x, k % colors_);
      levels[k] = model_ == PHOTOMETRIC_PALETTE ? palette_[k][value] : Level(value);
      if (model_ == PHOTOMETRIC_MINISWHITE) levels[k] = kWhite - levels[k];
      if (times_alpha && alpha > 0 && (channel_ == kAll || channel_ == kColor)) {
        levels[k] = std::min(levels[k] * kWhite / alpha, kWhite);
      }
    }
    return maker_(levels[0], levels[1], levels[2], alpha);
  }

 private:
  [[nodiscard]] size_t FirstBit(size_t x, size_t sample) const {
    return (separate_ ? x : x * samples_ + sample) * bits_;
  }

  [[nodiscard]] const char* BytesOf(const Rows& rows, size_t x, size_t sample) const {
    return rows[separate_ ? sample : 0] + FirstBit(x, sample) / 8;
  }

  [[nodiscard]] float Real(const Rows& rows, size_t x, size_t sample) const {
    return static_cast<float>(
        Scalar{Scalar::Kind::kFloat, bits_ / 8}.Read(BytesOf(rows, x, sample)));
  }

  [[nodiscard]] uint32_t Whole(const Rows& rows, size_t x, size_t sample) const {
    const char* const bytes = BytesOf(rows, x, sample);
    if (bits_ > 8) return bits_ == 16 ? Load<uint16_t>(bytes) : Load<uint32_t>(bytes);
    return Load<uint8_t>(bytes) >> (8 - bits_ - FirstBit(x, sample) % 8) & ((1U << bits_) - 1);
  }

  [[nodiscard]] uint32_t Level(uint32_t value) const {
    return bits_ == 32 ? value >> 16 : value * (kWhite / ((1U << bits_) - 1));
  }

  ReadOptions::Channel channel_;
  PixelMaker maker_;
  size_t bits_;
  size_t samples_;
  size_t colors_ = 1;
  uint16_t model_;
  uint16_t alpha_ = EXTRASAMPLE_UNSPECIFIED;
  bool separate_;
  bool real_;
  std::array<const uint16_t*, 3> palette_ = {};
};

// A strip is read as a tile that is as wide as the picture.
void ReadTiles(const Source& source, const TiffFile& file, const TiffPixels& pixels, Image& image) {
  TIFF* const tiff = file.get();
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const size_t width = tiled ? file.Field<uint32_t>(TIFFTAG_TILEWIDTH) : image.width;
  const size_t height =
      tiled ? file.Field<uint32_t>(TIFFTAG_TILELENGTH)
            : std::min<size_t>(file.Field<uint32_t>(TIFFTAG_ROWSPERSTRIP), image.height);
  source.CheckPixels(width, height);
  const size_t row_bytes = pixels.RowBytes(width);
  const size_t plane_bytes = row_bytes * height;
  source.CheckCount(plane_bytes * pixels.planes(), file.most_bytes(), "bytes in one strip or tile");
  source.CheckRoomFor(
      image.width, image.height,
      std::max(plane_bytes, pixels.RowBytes(image.width) * image.height) / kBestCompression);
  const auto bytes = std::make_unique_for_overwrite<char[]>(plane_bytes * pixels.planes());

  for (size_t top = 0; top < image.height; top += height) {
    const size_t rows = std::min(height, image.height - top);
    for (size_t left = 0; left < image.width; left += width) {
      const auto size = static_cast<tmsize_t>(tiled ? plane_bytes : row_bytes * rows);
      for (size_t plane = 0; plane < pixels.planes(); ++plane) {
        char* const into = &bytes[plane * plane_bytes];
        const tmsize_t read =
            tiled
                ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, plane), into, size)
                : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane), into, size);
        if (read != size) throw file.Damaged();
      }
      image.pixels.reserve(image.width * image.height);  // Now that the file has shown some data.
      image.pixels.resize((top + rows) * image.width);
      for (size_t y = 0; y < rows; ++y) {
        source.ThrowIfCancelled();
        TiffPixels::Rows row = {};
        for (size_t k = 0; k < pixels.planes(); ++k)
          row[k] = &bytes[k * plane_bytes + y * row_bytes];
        for (size_t x = 0; x < std::min(width, image.width - left); ++x) {
          image.pixels[(top + y) * image.width + left + x] = pixels.At(row, x);
        }
      }
    }
  }
}

}  // namespace

Image ReadTiff(const Source& source) {
  const TiffFile file(source);
  Image image = {source.name(), file.Field<uint32_t>(TIFFTAG_IMAGEWIDTH),
                 file.Field<uint32_t>(TIFFTAG_IMAGELENGTH)};
  source.CheckPixels(image.width, image.height);
  if (std::string_view(file.Field<const char*>(TIFFTAG_PIXAR_TEXTUREFORMAT, ""))
          .starts_with("Cube")) {
    throw source.Fault("cube maps are not supported; convert it to latitude-longitude");
  }
  const auto corner = file.Field<uint16_t>(TIFFTAG_ORIENTATION);
  if (corner > ORIENTATION_BOTLEFT)
    throw source.Fault("the TIFF is stored on its side; save it upright");
  ReadTiles(source, file, TiffPixels(source, file), image);
  Flip(image, corner == ORIENTATION_TOPRIGHT || corner == ORIENTATION_BOTRIGHT,
       corner == ORIENTATION_BOTRIGHT || corner == ORIENTATION_BOTLEFT);
  return image;
}

}  // namespace nesots
