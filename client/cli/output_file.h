// Files that appear whole or not at all. The path "-" stands for standard output.
#pragma once

#include <cstddef>
#include <functional>
#include <iosfwd>
#include <stop_token>
#include <string>
#include <string_view>

namespace nesots::cli {

inline constexpr std::string_view kStandardOutput = "-";

// Throws `Failure` if `WriteOutput` is bound to fail, so that no job runs in vain.
void CheckWritable(const std::string& path);

// Throws `Failure` if the disk plainly has no room for so many rows.
void CheckRoom(const std::string& path, size_t rows, size_t coordinates);

// Whether it is standard output, a pipe, a device, or a name for an open descriptor.
[[nodiscard]] bool IsStream(const std::string& path);

// Where rows may wait on their way to the output: beside it, since /tmp may be in memory.
[[nodiscard]] std::string ScratchFolderFor(const std::string& path);

// Replaces the file with what `write` produces. After an error or a stop request, it throws and
// leaves the file as it was. Pipes and devices are written in place.
void WriteOutput(const std::string& path, const std::stop_token& stop,
                 const std::function<void(std::ostream&)>& write);

}  // namespace nesots::cli
