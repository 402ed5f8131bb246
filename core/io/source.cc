#include "core/io/source.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <limits>
#include <vector>

#include "core/base/parallel.h"

namespace nesots {
namespace {

// The corners of this many triangles can still be counted in 32 bits.
constexpr size_t kMostTriangles = std::numeric_limits<uint32_t>::max() / 3;

}  // namespace

std::string Source::Place(size_t line) const {
  return line == 0 ? name() : fmt::format("{}:{}", file_.name, line);
}

void Source::Warn(size_t line, std::string_view warning) const {
  if (options_.on_warning) options_.on_warning(fmt::format("{}: {}", Place(line), warning));
}

void Source::ThrowIfCancelled() const {
  if (options_.stop.stop_requested()) throw Cancelled();
}

void Source::ForEach(size_t count, const std::function<void(size_t)>& body) const {
  std::vector<std::exception_ptr> errors(count);
  std::atomic<size_t> failed = count;
  ParallelFor(count, 1, [&](size_t i) {
    if (i > failed) return;
    try {
      ThrowIfCancelled();
      body(i);
    } catch (const Error&) {
      errors[i] = std::current_exception();
      failed = i;
    }
  });
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

void Source::ForBlocks(size_t count, const std::function<void(size_t, size_t)>& body) const {
  constexpr size_t kBlock = 8192;
  ForEach((count + kBlock - 1) / kBlock,
          [&](size_t i) { body(i * kBlock, std::min(count, (i + 1) * kBlock)); });
}

void Source::CheckCount(uint64_t count, uint64_t limit, std::string_view things) const {
  if (count > limit) {
    throw OverLimit("", "{}: there are at least {} {}, and the limit is {}", file_.name, count,
                    things, limit);
  }
}

void Source::CheckTriangles(uint64_t count) const {
  CheckCount(count, max_vertices() / 3, "triangles");
}

void Source::CheckVertices(uint64_t count) const { CheckCount(count, max_vertices(), "vertices"); }

void Source::CheckPixels(uint64_t width, uint64_t height) const {
  if (width == 0 || height == 0) throw Fault("the picture has no pixels");
  if (width > options_.max_pixels / height) {
    throw OverLimit("", "{}: the picture has {} x {} pixels, and the limit is {} in all",
                    file_.name, width, height, options_.max_pixels);
  }
  if (!options_.on_pixels || width * height <= told_pixels_) return;
  options_.on_pixels(width * height - told_pixels_);
  told_pixels_ = width * height;
}

void Source::CheckRoomFor(uint64_t width, uint64_t height, uint64_t least_bytes) const {
  if (least_bytes > file_.bytes.size()) {
    throw Fault("the file is cut off: it is too short for {} x {} pixels", width, height);
  }
}

size_t Source::max_vertices() const { return 3 * std::min(options_.max_triangles, kMostTriangles); }

std::string Printable(std::string_view text) {
  std::string printable;
  for (const char c : text) {
    printable += c >= ' ' && c <= '~' ? std::string(1, c)
                                      : fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
  }
  return printable;
}

std::string Quoted(std::string_view text) {
  constexpr size_t kLongest = 60;
  return fmt::format("\"{}{}\"", Printable(text.substr(0, kLongest)),
                     text.size() > kLongest ? "..." : "");
}

}  // namespace nesots
