// The top of the bisection that starts the samples. The target is halved again and again, and each
// cut leaves a whole number of samples and exactly their mass on either side. The largest regions
// of up to some tens of thousands are the *cells*, and the largest of up to `kMostInGroup` are the
// *groups*. A sample's row is its place in the order of the bisection.
//
// A region depends only on the way to it, and is made when it is needed. So the cost of a cell does
// not depend on how many others there are.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/random.h"
#include "nesots/error.h"

namespace nesots {

// The samples that are moved together, one in each lane of a vector.
inline constexpr size_t kBlockSize = 8;
inline constexpr size_t kMostInGroup = 32 * kBlockSize;

// Rows of the whole set, from `first` up to but without `end`.
struct Rows {
  uint64_t first = 0;
  uint64_t end = 0;

  [[nodiscard]] uint64_t size() const { return end - first; }
};

// The mass that a region has of a piece: all of it, unless a cut runs through it.
struct Share {
  const Piece* piece;
  double mass;
};

struct Region {
  Rows rows;
  uint64_t cell = 0;       // The first row of the cell that it is in, if it is in one.
  bool has_parts = false;  // It is a cell with pieces of several parts of a mesh.
  Box box;                 // It lies within that of any region that holds this one.
  float spacing = 0;       // On average over its volume.
  std::vector<Share> shares;
  // The pieces that were made on the way to it.
  struct Pieces {
    std::deque<Piece> made;
    std::shared_ptr<const Pieces> earlier;
  };
  std::shared_ptr<const Pieces> pieces;

  // A region that is worth keeping sets its children once, and then gives up its shares.
  bool is_kept = false;
  std::once_flag once;
  std::vector<std::shared_ptr<Region>> children;

  [[nodiscard]] bool IsGroup() const { return rows.size() <= kMostInGroup && !has_parts; }
};

// For a region that was given samples, but in which a closer look finds no mass.
[[nodiscard]] Error TooConcentrated(size_t count);

// Threads may share it. It refers to the atlas.
class Plan {
 public:
  using Regions = std::vector<std::shared_ptr<Region>>;
  enum class Overlap { kNone, kSome, kAll };

  Plan(const Atlas& atlas, size_t most_in_cell, Random random);

  // The rows of the cell that has this one.
  [[nodiscard]] Rows CellOf(uint64_t row) const;

  // Runs of whole cells, in order. They include all in whose `RoomOf` the test finds an overlap.
  [[nodiscard]] std::vector<Rows> CellsThat(
      const std::function<Overlap(const Box&, const Rows&)>& test) const;

  // The box that the samples of a region stay within.
  [[nodiscard]] Box RoomOf(const Region& region) const;

  // For the rows of a cell, or of the whole set.
  [[nodiscard]] std::shared_ptr<Region> RegionOf(const Rows& cell) const;

  // In the order of their rows. It skips each region that is not `wanted`.
  [[nodiscard]] Regions GroupsIn(const std::shared_ptr<Region>& region,
                                 const std::function<bool(const Region&)>& wanted = {}) const;

  // The groups of other cells that come within so many spacings of those of this one.
  [[nodiscard]] Regions GroupsAround(const Rows& cell, const Regions& groups,
                                     double spacings) const;

 private:
  [[nodiscard]] Regions ChildrenOf(Region& region) const;
  [[nodiscard]] Regions Halved(const Region& region) const;
  [[nodiscard]] Regions ByParts(const Region& cell) const;
  [[nodiscard]] std::shared_ptr<Region> MakeRegion(const Region& parent, const Rows& rows,
                                                   std::vector<Share> shares) const;

  const Atlas& atlas_;
  size_t most_in_cell_;
  Random random_;
  std::vector<Piece> charts_;
  std::shared_ptr<Region> root_;
};

}  // namespace nesots
