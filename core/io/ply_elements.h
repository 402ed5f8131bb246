// The contents of a PLY file, text or binary, before they are given a meaning.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/binary.h"
#include "core/io/source.h"

namespace nesots {

struct PlyProperty {
  std::string name;
  Scalar type;
  std::optional<Scalar> size_type;  // Only a list has one.
  std::vector<double> values;       // Row after row.
  std::vector<uint32_t> sizes;      // Of each row's list.
  // In place of `values`, where the rows of a binary file have one size.
  const char* first = nullptr;
  size_t stride = 0;

  [[nodiscard]] double At(size_t row) const {
    return first == nullptr ? values[row] : type.Read(first + row * stride);
  }
};

struct PlyElement {
  std::string name;
  size_t count = 0;
  std::vector<PlyProperty> properties;
  std::vector<uint32_t> lines;  // Each row's, in a text file.

  // The property with the first of these names that is a single number, or a list; or null.
  [[nodiscard]] const PlyProperty* Number(std::initializer_list<std::string_view> names) const;
  [[nodiscard]] const PlyProperty* List(std::initializer_list<std::string_view> names) const;

  // Zero in a binary file.
  [[nodiscard]] size_t LineOf(size_t row) const { return lines.empty() ? 0 : lines[row]; }
};

struct PlyFile {
  PlyElement vertex;
  PlyElement face;
  PlyElement tristrips;
};

// Other elements are checked for their size and dropped. The result views the source's bytes.
[[nodiscard]] PlyFile ReadPlyElements(const Source& source, size_t max_vertices);

}  // namespace nesots
