#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace nesots {

// The numbers below a count, sorted into groups: samples by the cell that they lie in, say.
class Groups {
 public:
  Groups() = default;

  // `group_of(i)` is below `groups` for each i below `count`. A group's members rise.
  template <typename GroupOf>
  Groups(size_t groups, size_t count, const GroupOf& group_of)
      : firsts_(groups + 1), members_(count) {
    for (size_t i = 0; i < count; ++i) ++firsts_[group_of(i)];
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    for (size_t i = count; i-- > 0;) members_[--firsts_[group_of(i)]] = i;
  }

  [[nodiscard]] std::span<const uint32_t> operator[](size_t group) const {
    return members().subspan(firsts_[group], firsts_[group + 1] - firsts_[group]);
  }

  // Group after group, and where each begins. One more place ends the last.
  [[nodiscard]] std::span<const uint32_t> members() const { return members_; }
  [[nodiscard]] const std::vector<uint32_t>& firsts() const { return firsts_; }

 private:
  std::vector<uint32_t> firsts_;
  std::vector<uint32_t> members_;
};

}  // namespace nesots
