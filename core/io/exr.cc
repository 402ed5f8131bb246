// OpenEXR. The picture is the display window of the first part, and black outside the data window.
#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfIO.h>
#include <ImfInputFile.h>
#include <ImfRgbaFile.h>
#include <ImfStandardAttributes.h>
#include <ImfVersion.h>

#include <algorithm>
#include <array>
#include <functional>
#include <iterator>
#include <memory>
#include <optional>
#include <set>

#include "core/io/binary.h"
#include "core/io/color.h"
#include "core/io/images.h"

namespace nesots {
namespace {

using Imath::Box2i;

constexpr size_t kPreambleBytes = 8;
constexpr int kStripRows = 64;
// No compression puts more rows into one chunk.
constexpr uint64_t kMostChunkRows = 256;
constexpr uint64_t kMostChunkValues = uint64_t{1} << 28;
constexpr uint64_t kLongestSide = uint64_t{1} << 20;

class MemoryStream : public Imf::IStream {
 public:
  explicit MemoryStream(std::string_view bytes) : Imf::IStream("file"), bytes_(bytes) {}

  bool read(char* bytes, int count) override {
    if (count < 0 || at_ > bytes_.size() || static_cast<size_t>(count) > bytes_.size() - at_) {
      ran_out_ = true;
      throw Iex::InputExc("The file ends early.");
    }
    at_ += bytes_.copy(bytes, count, at_);
    return at_ < bytes_.size();
  }
  uint64_t tellg() override { return at_; }
  void seekg(uint64_t at) override { at_ = at; }

  [[nodiscard]] bool ran_out() const { return ran_out_; }

