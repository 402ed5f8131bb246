#pragma once

#include <string_view>

#include "core/io/source.h"
#include "core/io/table.h"
#include "nesots/data.h"

namespace nesots {

// A format, and the reader for each thing that it can hold.
struct FileType {
  std::string_view name;
  std::string_view description;  // To follow "this is".
  Mesh (*read_mesh)(const Source&) = nullptr;
  Table (*read_table)(const Source&, const TableQuery&) = nullptr;
  Image (*read_image)(const Source&) = nullptr;
};

// By the file's first bytes, or else by its extension; a text table if neither tells. Throws for an
// empty file and for a format that is known but not supported.
[[nodiscard]] const FileType& TypeOf(const Source& source);

}  // namespace nesots
