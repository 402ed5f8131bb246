// `Request::part` and `Request::within`, which choose rows of the whole set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/relax/cell.h"
#include "nesots/data.h"
#include "nesots/request.h"

namespace nesots {

// It refers to the request.
class Selection {
 public:
  // Of a set of `count`. With its cells, it leaves out those that the window cannot reach.
  Selection(const Request& request, size_t count, const Cells* cells = nullptr);

  // Rising runs that hold all of the chosen rows.
  [[nodiscard]] std::span<const Rows> runs() const { return runs_; }

  // So many are chosen for certain. Without a window, those are all.
  [[nodiscard]] uint64_t least() const { return least_; }

  // Leaves only the chosen ones of some rows of the whole set, which begin at `first`. Returns the
  // places that those had among them.
  std::vector<uint32_t> Apply(Samples& rows, uint64_t first) const;

 private:
  const std::optional<Window>& window_;
  std::vector<Rows> runs_;
  uint64_t least_ = 0;
};

// The triangles whose corners are all among these rising rows, with the corners counted among them.
[[nodiscard]] std::vector<Triangle> TrianglesAmong(std::span<const Triangle> triangles,
                                                   std::span<const uint32_t> rows);

}  // namespace nesots
