#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/geometry/point_set.h"

namespace nesots {

// Rows of numbers that say where samples lie, in a way that only their target knows: a point of a
// space, a triangle and three weights, or a row of a cloud.
using Places = PointSet;

// What a sample has to do with `Request::keep`.
struct Origin {
  static constexpr uint32_t kNew = std::numeric_limits<uint32_t>::max();

  uint32_t row = kNew;
  bool stays = false;  // It has not moved at all.
};

// All that the pipeline decides about the samples. Each list is empty or has an entry for each.
struct Placement {
  Places places;
  std::vector<Origin> origins;
  std::vector<uint64_t> ids;
  std::vector<uint32_t> classes;
  // They are the rows from `first` on of a set of `count`.
  uint64_t first = 0;
  uint64_t count = 0;

  [[nodiscard]] uint64_t IdOf(size_t sample) const {
    return ids.empty() ? first + sample : ids[sample];
  }

  // These samples, in this order.
  [[nodiscard]] Placement Only(std::span<const uint32_t> samples) const {
    const auto of = [&]<typename T>(const std::vector<T>& list) {
      std::vector<T> chosen(list.empty() ? 0 : samples.size());
      for (size_t k = 0; k < chosen.size(); ++k) chosen[k] = list[samples[k]];
      return chosen;
    };
    return {places.Only(samples), of(origins), of(ids), of(classes), first, count};
  }
};

}  // namespace nesots
