#include "core/relax/cell.h"

#include <algorithm>
#include <utility>

#include "core/base/parallel.h"
#include "core/relax/adopt.h"
#include "core/relax/settle.h"

namespace nesots {
namespace {

// The forks of the method's random numbers.
enum Stream : uint64_t { kPlan, kStrata, kShaking, kSettling };

}  // namespace

Cells::Cells(std::unique_ptr<Atlas> atlas, const Recipe& recipe, Random random)
    : atlas_(std::move(atlas)),
      recipe_(recipe),
      random_(random),
      plan_(*atlas_, recipe.most_in_cell, random.Fork(kPlan)) {}

Cell Cells::Started(const Plan::Regions& groups) const {
  Cell cell(*atlas_, random_);
  cell.strata_.resize(groups.size());
  ParallelFor(groups.size(), 1 + groups.size() / 128, [&](size_t k) {
    cell.strata_[k] =
        std::make_unique<Strata>(*atlas_, groups[k], recipe_.atoms, random_.Fork(kStrata));
  });
  for (const auto& strata : cell.strata_) {
    for (const SeedBlock& block : strata->blocks()) cell.blocks_.push_back(&block);
  }
  return cell;
}

Cell Cells::Make(const Rows& rows, const Swarm::OnStep& on_step) const {
  const std::shared_ptr<Region> region = plan_.RegionOf(rows);
  Plan::Regions groups = plan_.GroupsIn(region);
  // The blocks at the end of the margin jut out of it, and must be held on their far sides too.
  const double held = std::min(0.4 * recipe_.margin, 5.0);
  const Plan::Regions around = plan_.GroupsAround(rows, groups, recipe_.margin + held);
  groups.insert(groups.end(), around.begin(), around.end());
  // In one order, so that two cells add up the forces on a sample alike.
  std::ranges::sort(groups, {}, [](const auto& group) { return group->rows.first; });
  Cell cell = Started(groups);
  cell.rows_ = rows;
  cell.room_ = plan_.RoomOf(*region);
  cell.Relax(recipe_, 0, on_step);
  return cell;
}

void Cells::ForEach(std::span<const Rows> runs, Progress& progress,
                    const std::function<Finish(const Rows&, const Maker&)>& work) const {
  progress.Begin("refine", 0.95);
  double total = 0;
  for (const Rows& run : runs) total += static_cast<double>(run.size());
  double taken = 0;
  Rows rows;
  ParallelInOrder([&]() -> Task {
    while (!runs.empty() && runs[0].end <= std::max(rows.end, runs[0].first))
      runs = runs.subspan(1);
    if (runs.empty()) return {};
    const bool is_first = rows.end == 0;
    rows = plan_.CellOf(std::max(rows.end, runs[0].first));
    taken += static_cast<double>(rows.size());
    return [&, rows, is_first, done = std::min(taken / total, 1.0)]() -> Finish {
      const auto report = [&](double fraction, double energy) {
        progress.Advance(fraction * done, energy);
      };
      const auto make = [&] { return Make(rows, is_first ? report : Swarm::OnStep()); };
      return [&progress, done, finish = work(rows, make)] {
        finish();
        progress.Advance(done);
      };
    };
  });
}

Cell Cells::MakeFrom(const PointSet& given, size_t pinned, const Swarm::OnStep& on_step) const {
  const Rows all = {0, atlas_->facts().count};
  Cell cell = Started(plan_.GroupsIn(plan_.RegionOf(all)));
  cell.rows_ = all;
  cell.room_ = Box::Everything();
  cell.given_ = Adopt(*atlas_, cell.blocks_, given, pinned);
  for (const SeedBlock& block : cell.given_) cell.given_blocks_.push_back(&block);
  cell.Relax(recipe_, pinned, on_step);
  return cell;
}

void Cell::Relax(const Recipe& recipe, size_t pinned, const Swarm::OnStep& on_step) {
  swarm_ = std::make_unique<Swarm>(
      *atlas_, recipe, Swarm::Start{blocks_, given_blocks_, rows_, pinned}, random_.Fork(kShaking));
  swarm_->Relax(on_step);
  std::vector<uint32_t> own;
  for (uint32_t block = 0; block < swarm_->seeds().size(); ++block) {
    if (swarm_->IsOwn(block)) own.push_back(block);
  }
  places_ = Settle(*atlas_, *swarm_, own, room_, random_.Fork(kSettling));
  if (given_blocks_.empty()) return;
  const PointSet places = std::exchange(places_, PointSet(rows_.size(), places_.width()));
  size_t next = 0;
  for (const SeedBlock& block : given_) {
    for (size_t lane = 0; lane < block.size; ++lane)
      std::ranges::copy(places[next++], places_[block.seeds[lane].row].begin());
  }
}

std::pair<PointSet, std::vector<uint64_t>> Cell::Margin() const {
  std::vector<uint32_t> margin;
  std::vector<uint64_t> rows;
  for (uint32_t block = 0; block < blocks_.size(); ++block) {
    if (swarm_->IsOwn(block) || !swarm_->Moves(block)) continue;
    margin.push_back(block);
    for (size_t lane = 0; lane < blocks_[block]->size; ++lane)
      rows.push_back(blocks_[block]->seeds[lane].row);
  }
  return {Settle(*atlas_, *swarm_, margin, Box::Everything(), random_.Fork(kSettling)),
          std::move(rows)};
}

// Those within two links of the margin, either way.
std::vector<uint8_t> Cell::BlocksAtRim() const {
  std::vector<uint8_t> near(blocks_.size());
  for (size_t block = 0; block < near.size(); ++block) near[block] = swarm_->IsOwn(block) ? 0 : 1;
  for (int round = 0; round < 2; ++round) {
    const std::vector<uint8_t> before = near;
    for (size_t block = 0; block < near.size(); ++block) {
      for (const Link& link : swarm_->blocks()[block].links) {
        near[block] |= before[link.pack];
        near[link.pack] |= before[block];
      }
    }
  }
  return near;
}

std::vector<uint32_t> Cell::Rim() const {
  const std::vector<uint8_t> near = BlocksAtRim();
  std::vector<uint32_t> rim;
  for (size_t block = 0; block < near.size(); ++block) {
    if (near[block] == 0 || !swarm_->IsOwn(block)) continue;
    for (size_t lane = 0; lane < blocks_[block]->size; ++lane)
      rim.push_back(blocks_[block]->seeds[lane].row - rows_.first);
  }
  return rim;
}

std::vector<uint64_t> Cell::Neighbours() const {
  std::vector<uint64_t> rows;
  for (const auto& strata : strata_) {
    const uint64_t row = strata->group().cell;
    if (row != rows_.first && (rows.empty() || rows.back() != row)) rows.push_back(row);
  }
  return rows;
}

PointSet Cell::DrawInside(size_t count, Random random) const {
  const std::vector<uint8_t> near = BlocksAtRim();
  const double share = static_cast<double>(count) / static_cast<double>(rows_.size());
  std::vector<Site> sites;
  double due = random.Uniform();
  for (size_t block = 0; block < near.size(); ++block) {
    if (near[block] != 0) continue;
    for (const Atom& atom : blocks_[block]->AtomsAround()) {
      for (due += share * atom.mass; due >= 1; --due) {
        Site site = {blocks_[block]->strata->PieceOf(atom).chart,
                     blocks_[block]->origin + atom.at.As<double>()};
        Position way;
        for (double& step : way)
          step = atlas_->SideOf(atom.mass * atom.room) * (random.Uniform() - 0.5);
        way = Across(way, atlas_->NormalAt(site).As<double>());
        way[3] *= atlas_->facts().dimension - 2;
        if (atlas_->Move(site, site.position + way) && room_.Holds(site.position))
          sites.push_back(site);
      }
    }
  }
  std::vector<float> densities(sites.size());
  return atlas_->PlacesOf(sites, densities);
}

}  // namespace nesots
