// libpng lets its error handler leave by an exception as well as by longjmp.
#include <png.h>

#include <algorithm>
#include <cmath>

#include "core/io/binary.h"
#include "core/io/color.h"
#include "core/io/images.h"

namespace nesots {
namespace {

// No deflate stream expands more.
constexpr size_t kBestCompression = 1032;

class PngReader {
 public:
  explicit PngReader(const Source& source)
      : source_(source),
        rest_(source.bytes()),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, OnError, OnWarning)),
        info_(png_create_info_struct(png_)) {}
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Image Read() {
    if (info_ == nullptr) throw std::bad_alloc();
    png_set_read_fn(png_, this, OnRead);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);  // Text, profiles.
    for (const char* name : {"gAMA", "sRGB"}) {
      png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_AS_DEFAULT,
                                  reinterpret_cast<png_const_bytep>(name), 1);
    }
    png_read_info(png_, info_);
    const bool has_alpha = (png_get_color_type(png_, info_) & PNG_COLOR_MASK_ALPHA) != 0;
    if (!has_alpha && png_get_valid(png_, info_, PNG_INFO_tRNS) == 0) RefuseAlpha(source_);
    Image image = {source_.name(), png_get_image_width(png_, info_),
                   png_get_image_height(png_, info_)};
    source_.CheckPixels(image.width, image.height);
    source_.CheckRoomFor(image.width, image.height,
                         png_get_rowbytes(png_, info_) * image.height / kBestCompression);
    png_set_expand(png_);
    png_set_gray_to_rgb(png_);
    png_set_add_alpha(png_, 0xFFFF, PNG_FILLER_AFTER);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    ReadRows(passes, image);
    return image;
  }

 private:
  // The power that makes the levels linear, or zero for sRGB. Programs mark that as 2.2.
  [[nodiscard]] double Gamma() const {
    double encoding = 0;
    if (png_get_gAMA(png_, info_, &encoding) == 0 || encoding <= 0) return 0;
    return std::abs(1 / encoding - 2.2) < 0.05 ? 0 : 1 / encoding;
  }

  // An interlaced picture fills all of its rows in each pass.
  void ReadRows(int passes, Image& image) {
    const size_t depth = png_get_bit_depth(png_, info_) / 8;
    const PixelMaker pixel(source_.options(), depth == 1 ? 0xFF : 0xFFFF, Gamma());
    std::vector<std::vector<char>> rows(passes > 1 ? image.height : 1);
    image.pixels.reserve(image.width * image.height);
    for (size_t step = 0; step < passes * image.height; ++step) {
      source_.ThrowIfCancelled();
      std::vector<char>& row = rows[step % rows.size()];
      row.resize(png_get_rowbytes(png_, info_));
      png_read_row(png_, reinterpret_cast<png_bytep>(row.data()), nullptr);
      if (step < (passes - 1) * image.height) continue;
      const auto at = [&](size_t k) -> size_t {
        return depth == 1 ? Load<uint8_t>(&row[k]) : Load<uint16_t>(&row[2 * k], true);
      };
      for (size_t k = 0; k < 4 * image.width; k += 4) {
        image.pixels.push_back(pixel(at(k), at(k + 1), at(k + 2), at(k + 3)));
      }
    }
  }

  static void OnRead(png_structp png, png_bytep bytes, size_t size) {
    auto& self = *static_cast<PngReader*>(png_get_io_ptr(png));
    self.source_.ThrowIfCancelled();
    if (size > self.rest_.size()) throw self.source_.Fault("the file is cut off");
    std::copy_n(self.rest_.begin(), size, bytes);
    self.rest_.remove_prefix(size);
  }

  [[noreturn]] static void OnError(png_structp png, const char* message) {
    const auto& self = *static_cast<const PngReader*>(png_get_error_ptr(png));
    throw self.source_.Fault("the PNG is damaged: {}", Printable(message));
  }

  static void OnWarning(png_structp /*png*/, const char* /*message*/) {}

  const Source& source_;
  std::string_view rest_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

Image ReadPng(const Source& source) { return PngReader(source).Read(); }

}  // namespace nesots
