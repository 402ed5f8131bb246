// `Request::min_distance`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "core/domains/target.h"
#include "core/relax/cell.h"

namespace nesots {

// About how many samples fit at that distance where the target is densest. It is whole and at least
// one, but may be past any limit.
[[nodiscard]] double CountThatFits(const Target& target, double distance);

// Whether so many come so near to what fits that a cell might not find room for its own.
[[nodiscard]] bool IsNearLimit(const Target& target, const Request& request, size_t count);

// The samples that `spread` gives, but no two of them closer than the request allows. If it has no
// other count, they are as many as fit; if it has, it throws `Error` unless `count` do.
[[nodiscard]] Placement SpreadApart(const Target& target, const Request& request, size_t count,
                                    const std::function<Placement(const Request&, size_t)>& spread,
                                    Progress& progress);

// The same cell by cell. Two cells agree only nearly on the samples of their margins, which is no
// promise. So each gives way to the samples that the cells before it really have at their rims, and
// finds new room only away from its own. It refers to its arguments, and threads may share it.
class CellSeparation {
 public:
  CellSeparation(const Target& target, const Request& request, const Cells& cells)
      : target_(target), request_(request), cells_(cells) {}

  // Makes a cell, and keeps its rim for those after it.
  [[nodiscard]] Cell Make(const Rows& rows, const Cells::Maker& make);

  // Moves the samples of the cell that are too close to another. Throws `Error` if there is no
  // room.
  void Separate(const Cell& cell, Placement& placement);

 private:
  struct Rim {
    std::once_flag once;
    PointSet positions;
  };

  // Calls `make` only if the rim is not kept.
  std::shared_ptr<const Rim> RimOf(const Rows& rows, const std::function<const Cell&()>& make);

  const Target& target_;
  const Request& request_;
  const Cells& cells_;
  std::mutex mutex_;
  std::map<uint64_t, std::shared_ptr<Rim>> rims_;  // By the first rows of their cells,
  std::deque<uint64_t> kept_;                      // of which these are the latest.
};

}  // namespace nesots
