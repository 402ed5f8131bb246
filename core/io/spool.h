#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "core/io/writing.h"
#include "nesots/data.h"

namespace nesots {

// Keeps the pieces of a table, in order to go through them later. Beyond a few MiB they lie in a
// file of `folder` that has no name; in memory if `folder` is empty. Throws `std::system_error`.
class Spool {
 public:
  // `shape` has the table's columns and no rows.
  Spool(Samples shape, std::string folder);
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool();

  void Add(const Samples& rows);

  // The table so far, which refers to this.
  [[nodiscard]] WholeTable Table();

 private:
  void Spill();
  void Read(size_t offset, size_t size, void* to) const;
  void ForEachPiece(const Group& wanted, const std::function<void()>& visit);

  Samples piece_;
  std::string folder_;
  std::vector<size_t> sizes_;  // Of the pieces. Each lies column after column.
  int file_ = -1;
  size_t file_bytes_ = 0;
  std::string recent_;  // What follows the file's bytes.
};

}  // namespace nesots