 private:
  std::string_view bytes_;
  size_t at_ = 0;
  bool ran_out_ = false;
};

uint64_t Width(const Box2i& box) { return int64_t{box.max.x} - box.min.x + 1; }
uint64_t Height(const Box2i& box) { return int64_t{box.max.y} - box.min.y + 1; }

// The library takes memory for an attribute before it knows whether the file is that long. It also
// ignores the stated size of some types, and would then take their bytes for further attributes.
void CheckAttributeSizes(const Source& source, std::string_view rest, int version) {
  const auto take = [&](size_t size) {
    if (size > rest.size()) throw source.Fault("the file is cut off in its header");
    return std::exchange(rest, rest.substr(size)).substr(0, size);
  };
  const auto take_name = [&] {
    std::string name(take(rest.find('\0')));
    take(1);
    return name;
  };
  for (std::string name = take_name(); !name.empty(); name = take_name()) {
    source.ThrowIfCancelled();
    const std::string type = take_name();
    const std::string_view value = take(Load<uint32_t>(take(4)));
    if (!Imf::Attribute::knownType(type.c_str())) continue;
    MemoryStream stream(value);
    const std::unique_ptr<Imf::Attribute> attribute(Imf::Attribute::newAttribute(type.c_str()));
    attribute->readValueFrom(stream, static_cast<int>(value.size()), version);
    if (stream.tellg() != value.size()) {
      throw source.Fault("the picture is damaged: its attribute {} has the wrong size",
                         Quoted(name));
    }
  }
}

// Opening a file takes memory for a table of its chunks, and for buffers of a chunk's size.
void CheckHeader(const Source& source, const Imf::Header& header) {
  const Box2i& data = header.dataWindow();
  for (const Box2i& box : {header.displayWindow(), data}) {
    source.CheckPixels(Width(box), Height(box));
    source.CheckCount(std::max(Width(box), Height(box)), kLongestSide, "pixels along a side");
  }
  uint64_t chunk_rows = kMostChunkRows;
  uint64_t chunk_width = Width(data);
  if (header.hasTileDescription()) {
    chunk_rows = std::max(header.tileDescription().ySize, 1U);
    chunk_width = std::max(header.tileDescription().xSize, 1U);
    source.CheckPixels(chunk_width, chunk_rows);
  }
  uint64_t chunks = Width(data) / chunk_width * (Height(data) / chunk_rows);
  if (header.hasChunkCount())
    chunks = std::max<uint64_t>(chunks, static_cast<uint32_t>(header.chunkCount()));
  source.CheckRoomFor(Width(data), Height(data), sizeof(uint64_t) * chunks);
  uint64_t channels = 0;
  for (auto each = header.channels().begin(); each != header.channels().end(); ++each) ++channels;
  source.CheckCount(channels * std::max(chunk_width, Width(data)) * chunk_rows, kMostChunkValues,
                    "values in one band of the picture");
  if (Imf::hasEnvmap(header) && Imf::envmap(header) == Imf::ENVMAP_CUBE) {
    throw source.Fault("cube maps are not supported; convert it to latitude-longitude");
  }
}

// The header of the first part, once all have been checked.
Imf::Header ReadHeader(const Source& source, MemoryStream& stream) {
  const std::string_view bytes = source.bytes();
  if (bytes.size() < kPreambleBytes) throw source.Fault("the file is cut off in its header");
  int version = Load<int32_t>(&bytes[4]);
  if (Imf::isNonImage(version)) throw source.Fault("deep pictures are not supported; flatten it");
  std::optional<Imf::Header> first;
  stream.seekg(kPreambleBytes);
  do {
    Imf::Header header;  // The first of these registers the types of attributes.
    CheckAttributeSizes(source, bytes.substr(stream.tellg()), version);
    header.readFrom(stream, version);
    header.sanityCheck(Imf::isTiled(version), Imf::isMultiPart(version));
    CheckHeader(source, header);
    if (!first) first = header;
  } while (Imf::isMultiPart(version) && stream.tellg() < bytes.size() &&
           bytes[stream.tellg()] != 0);
  stream.seekg(0);
  return *first;
}

// The prefix of the channels to read. Of several layers, Blender's finished picture is "Combined".
std::string LayerOf(const Source& source, const std::set<std::string>& names) {
  const auto is_plain = [&](const char* name) { return names.contains(name); };
  if (std::ranges::any_of(std::array{"R", "G", "B", "Y"}, is_plain)) return "";
  std::vector<std::string> layers;
  for (const std::string& name : names) {
    if (name.ends_with(".R")) layers.push_back(name.substr(0, name.size() - 1));
  }
  if (layers.size() == 1) return layers[0];
  std::vector<std::string> finished;
  std::ranges::copy_if(layers, std::back_inserter(finished),
                       [](auto& layer) { return ('.' + layer).ends_with(".Combined."); });
  if (std::ranges::count(finished, "Composite.Combined.") > 0) finished = {"Composite.Combined."};
  if (finished.size() != 1) {
    throw source.Fault(
        "the picture has no channels R, G, B or Y, and {} layers of colour; export one layer alone",
        layers.size());
  }
  source.Warn(0, fmt::format("of {} layers of colour, only {} is read", layers.size(),
                             Quoted(finished[0].substr(0, finished[0].size() - 1))));
  return finished[0];
}

// The channels of red, green and blue, or the one that fills all three. By the format's own rule
// the colour is already times alpha, and each channel is taken as it is stored.
std::vector<std::string> ChannelsToRead(const Source& source, const Imf::ChannelList& channels) {
  using enum ReadOptions::Channel;
  const ReadOptions::Channel wanted = source.options().channel;
  std::set<std::string> names;
  for (auto each = channels.begin(); each != channels.end(); ++each) names.insert(each.name());
  if (names.size() == 1 && (wanted != kAlpha || names.contains("A"))) return {*names.begin()};
  const std::string layer = names.size() == 1 ? "" : LayerOf(source, names);
  if (!names.contains(layer + 'A')) RefuseAlpha(source);
  if (wanted == kAlpha) return {layer + 'A'};
  std::vector<std::string> rgb = {layer + 'R', layer + 'G', layer + 'B'};
  if (std::ranges::none_of(rgb, [&](auto& name) { return names.contains(name); })) return {"Y"};
  if (wanted == kAll || wanted == kColor) return rgb;
  return {rgb[static_cast<int>(wanted) - static_cast<int>(kRed)]};
}

// Fills `pixels` with the rows of a strip of the data window.
using StripReader = std::function<void(const Box2i& strip, std::vector<Rgb>& pixels)>;

Image Assemble(const Source& source, const Imf::Header& header, const StripReader& read) {
  const Box2i& display = header.displayWindow();
  const Box2i& data = header.dataWindow();
  const int left = std::max(data.min.x, display.min.x);
  const int right = std::min(data.max.x, display.max.x);
  const int bottom = std::min(data.max.y, display.max.y);
  Image image = {source.name(), Width(display), Height(display)};
  const auto grow_to = [&](size_t rows) {
    while (image.pixels.size() < rows * image.width) {
      source.ThrowIfCancelled();
      image.pixels.resize(image.pixels.size() + image.width);
    }
  };
  std::vector<Rgb> pixels;
  for (int top = std::max(data.min.y, display.min.y); top <= bottom && left <= right;
       top += kStripRows) {
    const Box2i strip({data.min.x, top}, {data.max.x, std::min(top + kStripRows - 1, bottom)});
    pixels.resize(Width(strip) * Height(strip));
    read(strip, pixels);
    image.pixels.reserve(image.width * image.height);  // Now that the file has shown some data.
    grow_to(strip.max.y - display.min.y + 1);
    for (int y = top; y <= strip.max.y; ++y) {
      std::copy_n(&pixels[(y - top) * Width(data) + (left - data.min.x)], right - left + 1,
                  &image.pixels[(y - display.min.y) * image.width + (left - display.min.x)]);
    }
  }
  grow_to(image.height);
  return image;
}

// As floats, since the sun overflows a half.
Image ReadChannels(const Source& source, MemoryStream& stream, const Imf::Header& header) {
  const std::vector<std::string> names = ChannelsToRead(source, header.channels());
  Imf::InputFile file(stream, 0);
  return Assemble(source, file.header(), [&](const Box2i& strip, std::vector<Rgb>& pixels) {
    Imf::FrameBuffer buffer;
    for (size_t k = 0; k < names.size(); ++k) {
      buffer.insert(names[k], Imf::Slice::Make(Imf::FLOAT, &pixels[0][k], strip, sizeof(Rgb)));
    }
    file.setFrameBuffer(buffer);
    file.readPixels(strip.min.y, strip.max.y);
    if (names.size() > 1) return;
    for (Rgb& pixel : pixels) pixel = {pixel[0], pixel[0], pixel[0]};
  });
}

Image ReadLuminanceAndChroma(const Source& source, MemoryStream& stream) {
  Imf::RgbaInputFile file(stream, 0);
  std::vector<Imf::Rgba> halves;
  return Assemble(source, file.header(), [&](const Box2i& strip, std::vector<Rgb>& pixels) {
    halves.resize(pixels.size());
    file.setFrameBuffer(Imf::ComputeBasePointer(halves.data(), strip), 1, Width(strip));
    file.readPixels(strip.min.y, strip.max.y);
    std::ranges::transform(halves, pixels.begin(), [&](const Imf::Rgba& c) {
      return PixelMaker::PixelOf({c.r, c.g, c.b}, 1, source.options().channel);
    });
  });
}

}  // namespace

Image ReadExr(const Source& source) {
  MemoryStream stream(source.bytes());
  try {
    const Imf::Header header = ReadHeader(source, stream);
    const bool chroma = header.channels().findChannel("RY") != nullptr &&
                        source.options().channel != ReadOptions::Channel::kAlpha;
    return chroma ? ReadLuminanceAndChroma(source, stream) : ReadChannels(source, stream, header);
  } catch (const Iex::BaseExc& error) {
    if (stream.ran_out()) throw source.Fault("the file is cut off");
    throw source.Fault("the picture is damaged: {}", Printable(error.what()));
  }
}

}  // namespace nesots
