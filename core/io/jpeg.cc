// libjpeg lets its error handler leave by an exception as well as by longjmp.
#include <array>
#include <cstdio>
// jpeglib.h needs <cstdio> before it, and jerror.h needs jpeglib.h.
#include <jpeglib.h>
// This line keeps them in that order.
#include <jerror.h>

#include "core/io/color.h"
#include "core/io/images.h"

namespace nesots {
namespace {

// A block of 8 x 8 pixels takes at least a bit.
constexpr size_t kPixelsAByte = 512;
// Each scan of a progressive file passes over the whole picture. Encoders make about ten.
constexpr int kMostScans = 100;

class JpegReader {
 public:
  explicit JpegReader(const Source& source) : source_(source) {
    state_.err = jpeg_std_error(&errors_);
    errors_.error_exit = OnError;
    errors_.emit_message = OnMessage;
    state_.client_data = this;
    jpeg_create_decompress(&state_);
    state_.progress = &progress_;
  }
  JpegReader(const JpegReader&) = delete;
  JpegReader& operator=(const JpegReader&) = delete;
  ~JpegReader() { jpeg_destroy_decompress(&state_); }

  Image Read() {
    const std::string_view bytes = source_.bytes();
    jpeg_mem_src(&state_, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
    jpeg_read_header(&state_, TRUE);
    Image image = {source_.name(), state_.image_width, state_.image_height};
    source_.CheckPixels(image.width, image.height);
    source_.CheckRoomFor(image.width, image.height, image.width * image.height / kPixelsAByte);
    if (state_.num_components == 4) throw source_.Fault("CMYK is not supported; save it as RGB");
    RefuseAlpha(source_);
    state_.out_color_space = JCS_RGB;
    jpeg_start_decompress(&state_);

    const PixelMaker pixel(source_.options(), 0xFF);
    std::vector<JSAMPLE> row(3 * image.width);
    image.pixels.reserve(image.width * image.height);
    for (size_t y = 0; y < image.height; ++y) {
      JSAMPROW rows = row.data();
      jpeg_read_scanlines(&state_, &rows, 1);
      for (size_t k = 0; k < row.size(); k += 3) {
        image.pixels.push_back(pixel(row[k], row[k + 1], row[k + 2], 0xFF));
      }
    }
    return image;
  }

 private:
  static JpegReader& Self(j_common_ptr state) {
    return *static_cast<JpegReader*>(state->client_data);
  }

  [[noreturn]] static void OnError(j_common_ptr state) {
    const Source& source = Self(state).source_;
    if (state->err->msg_code == JWRN_JPEG_EOF) throw source.Fault("the file is cut off");
    std::array<char, JMSG_LENGTH_MAX> message = {};
    state->err->format_message(state, message.data());
    throw source.Fault("the JPEG is damaged: {}", Printable(message.data()));
  }

  // Whether the file's end mark came within the last row of blocks.
  [[nodiscard]] bool EndsInLastBlocks() const {
    return state_.input_iMCU_row + 1 == state_.total_iMCU_rows && state_.unread_marker == JPEG_EOI;
  }

  // After most warnings, libjpeg would make up the missing pixels.
  static void OnMessage(j_common_ptr state, int level) {
    const int code = state->err->msg_code;
    if (level >= 0 || code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR) return;
    if (code != JWRN_HIT_MARKER || !Self(state).EndsInLastBlocks()) OnError(state);
    Self(state).source_.Warn(0, "the JPEG's data ends early, so its last rows may be inexact");
  }

  static void OnProgress(j_common_ptr state) {
    const JpegReader& self = Self(state);
    self.source_.ThrowIfCancelled();
    self.source_.CheckCount(self.state_.input_scan_number, kMostScans, "scans");
  }

  const Source& source_;
  jpeg_error_mgr errors_ = {};
  jpeg_progress_mgr progress_ = {.progress_monitor = OnProgress};
  jpeg_decompress_struct state_ = {};
};

}  // namespace

Image ReadJpeg(const Source& source) { return JpegReader(source).Read(); }

}  // namespace nesots
