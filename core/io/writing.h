// What the writers share.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <span>
#include <string_view>
#include <vector>

#include "core/io/digits.h"
#include "nesots/data.h"
#include "nesots/io.h"

namespace nesots {

// Rows of a table that is being written.
struct Piece {
  const Samples& rows;
  size_t before = 0;  // The rows that were written earlier.
  size_t count = 0;   // The rows of the whole table; `SIZE_MAX` while that is not known.

  [[nodiscard]] bool is_first() const { return before == 0; }
  [[nodiscard]] bool is_last() const { return before + rows.size() == count; }
};

using Group = std::vector<const Column*>;

// A table that a writer may go through several times, a piece at a time.
struct WholeTable {
  const Samples& piece;  // Always has the table's columns.
  size_t count = 0;
  // Fills the coordinates and the `wanted` columns of `piece` with each piece, and calls `visit`.
  std::function<void(const Group& wanted, const std::function<void()>& visit)> for_each_piece;
};

[[nodiscard]] Group FirstColumns(const Samples& samples, size_t count);

// Writes a row's bytes at `at`, and returns their end.
using PutRow = std::function<char*(size_t row, char* at)>;

// Writes each row in order, calling `put` on several threads. It has the room for so many
// `numbers`, each with a few characters beside it.
void WriteRows(size_t count, size_t numbers, const PutRow& put, std::ostream& out);

inline char* Put(std::string_view text, char* at) {
  for (const char c : text) *at++ = c;
  return at;
}

// One row of the columns as text.
char* PutText(const Group& columns, size_t row, std::string_view separator, char* at);

// Writes the rows of the columns as little-endian bytes, each followed by `color` as sRGB bytes.
void WriteBinaryRows(size_t count, const Group& columns, const Group& color, std::ostream& out);

[[nodiscard]] inline double RealAt(const Column* column, size_t row) {
  return std::visit([&](auto& values) -> double { return values[row]; }, column->values);
}

// Samples as a scene has them: a place in space, and attributes.
class Scene {
 public:
  // The place is the first three coordinates, with zeros for missing ones. That of a rotation is
  // where it takes +Z.
  explicit Scene(const Samples& samples);
  Scene(const Scene&) = delete;
  Scene& operator=(const Scene&) = delete;

  // Calls `visit` with each piece of the table from which the scene was made. Then the place and
  // the `wanted` columns have the piece's rows.
  void ForEachPiece(const WholeTable& table, const Group& wanted,
                    const std::function<void()>& visit);

  [[nodiscard]] size_t size() const { return samples_.size(); }
  [[nodiscard]] const Group& place() const { return place_; }

  // Each is empty if the samples lack it. What is taken is no longer among the `rest`.
  [[nodiscard]] Group Find(std::initializer_list<std::string_view> names) const;
  Group Take(std::initializer_list<std::string_view> names);
  Group TakeNormal() { return Take({"nx", "ny", "nz"}); }
  Group TakeUv() { return on_mesh_ ? Take({"u", "v"}) : Group(); }
  Group TakeOrientation() { return Take({"qx", "qy", "qz", "qw"}); }

  // Not the r, g and b of lights, which are shares of a map's light.
  [[nodiscard]] Group FindColor() const;

  // The columns but x, y, z and those that were taken.
  [[nodiscard]] const Group& rest() const { return rest_; }

 private:
  void FindPlace();

  const Samples& samples_;
  bool on_mesh_;
  bool lights_;
  std::array<Column, 3> made_;
  Group place_;
  Group rest_;
};

void WritePts(const Piece& piece, const WriteOptions& options, std::ostream& out);
void WriteCsv(const Piece& piece, const WriteOptions& options, std::ostream& out);
void WriteNpy(const Piece& piece, const WriteOptions& options, std::ostream& out);
void WritePly(const Piece& piece, const WriteOptions& options, std::ostream& out);
void WriteObj(const Piece& piece, const WriteOptions& options, std::ostream& out);

void WriteUsda(const WholeTable& table, const WriteOptions& options, std::ostream& out);
void WriteSvg(const WholeTable& table, const WriteOptions& options, std::ostream& out);

}  // namespace nesots
