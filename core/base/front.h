#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace nesots {

// The front of a flood: a queue that gives items by rising whole level, and within a level in the
// order in which they came (Dial 1969). It takes constant time where a heap mispredicts branches.
class Front {
 public:
  static constexpr uint32_t kLevels = 64;

  [[nodiscard]] bool empty() const { return filled_ == 0; }

  // Forgets all items and goes back to level zero.
  void Clear() {
    entries_.clear();
    filled_ = level_ = 0;
  }

  // A level that the flood has passed counts as the current one, and one that is more than
  // `kLevels` ahead as the last within reach.
  void Push(double level, uint32_t item) {
    const auto ahead = static_cast<uint32_t>(std::clamp(level - level_, 0.0, kLevels - 1.0));
    const uint32_t bucket = (level_ + ahead) % kLevels;
    const auto index = static_cast<uint32_t>(entries_.size());
    entries_.push_back({item, index});
    ((filled_ >> ahead & 1) != 0 ? entries_[lasts_[bucket]].next : firsts_[bucket]) = index;
    lasts_[bucket] = index;
    filled_ |= uint64_t{1} << ahead;
  }

  uint32_t Pop() {
    const int skipped = std::countr_zero(filled_);
    level_ += skipped;
    filled_ >>= skipped;
    uint32_t& first = firsts_[level_ % kLevels];
    const Entry entry = entries_[first];
    filled_ ^= static_cast<uint64_t>(entry.next == first);
    first = entry.next;
    return entry.item;
  }

 private:
  struct Entry {
    uint32_t item;
    uint32_t next;  // The entry itself if it is the last of its level.
  };

  std::vector<Entry> entries_;
  std::array<uint32_t, kLevels> firsts_ = {};
  std::array<uint32_t, kLevels> lasts_ = {};
  uint32_t level_ = 0;
  uint64_t filled_ = 0;  // Bit k: whether level `level_` + k has items.
};

}  // namespace nesots
