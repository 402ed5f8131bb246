#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

#include "core/base/errors.h"
#include "nesots/io.h"

namespace nesots {

// A file that is being read, with the limits on it and the means to complain of it.
class Source {
 public:
  Source(const File& file, const ReadOptions& options) : file_(file), options_(options) {}

  [[nodiscard]] std::string name() const { return std::string(file_.name); }
  [[nodiscard]] std::string_view bytes() const { return file_.bytes; }
  [[nodiscard]] const ReadOptions& options() const { return options_; }

  // "name:line", or the name alone for line zero.
  [[nodiscard]] std::string Place(size_t line) const;

  template <typename... Args>
  [[nodiscard]] Error FaultAt(size_t line, fmt::format_string<Args...> format,
                              Args&&... args) const {
    return BadInput("{}: {}", Place(line), fmt::format(format, std::forward<Args>(args)...));
  }

  template <typename... Args>
  [[nodiscard]] Error Fault(fmt::format_string<Args...> format, Args&&... args) const {
    return FaultAt(0, format, std::forward<Args>(args)...);
  }

  // Only for the thread that drives the reading.
  void Warn(size_t line, std::string_view warning) const;

  void ThrowIfCancelled() const;

  // For tight loops: looks for a stop request at only a few of the steps.
  void Poll(size_t step) const {
    if (step % 4096 == 0) ThrowIfCancelled();
  }

  // Calls `body(i)` for each i below `count`, in parallel. Of several errors it throws the one with
  // the lowest i, so that a message does not depend on the threads.
  void ForEach(size_t count, const std::function<void(size_t)>& body) const;

  // The same for `body(begin, end)`, with some thousand light steps in each call.
  void ForBlocks(size_t count, const std::function<void(size_t, size_t)>& body) const;

  // Each throws if the file has more than the options allow.
  void CheckCount(uint64_t count, uint64_t limit, std::string_view things) const;
  void CheckTriangles(uint64_t count) const;
  void CheckVertices(uint64_t count) const;
  void CheckPixels(uint64_t width, uint64_t height) const;

  // Throws if the file is shorter than the least that a picture of that size could be packed into.
  void CheckRoomFor(uint64_t width, uint64_t height, uint64_t least_bytes) const;

  // Three for each triangle, as in a mesh that shares none.
  [[nodiscard]] size_t max_vertices() const;

 private:
  File file_;
  const ReadOptions& options_;
  mutable uint64_t told_pixels_ = 0;  // The largest picture, tile or strip of this file so far.
};

// Whether a number from a file is whole, not negative and below `bound`.
[[nodiscard]] inline bool IsIndex(double value, uint64_t bound = uint64_t{1} << 32) {
  return value >= 0 && value < static_cast<double>(bound) && value == std::floor(value);
}

// For colours, UVs and normals, which programs may write as NaN: zero stands for those.
[[nodiscard]] inline float Finite(double value) {
  return std::abs(value) <= std::numeric_limits<float>::max() ? static_cast<float>(value) : 0;
}

// In printable ASCII, with other bytes as "\xff".
[[nodiscard]] std::string Printable(std::string_view text);

// A piece of a file as a message shows it: printable, short and in quotes.
[[nodiscard]] std::string Quoted(std::string_view text);

}  // namespace nesots
