#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfOutputFile.h>
#include <ImfRgbaFile.h>
#include <ImfStandardAttributes.h>
#include <ImfStdIO.h>
#include <ImfTiledOutputFile.h>
#include <gmock/gmock.h>
#include <png.h>
#include <tiffio.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <map>
// jpeglib.h needs <cstdio> before it.
#include <jpeglib.h>

#include "nesots/io.h"
#include "tests/core/support/errors.h"
#include "tests/core/support/files.h"

namespace nesots {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::FloatNear;
using testing::HasSubstr;
using testing::Pointwise;
using Channel = ReadOptions::Channel;
using Rgb = std::array<float, 3>;

constexpr float kGrey = 0.2158605F;  // Level 128 of sRGB.

Image Picture(const std::string& bytes, const ReadOptions& options = {}) {
  return ReadImage({"sky", bytes}, options);
}

std::string Radiance(std::string_view size, std::initializer_list<uint8_t> data) {
  return "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n" + std::string(size) + '\n' + Bytes(data);
}

std::vector<float> Reds(const Image& image) {
  std::vector<float> reds(image.pixels.size());
  std::ranges::transform(image.pixels, reds.begin(), [](const Rgb& pixel) { return pixel[0]; });
  return reds;
}

// The channels hold `value(x, y)` times 1, 2 and 3.
std::string Exr(Imf::Header header, const std::vector<std::string>& channels, Imf::PixelType type,
                const std::function<float(int, int)>& value) {
  const Imath::Box2i box = header.dataWindow();
  std::vector<std::vector<float>> floats(channels.size());
  std::vector<std::vector<half>> halves(channels.size());
  Imf::FrameBuffer buffer;
  for (size_t k = 0; k < channels.size(); ++k) {
    for (int y = box.min.y; y <= box.max.y; ++y) {
      for (int x = box.min.x; x <= box.max.x; ++x) floats[k].push_back(value(x, y) * (k + 1.0));
    }
    halves[k].assign(floats[k].begin(), floats[k].end());
    header.channels().insert(channels[k], Imf::Channel(type));
    buffer.insert(channels[k], type == Imf::HALF ? Imf::Slice::Make(type, halves[k].data(), box)
                                                 : Imf::Slice::Make(type, floats[k].data(), box));
  }
  Imf::StdOSStream stream;
  if (header.hasTileDescription()) {
    Imf::TiledOutputFile file(stream, header);
    file.setFrameBuffer(buffer);
    file.writeTiles(0, file.numXTiles() - 1, 0, file.numYTiles() - 1);
  } else {
    Imf::OutputFile file(stream, header);
    file.setFrameBuffer(buffer);
    file.writePixels(box.size().y + 1);
  }
  return stream.str();
}

float Ramp(int x, int y) { return static_cast<float>(256 + x + 2 * y); }

// Rows of `width` pixels, from bytes as the format has them.
std::string Png(int color_type, int depth, uint32_t width, std::vector<std::string> rows,
                int interlace = PNG_INTERLACE_NONE, double gamma = 0) {
  std::string bytes;
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  const auto append = [](png_structp self, png_bytep data, size_t size) {
    static_cast<std::string*>(png_get_io_ptr(self))->append(reinterpret_cast<char*>(data), size);
  };
  png_set_write_fn(png, &bytes, append, [](png_structp) {});
  png_set_IHDR(png, info, width, rows.size(), depth, color_type, interlace, 0, 0);
  if (gamma > 0) png_set_gAMA(png, info, gamma);
  const std::array<png_color, 2> palette = {{{255, 0, 128}, {0, 0, 0}}};
  if (color_type == PNG_COLOR_TYPE_PALETTE) png_set_PLTE(png, info, palette.data(), 2);
  std::vector<png_bytep> starts(rows.size());
  for (size_t y = 0; y < rows.size(); ++y) starts[y] = reinterpret_cast<png_bytep>(rows[y].data());
  png_set_rows(png, info, starts.data());
  png_write_png(png, info, 0, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

// 16 x 16 pixels of grey, the upper half at level 128 and the lower half black.
std::string Jpeg(bool progressive) {
  jpeg_error_mgr errors;
  jpeg_compress_struct state = {.err = jpeg_std_error(&errors)};
  jpeg_create_compress(&state);
  unsigned char* data = nullptr;
  size_t size = 0;
  jpeg_mem_dest(&state, &data, &size);
  state.image_width = state.image_height = 16;
  state.input_components = 1;
  state.in_color_space = JCS_GRAYSCALE;
  jpeg_set_defaults(&state);
  if (progressive) jpeg_simple_progression(&state);
  jpeg_start_compress(&state, TRUE);
  for (int y = 0; y < 16; ++y) {
    std::vector<JSAMPLE> row(16, y < 8 ? 128 : 0);
    JSAMPROW start = row.data();
    jpeg_write_scanlines(&state, &start, 1);
  }
  jpeg_finish_compress(&state);
  std::string bytes(reinterpret_cast<char*>(data), size);
  jpeg_destroy_compress(&state);
  std::free(data);
  return bytes;
}

TEST(Radiance, FlatAndRunLengthRowsAgree) {
  const Image flat = Picture(Radiance("-Y 1 +X 8", {2, 4, 6, 136, 1, 1, 1, 6, 3, 4, 6, 153}));
  const Image runs =
      Picture(Radiance("-Y 1 +X 8", {2, 2, 0, 8, 135, 2, 1, 3, 136, 4, 136, 6, 135, 136, 1, 153}));
  EXPECT_EQ(flat.pixels, runs.pixels);
  EXPECT_EQ(runs.pixels[6], (Rgb{2, 4, 6}));
  EXPECT_EQ(runs.pixels[7], (Rgb{3 << 17, 4 << 17, 6 << 17}));
  EXPECT_THAT(ErrorOf([] { Picture(Radiance("-Y 1 +X 8", {2, 2, 0, 8, 137, 2})); }),
              HasSubstr("row 1 of 1 is damaged"));
}

TEST(Radiance, RowsAndColumnsMayRunEitherWay) {
  const auto reds = [](const char* size) {
    return Reds(Picture(Radiance(size, {1, 0, 0, 136, 2, 0, 0, 136, 3, 0, 0, 136, 4, 0, 0, 136})));
  };
  EXPECT_THAT(reds("-Y 2 +X 2"), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(reds("+Y 2 +X 2"), ElementsAre(3, 4, 1, 2));
  EXPECT_THAT(reds("-Y 2 -X 2"), ElementsAre(2, 1, 4, 3));
  EXPECT_THAT(reds("+Y 2 -X 2"), ElementsAre(4, 3, 2, 1));
}

TEST(Exr, ReadsEveryCompressionAsRowsAndTiles) {
  for (int variant = 0; variant < 4 * Imf::NUM_COMPRESSION_METHODS; ++variant) {
    Imf::Header header(40, 70);
    header.compression() = static_cast<Imf::Compression>(variant / 4);
    if (variant % 2 == 1) header.setTileDescription(Imf::TileDescription(16, 24));
    const auto type = variant % 4 < 2 ? Imf::HALF : Imf::FLOAT;
    const Image image = Picture(Exr(header, {"R", "G", "B"}, type, Ramp));
    ASSERT_EQ(image.width, 40);
    ASSERT_EQ(image.pixels.size(), 40 * 70);
    const float loss = header.compression() < Imf::PXR24_COMPRESSION ? 0 : 0.03;
    for (int i = 0; i < 40 * 70; i += 13) {
      const float red = Ramp(i % 40, i / 40);
      ASSERT_THAT(image.pixels[i], Pointwise(FloatNear(3 * red * loss), {red, 2 * red, 3 * red}))
          << variant;
    }
  }
}

TEST(Exr, ReadsGreyALoneLayerAndChroma) {
  const auto sun = [](int /*x*/, int /*y*/) { return 1e6F; };
  EXPECT_THAT(Picture(Exr({2, 1}, {"Y", "A"}, Imf::FLOAT, sun)).pixels, Each(Rgb{1e6, 1e6, 1e6}));
  EXPECT_THAT(Picture(Exr({2, 1}, {"a.R", "a.G", "a.B"}, Imf::FLOAT, sun)).pixels,
              Each(Rgb{1e6, 2e6, 3e6}));
  EXPECT_THAT(ErrorOf([&] { Picture(Exr({2, 1}, {"a.R", "b.R"}, Imf::FLOAT, sun)); }),
              HasSubstr("2 layers of colour"));

  Imf::StdOSStream stream;
  {
    const std::vector<Imf::Rgba> pixels(8 * 80, {1, 0.5, 0.25});
    Imf::RgbaOutputFile file(stream, Imf::Header(8, 80), Imf::WRITE_YC);
    file.setFrameBuffer(pixels.data(), 1, 8);
    file.writePixels(80);
  }
  EXPECT_THAT(Picture(stream.str()).pixels, Each(Pointwise(FloatNear(0.03), Rgb{1, 0.5, 0.25})));
}

TEST(Exr, DataWindowIsPlacedInTheDisplayWindow) {
  const Imf::Header header(Imath::Box2i({-1, 5}, {1, 7}), Imath::Box2i({0, 3}, {4, 6}));
  EXPECT_THAT(Reds(Picture(Exr(header, {"R"}, Imf::HALF, Ramp))),
              ElementsAre(0, 266, 267, 0, 268, 269, 0, 0, 0));
}

TEST(Exr, NegativePixelsAreCountedAndBadOnesPlaced) {
  const auto file = [](float odd) {
    return Exr({4, 2}, {"R", "G", "B"}, Imf::FLOAT,
               [&](int x, int y) { return x >= 2 && y == 1 ? odd : 1; });
  };
  std::vector<std::string> warnings;
  EXPECT_THAT(Reds(Picture(file(-1), WarningInto(warnings))), ElementsAre(1, 1, 1, 1, 1, 1, 0, 0));
  EXPECT_THAT(warnings, ElementsAre("sky: clamped 2 negative pixels to zero"));
  EXPECT_EQ(ErrorOf([&] { Picture(file(NAN)); }),
            "sky: the pixel at x = 2, y = 1 (from 0 at the top left) is NaN");
  EXPECT_THAT(ErrorOf([&] { Picture(file(-INFINITY)); }), HasSubstr("is infinite"));

  Imf::Header cube(1, 6);
  Imf::addEnvmap(cube, Imf::ENVMAP_CUBE);
  EXPECT_THAT(ErrorOf([&] { Picture(Exr(cube, {"Y"}, Imf::HALF, Ramp)); }), HasSubstr("cube maps"));
}

TEST(Png, EveryKindIsDecodedFromSrgb) {
  const auto expect = [](const std::string& bytes, const Rgb& wanted) {
    EXPECT_THAT(Picture(bytes).pixels.front(), Pointwise(FloatNear(1e-6), wanted));
  };
  expect(Png(PNG_COLOR_TYPE_RGB, 8, 1, {Bytes<uint8_t>({255, 0, 128})}), {1, 0, kGrey});
  expect(Png(PNG_COLOR_TYPE_PALETTE, 1, 1, {Bytes<uint8_t>({0})}), {1, 0, kGrey});
  expect(Png(PNG_COLOR_TYPE_GRAY, 1, 1, {"\x80"}), {1, 1, 1});
  expect(Png(PNG_COLOR_TYPE_GRAY, 16, 1, {"\x80\x80"}), {kGrey, kGrey, kGrey});
  expect(Png(PNG_COLOR_TYPE_GRAY_ALPHA, 8, 1, {Bytes<uint8_t>({255, 51})}), {0.2, 0.2, 0.2});

  const std::vector<std::string> rows = {"abcde", "fghij", "klmno"};
  EXPECT_EQ(Picture(Png(PNG_COLOR_TYPE_GRAY, 8, 5, rows, PNG_INTERLACE_ADAM7)).pixels,
            Picture(Png(PNG_COLOR_TYPE_GRAY, 8, 5, rows)).pixels);
}

TEST(Jpeg, IsDecodedFromSrgbTopRowFirst) {
  for (const bool progressive : {false, true}) {
    const Image image = Picture(Jpeg(progressive));
    EXPECT_THAT(image.pixels.front(), Each(FloatNear(kGrey, 1e-6)));
    EXPECT_THAT(image.pixels.back(), Each(0));
  }
}

TEST(Picture, IsATextureOnAMeshAndKeepsItsConventionElsewhere) {
  const std::string bytes = Jpeg(false);
  EXPECT_EQ(std::get<Texture>(ReadDensity({"a.jpg", bytes}, {.domain = Domain::kMesh})).image.name,
            "a.jpg");
  const Density map = ReadDensity({"a.jpg", bytes}, {}, {.convention = Convention::kBlender});
  EXPECT_EQ(std::get<EnvironmentMap>(map).convention, Convention::kBlender);
  EXPECT_THAT(ErrorOf([] { std::ignore = ReadDensity({"a.hdr", "<html>"}, {}); }),
              HasSubstr("this is not a Radiance picture: it begins with \"<html>\""));
}

TEST(Picture, CutsLimitsAndStopRequestsAreErrors) {
  std::stop_source stop;
  stop.request_stop();
  for (const std::string& bytes :
       {Radiance("-Y 1 +X 2", {1, 2, 3, 4, 5, 6, 7, 8}), Exr({4, 2}, {"Y"}, Imf::HALF, Ramp),
        Png(PNG_COLOR_TYPE_GRAY, 8, 2, {"ab"}), Jpeg(false), Jpeg(true)}) {
    const size_t ending = bytes.starts_with("\x89PNG") ? 12 : 0;  // A chunk with nothing in it.
    for (size_t size = 10; size + ending < bytes.size(); ++size) {
      ASSERT_THAT(ErrorOf([&] { Picture(bytes.substr(0, size)); }),
                  HasSubstr("sky: the file is cut off"))
          << size << " bytes of " << bytes.substr(0, 4);
    }
    EXPECT_THAT(ErrorOf([&] { Picture(bytes, {.max_pixels = 1}); }), HasSubstr("the limit is 1"));
    EXPECT_EQ(ErrorOf([&] { Picture(bytes, {.stop = stop.get_token()}); }), "cancelled");
  }
}

TEST(Picture, SizesInHeadersAreNotTrusted) {
  const std::string exr = Exr({4, 2}, {"Y"}, Imf::HALF, Ramp);
  for (const std::string& bytes : {
           Radiance("-Y 16000 +X 32000", {1, 2, 3, 4}),
           Replaced(Jpeg(true), Bytes<uint16_t>({16, 16}, true),
                    Bytes<uint16_t>({16000, 32000}, true)),
           Replaced(exr, Bytes<int>({0, 0, 3, 1}), Bytes<int>({0, 0, 511, 999'999})),
           Replaced(exr, "chlist" + Bytes<char>({0, 19, 0, 0, 0}),
                    "string" + Bytes<char>({0, 0, 0, 0, 127})),
       }) {
    EXPECT_THAT(ErrorOf([&] { Picture(bytes); }), HasSubstr("the file is cut off"));
  }
}

// Found by fuzzing: the library lost its place after such an attribute, and took 2 GB for the next.
TEST(Exr, AnAttributeMustFillItsStatedSize) {
  const auto fault = [](char size, const std::string& inserted) {
    const std::string bytes =
        Replaced(Exr({4, 2}, {"Y"}, Imf::HALF, Ramp), "lineOrder" + Bytes<char>({0, 1, 0, 0, 0, 0}),
                 "lineOrder" + Bytes<char>({0, size, 0, 0, 0, 0}) + inserted);
    return ErrorOf([&] { Picture(bytes); });
  };
  const std::string huge = std::string("a\0string\0", 9) + Bytes<int>({0x7F000000});
  EXPECT_THAT(fault(14, huge), HasSubstr("\"lineOrder\" has the wrong size"));
  EXPECT_THAT(fault(0, huge), HasSubstr("the picture is damaged"));
}

TEST(Png, GammaIsHonouredUnlessItStandsForSrgb) {
  const auto grey = [](double gamma, const ReadOptions& options = {}) {
    return Reds(
        Picture(Png(PNG_COLOR_TYPE_GRAY, 8, 1, {"\x80"}, PNG_INTERLACE_NONE, gamma), options))[0];
  };
  EXPECT_FLOAT_EQ(grey(1), 128.0 / 255);
  EXPECT_FLOAT_EQ(grey(0.5), 128.0 / 255 * 128 / 255);
  EXPECT_FLOAT_EQ(grey(0.45455), kGrey);
  EXPECT_FLOAT_EQ(grey(0.5, {.linear = true}), 128.0 / 255);
}

TEST(Jpeg, OnlyItsLastBlocksMayEndEarly) {
  const std::string whole = Jpeg(false);
  std::vector<std::string> warnings;
  const Image image =
      Picture(whole.substr(0, whole.size() - 3) + "\xFF\xD9", WarningInto(warnings));
  EXPECT_THAT(image.pixels.front(), Each(FloatNear(kGrey, 1e-6)));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("the JPEG's data ends early")));
  const size_t scan = whole.find("\xFF\xDA") + 10;
  EXPECT_THAT(ErrorOf([&] { Picture(whole.substr(0, scan) + "\xFF\xD9"); }),
              HasSubstr("is damaged"));
}

TEST(Exr, OfSeveralLayersTheCombinedOneIsRead) {
  std::vector<std::string> warnings;
  const std::string bytes =
      Exr({1, 1}, {"V.Ao.R", "V.Combined.R", "V.Combined.G", "V.Combined.A"}, Imf::HALF, Ramp);
  EXPECT_THAT(Picture(bytes, WarningInto(warnings)).pixels, ElementsAre(Rgb{512, 768, 0}));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("only \"V.Combined\" is read")));
  EXPECT_THAT(Picture(bytes, {.channel = Channel::kAlpha}).pixels, ElementsAre(Each(1024)));
  EXPECT_THAT(Picture(bytes, {.channel = Channel::kGreen}).pixels, ElementsAre(Each(768)));
}

struct TiffShape {
  int width = 1;
  int height = 1;
  int bits = 8;
  int samples = 1;
  std::map<uint32_t, int> tags;
  int alpha = -1;  // The kind of the last sample, if it is no colour.
  const char* mode = "w";
};

// Each of `chunks` is a strip or a tile.
std::string Tiff(TiffShape shape, std::vector<std::string> chunks) {
  shape.tags.insert(
      {{TIFFTAG_IMAGEWIDTH, shape.width},
       {TIFFTAG_IMAGELENGTH, shape.height},
       {TIFFTAG_BITSPERSAMPLE, shape.bits},
       {TIFFTAG_SAMPLESPERPIXEL, shape.samples},
       {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
       {TIFFTAG_PHOTOMETRIC, shape.samples > 2 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK}});
  const std::string path = testing::TempDir() + "picture" + std::to_string(getpid());
  TIFF* const tiff = TIFFOpen(path.c_str(), shape.mode);
  for (const auto& [tag, value] : shape.tags) TIFFSetField(tiff, tag, value);
  const auto kind = static_cast<uint16_t>(shape.alpha);
  if (shape.alpha >= 0) TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, 1, &kind);
  const auto write = TIFFIsTiled(tiff) != 0 ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip;
  for (size_t k = 0; k < chunks.size(); ++k) write(tiff, k, chunks[k].data(), chunks[k].size());
  TIFFClose(tiff);
  std::ifstream file(path);
  std::remove(path.c_str());
  return {std::istreambuf_iterator(file), {}};
}

TEST(Tiff, EveryKindOfPixelIsRead) {
  const auto expect = [](const TiffShape& shape, const std::vector<std::string>& chunks,
                         const Rgb& wanted) {
    EXPECT_THAT(Picture(Tiff(shape, chunks)).pixels.back(), Pointwise(FloatNear(1e-6), wanted));
  };
  for (const char* mode : {"wl", "wb", "wl8", "wb8"}) {
    expect({.bits = 16, .samples = 3, .mode = mode}, {Bytes<uint16_t>({0xFFFF, 1, 0x8080})},
           {1, 1.18e-6, kGrey});
  }
  expect({.width = 2, .bits = 1}, {"\x7F"}, {1, 1, 1});
  expect({.tags = {{TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE}}}, {"\x7F"},
         {kGrey, kGrey, kGrey});
  expect({.samples = 3, .tags = {{TIFFTAG_PLANARCONFIG, PLANARCONFIG_SEPARATE}}},
         {"\xFF", "\x80", "\xFF"}, {1, kGrey, 1});
  expect({.bits = 32, .samples = 3, .tags = {{TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP}}},
         {Bytes<float>({1e6, 0.5, 0})}, {1e6, 0.5, 0});
  expect({.samples = 2, .alpha = EXTRASAMPLE_UNASSALPHA}, {"\xFF\x33"}, {0.2, 0.2, 0.2});
  expect({.samples = 2, .alpha = EXTRASAMPLE_ASSOCALPHA}, {Bytes<uint8_t>({51, 51})},
         {0.2, 0.2, 0.2});
  expect({.samples = 2, .alpha = EXTRASAMPLE_UNSPECIFIED}, {"\xFF\x33"}, {1, 1, 1});
  const std::string cmyk =
      Tiff({.samples = 4, .tags = {{TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_SEPARATED}}}, {"cmyk"});
  EXPECT_THAT(ErrorOf([&] { Picture(cmyk); }), HasSubstr("save it as RGB"));
}

TEST(Tiff, TilesAndStripsFallIntoPlace) {
  const auto levels = [](const std::string& bytes) {
    std::string text;
    for (const float red : Reds(Picture(bytes, {.linear = true})))
      text += static_cast<char>(std::lround(255 * red));
    return text;
  };
  const auto tile = [](char c) { return std::string(256, c); };
  const std::string tiled = Tiff({17,
                                  17,
                                  8,
                                  1,
                                  {{TIFFTAG_TILEWIDTH, 16},
                                   {TIFFTAG_TILELENGTH, 16},
                                   {TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE}}},
                                 {tile('a'), tile('b'), tile('c'), tile('d')});
  EXPECT_EQ(levels(tiled).substr(15 * 17), std::string(16, 'a') + 'b' + std::string(16, 'c') + 'd');
  for (const auto& [corner, wanted] :
       {std::pair(1, "abcdef"), {2, "badcfe"}, {3, "fedcba"}, {4, "efcdab"}}) {
    EXPECT_EQ(levels(Tiff({2, 3, 8, 1, {{TIFFTAG_ROWSPERSTRIP, 2}, {TIFFTAG_ORIENTATION, corner}}},
                          {"abcd", "ef"})),
              wanted);
  }
  EXPECT_THAT(ErrorOf([&] { Picture(tiled.substr(0, 40)); }), HasSubstr("the file is cut off"));
  EXPECT_THAT(ErrorOf([&] { Picture(tiled, {.max_pixels = 288}); }), HasSubstr("the limit is 288"));
  EXPECT_THAT(ErrorOf([] { Picture(Tiff({16000, 32000}, {"a"})); }),
              HasSubstr("the file is cut off"));
}

TEST(Picture, AChannelIsNotTimesAlphaAndLinearIsNotDecoded) {
  const std::string pixel = Bytes<uint8_t>({255, 128, 0, 51});
  for (const std::string& bytes :
       {Png(PNG_COLOR_TYPE_RGBA, 8, 1, {pixel}),
        Tiff({.samples = 4, .alpha = EXTRASAMPLE_UNASSALPHA}, {pixel})}) {
    const auto expect = [&](const ReadOptions& options, const Rgb& wanted) {
      EXPECT_THAT(Picture(bytes, options).pixels[0], Pointwise(FloatNear(1e-6), wanted));
    };
    expect({.linear = true}, {0.2, 0.2 * 128 / 255, 0});
    expect({.channel = Channel::kColor}, {1, kGrey, 0});
    expect({.channel = Channel::kGreen}, {kGrey, kGrey, kGrey});
    expect({.channel = Channel::kAlpha}, {0.2, 0.2, 0.2});
  }
  for (const std::string& bytes :
       {Png(PNG_COLOR_TYPE_GRAY, 8, 1, {"a"}), Jpeg(false), Radiance("-Y 1 +X 1", {1, 2, 3, 4}),
        Exr({1, 1}, {"Y"}, Imf::HALF, Ramp), Tiff({}, {"a"})}) {
    EXPECT_THAT(ErrorOf([&] { Picture(bytes, {.channel = Channel::kAlpha}); }),
                HasSubstr("has no alpha channel"));
  }
}

}  // namespace
}  // namespace nesots
