// Radiance pictures (.hdr): a byte each for red, green and blue, and an exponent that they share.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/io/color.h"
#include "core/io/images.h"
#include "core/io/text.h"

namespace nesots {
namespace {

using Rgbe = std::array<uint8_t, 4>;

// Runs of channels hold at most this many pixels in a byte.
constexpr size_t kRunPixelsAByte = 16;
constexpr size_t kWidest = size_t{1} << 20;

struct RadianceHeader {
  size_t width = 0;
  size_t height = 0;
  bool bottom_up = false;
  bool right_to_left = false;
  std::string_view data;
};

RadianceHeader ReadRadianceHeader(const Source& source) {
  Lines lines(source.bytes());
  const auto next_line = [&] {
    source.Poll(lines.number());
    if (!lines.Next() || lines.rest().empty())
      throw source.Fault("the file is cut off in its header");
    return Trimmed(lines.line().substr(0, lines.line().find('\r')));
  };
  for (std::string_view line = next_line(); !line.empty(); line = next_line()) {
    if (line.starts_with("FORMAT=") && !line.ends_with("32-bit_rle_rgbe")) {
      throw source.FaultAt(lines.number(), "{} is not supported; save the picture as RGB",
                           Quoted(line));
    }
  }
  const std::string_view line = next_line();
  Words words(source, line, lines.number());
  const auto runs_up = [&](std::string_view up, std::string_view down) {
    const std::string_view word = words.Next();
    if (word == up || word == down) return word == up;
    throw source.FaultAt(lines.number(), "the size is {}, but should be like \"-Y 512 +X 1024\"",
                         Quoted(line));
  };
  RadianceHeader header = {.data = lines.rest()};
  header.bottom_up = runs_up("+Y", "-Y");
  header.height = words.Count();
  header.right_to_left = !runs_up("+X", "-X");
  header.width = words.Count();
  return header;
}

class RowDecoder {
 public:
  RowDecoder(const Source& source, const RadianceHeader& header)
      : source_(source), data_(header.data), height_(header.height), row_(header.width) {}

  const std::vector<Rgbe>& Next() {
    ++number_;
    const bool by_channel = row_.size() >= 8 && row_.size() < 0x8000 && data_.size() >= 4 &&
                            data_.starts_with("\2\2") && static_cast<uint8_t>(data_[2]) < 0x80;
    if (by_channel) {
      const std::string_view mark = Take(4);
      if (Byte(mark[2]) * 256 + Byte(mark[3]) != row_.size()) throw Damaged();
      for (size_t channel = 0; channel < 4; ++channel) ReadChannel(channel);
    } else {
      ReadPixels();
    }
    return row_;
  }

 private:
  static size_t Byte(char c) { return static_cast<uint8_t>(c); }

  [[nodiscard]] Error Damaged() const {
    return source_.Fault("row {} of {} is damaged: its runs do not fit it", number_, height_);
  }

  std::string_view Take(size_t size) {
    if (size > data_.size()) {
      throw source_.Fault("the file is cut off in row {} of {}", number_, height_);
    }
    return std::exchange(data_, data_.substr(size)).substr(0, size);
  }

  void ReadChannel(size_t channel) {
    for (size_t x = 0; x < row_.size();) {
      const size_t code = Byte(Take(1)[0]);
      const bool run = code > 128;
      const size_t count = run ? code - 128 : code;
      if (count == 0 || count > row_.size() - x) throw Damaged();
      const std::string_view values = Take(run ? 1 : count);
      for (size_t k = 0; k < count; ++k) row_[x++][channel] = values[run ? 0 : k];
    }
  }

  // Flat pixels, among which (1, 1, 1, n) repeats the last.
  void ReadPixels() {
    int shift = 0;
    for (size_t x = 0; x < row_.size();) {
      const std::string_view pixel = Take(4);
      if (!pixel.starts_with("\1\1\1") || x == 0) {
        std::ranges::copy(pixel, row_[x++].begin());
        shift = 0;
        continue;
      }
      const size_t count = Byte(pixel[3]) << shift;
      if (shift > 16 || count > row_.size() - x) throw Damaged();
      std::fill_n(&row_[x], count, row_[x - 1]);
      x += count;
      shift += 8;
    }
  }

  const Source& source_;
  std::string_view data_;
  size_t height_;
  size_t number_ = 0;
  std::vector<Rgbe> row_;
};

}  // namespace

Image ReadRadiance(const Source& source) {
  const RadianceHeader header = ReadRadianceHeader(source);
  RefuseAlpha(source);
  source.CheckPixels(header.width, header.height);
  source.CheckCount(header.width, kWidest, "pixels in a row");
  std::array<float, 256> scales = {};
  for (int exponent = 1; exponent < 256; ++exponent) {
    scales[exponent] = std::ldexp(1.0F, exponent - 136);
  }

  Image image = {source.name(), header.width, header.height};
  image.pixels.reserve(
      std::min(header.width * header.height, kRunPixelsAByte * header.data.size()));
  RowDecoder decoder(source, header);
  for (size_t y = 0; y < header.height; ++y) {
    source.ThrowIfCancelled();
    for (const auto& [r, g, b, exponent] : decoder.Next()) {
      const float scale = scales[exponent];
      image.pixels.push_back(
          PixelMaker::PixelOf({r * scale, g * scale, b * scale}, 1, source.options().channel));
    }
  }
  Flip(image, header.right_to_left, header.bottom_up);
  return image;
}

}  // namespace nesots
