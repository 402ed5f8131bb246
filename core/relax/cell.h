// The default method, one cell at a time. A cell is relaxed together with a *margin* of the samples
// around it, the outermost of which are held. The margin's samples are those that its neighbours
// start from, so they end nearly where their own cells put them, and the cells join without a seam.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/base/parallel.h"
#include "core/base/progress.h"
#include "core/cells/plan.h"
#include "core/geometry/point_set.h"
#include "core/relax/recipe.h"
#include "core/relax/swarm.h"

namespace nesots {

// The samples of one cell, which depend only on the atlas, the recipe and the seed. It refers to
// the `Cells` that made it.
class Cell {
 public:
  [[nodiscard]] const Rows& rows() const { return rows_; }

  // Row after row.
  [[nodiscard]] const PointSet& Places() const { return places_; }

  // The samples of its margin, as it sees them, with their rows.
  [[nodiscard]] std::pair<PointSet, std::vector<uint64_t>> Margin() const;

  // Its samples that may come near one of another cell, counted from its first row.
  [[nodiscard]] std::vector<uint32_t> Rim() const;

  // A row of each other cell in its margin.
  [[nodiscard]] std::vector<uint64_t> Neighbours() const;

  // Up to `count` stratified places that are well away from all other cells.
  [[nodiscard]] PointSet DrawInside(size_t count, Random random) const;

 private:
  friend class Cells;

  Cell(const Atlas& atlas, Random random) : atlas_(&atlas), random_(random) {}

  void Relax(const Recipe& recipe, size_t pinned, const Swarm::OnStep& on_step);
  [[nodiscard]] std::vector<uint8_t> BlocksAtRim() const;

  const Atlas* atlas_;
  Random random_;
  Rows rows_;
  Box room_;
  std::vector<std::unique_ptr<Strata>> strata_;
  std::vector<const SeedBlock*> blocks_;
  std::vector<SeedBlock> given_;
  std::vector<const SeedBlock*> given_blocks_;
  std::unique_ptr<Swarm> swarm_;
  PointSet places_;
};

// Threads may share it.
class Cells {
 public:
  using Maker = std::function<Cell()>;

  Cells(std::unique_ptr<Atlas> atlas, const Recipe& recipe, Random random);

  [[nodiscard]] const Atlas& atlas() const { return *atlas_; }
  [[nodiscard]] const Plan& plan() const { return plan_; }

  // Takes the rows of `Plan::CellOf`.
  [[nodiscard]] Cell Make(const Rows& rows, const Swarm::OnStep& on_step = {}) const;

  // Calls `work` on all threads for each cell that has any of these rows, which rise, with a way to
  // make that cell. What `work` returns is called for one cell at a time, in order. This is the
  // "refine" stage of `progress`, whose energies are those of the first cell.
  void ForEach(std::span<const Rows> runs, Progress& progress,
               const std::function<Finish(const Rows&, const Maker&)>& work) const;

  // The whole set at once, from given places as `Adopt` takes them.
  [[nodiscard]] Cell MakeFrom(const PointSet& given, size_t pinned,
                              const Swarm::OnStep& on_step) const;

 private:
  [[nodiscard]] Cell Started(const Plan::Regions& groups) const;

  std::unique_ptr<Atlas> atlas_;
  Recipe recipe_;
  Random random_;
  Plan plan_;
};

}  // namespace nesots
