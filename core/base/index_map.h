#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace nesots {

// Numbers the distinct keys that it is given, from zero. It takes memory and time by their number,
// not by their range, so each thread can have one for a small part of a large mesh.
class IndexMap {
 public:
  static constexpr uint32_t kAbsent = std::numeric_limits<uint32_t>::max();

  explicit IndexMap(size_t expected = 100)
      : bits_(std::bit_width(3 * expected + 1)), cells_(size_t{1} << bits_) {}

  [[nodiscard]] const std::vector<uint32_t>& keys() const { return keys_; }

  [[nodiscard]] uint32_t Find(uint32_t key) const { return cells_[CellOf(key)].index; }

  // The key's index; the next free one if it is new.
  uint32_t Insert(uint32_t key) {
    Cell& cell = cells_[CellOf(key)];
    if (cell.index != kAbsent) return cell.index;
    cell = {key, static_cast<uint32_t>(keys_.size())};
    keys_.push_back(key);
    if (3 * keys_.size() > cells_.size()) Grow();
    return keys_.size() - 1;
  }

  void Clear() {
    // Newest first, so that the way to each key is still intact.
    for (; !keys_.empty(); keys_.pop_back()) cells_[CellOf(keys_.back())] = {};
  }

 private:
  struct Cell {
    uint32_t key = 0;
    uint32_t index = kAbsent;
  };

  [[nodiscard]] size_t CellOf(uint32_t key) const {
    size_t cell = key * 0x9e3779b97f4a7c15 >> (64 - bits_);
    while (cells_[cell].index != kAbsent && cells_[cell].key != key) {
      cell = (cell + 1) & ((size_t{1} << bits_) - 1);
    }
    return cell;
  }

  void Grow() {
    cells_.assign(size_t{1} << ++bits_, {});
    for (uint32_t index = 0; index < keys_.size(); ++index) {
      cells_[CellOf(keys_[index])] = {keys_[index], index};
    }
  }

  int bits_;
  std::vector<Cell> cells_;
  std::vector<uint32_t> keys_;
};

}  // namespace nesots
