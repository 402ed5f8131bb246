#include "core/cells/plan.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/cells/layers.h"
#include "core/geometry/ball_tree.h"
#include "core/geometry/z_order.h"
#include "core/mesh/apportion.h"

namespace nesots {
namespace {

// A lighter piece counts as empty, since products of floats would lose it.
constexpr double kLeastMass = 1e-18;

// Where the rows of a region part. Blocks stay whole.
uint64_t MiddleOf(const Rows& rows) {
  return rows.first + (rows.size() + kBlockSize) / (2 * kBlockSize) * kBlockSize;
}

struct Keyed {
  Share share;
  double key;
};

// Quickselect by mass. Orders the shares by their keys around the one in which the `wanted` mass
// ends. Returns that one's index, and the part of its mass that is wanted.
std::pair<size_t, double> SelectByMass(std::span<Keyed> items, double wanted) {
  size_t low = 0;
  for (size_t high = items.size(); high - low > 1;) {
    std::swap(items[(low + high) / 2], items[high - 1]);
    const double pivot = items[high - 1].key;
    size_t end = low;
    double below = 0;
    for (size_t i = low; i + 1 < high; ++i) {  // Without a branch to mispredict.
      const Keyed item = items[i];
      // Ties go either way in turn, or many equal keys would take quadratic time.
      const size_t lower =
          static_cast<size_t>(item.key < pivot) | (static_cast<size_t>(item.key == pivot) & i);
      items[i] = items[end];
      items[end] = item;
      below += item.share.mass * static_cast<double>(static_cast<int>(lower));
      end += lower;
    }
    std::swap(items[end], items[high - 1]);
    if (wanted < below) {
      high = end;
    } else if (wanted <= below + items[end].share.mass || end + 1 == high) {
      return {end, std::min(wanted - below, items[end].share.mass)};
    } else {
      wanted = std::max(wanted - below - items[end].share.mass, 0.0);
      low = end + 1;
    }
  }
  return {low, std::min(wanted, items[low].share.mass)};
}

// Divides the shares of one region between two.
class Cut {
 public:
  Cut(const Atlas& atlas, std::deque<Piece>& made) : atlas_(atlas), made_(made) {}

  // `heaviest` and `widest` bound the pieces, and so how far the cut strays from a plane.
  // Of the `count` samples, the `first` side gets so many, or as it says.
  std::array<std::vector<Share>, 2> Run(std::span<const Share> coarse, uint64_t count,
                                        uint64_t& first_count, double heaviest, double widest) {
    std::vector<Share> shares;
    shares.reserve(coarse.size() + 64);
    for (const Share& share : coarse) AddFiner(share, heaviest, widest, shares);
    if (shares.empty()) return {};
    const double mass = FindDirection(shares);
    const auto key = [&](const Share& share) { return Dot(share.piece->centre, direction_); };
    std::vector<Keyed> keyed(shares.size());
    for (size_t i = 0; i < shares.size(); ++i) keyed[i] = {shares[i], key(shares[i])};
    if (IsLayered(shares, count)) first_count = SetKeysAlongSurface(keyed, count, first_count);
    auto [middle, wanted] =
        SelectByMass(keyed, static_cast<double>(first_count) / static_cast<double>(count) * mass);
    Share rest = keyed[middle].share;
    constexpr size_t kSpare = 16;
    std::array<std::vector<Share>, 2> sides;
    sides[0].reserve(middle + kSpare);
    sides[1].reserve(keyed.size() - middle + kSpare);
    for (size_t i = 0; i < keyed.size(); ++i) {
      if (i != middle) sides[i < middle ? 0 : 1].push_back(keyed[i].share);
    }

    constexpr double kLightEnough = 0.25;  // To be on both sides at once.
    while (rest.mass > kLightEnough) {
      std::optional<std::array<Share, 2>> halves = Halve(rest);
      if (!halves || (*halves)[0].mass + (*halves)[1].mass == 0) break;
      auto& [first, second] = *halves;
      if (key(second) < key(first)) std::swap(first, second);
      const bool fits = first.mass <= wanted;
      sides[fits ? 0 : 1].push_back(fits ? first : second);
      if (fits) wanted -= first.mass;
      rest = fits ? second : first;
    }
    sides[0].push_back({rest.piece, wanted});
    sides[1].push_back({rest.piece, rest.mass - wanted});
    return sides;
  }

 private:
  // Together they have the share's mass, unless the piece turns out to be empty.
  std::optional<std::array<Share, 2>> Halve(const Share& share) {
    const std::optional<std::array<Piece, 2>> halves = atlas_.Halves(*share.piece);
    if (!halves) return std::nullopt;
    const auto& [first, second] = *halves;
    const double scale = first.mass + second.mass > 0 ? share.mass / (first.mass + second.mass) : 0;
    return {{{{&made_.emplace_back(first), scale * first.mass},
              {&made_.emplace_back(second), scale * second.mass}}}};
  }

  void AddFiner(const Share& share, double heaviest, double widest, std::vector<Share>& shares) {
    constexpr double kNegligible = 1.0 / 16;
    if (share.mass == 0) return;
    if (share.mass > heaviest || (share.piece->radius > widest && share.mass > kNegligible)) {
      if (const std::optional<std::array<Share, 2>> halves = Halve(share)) {
        for (const Share& half : *halves) AddFiner(half, heaviest, widest, shares);
        return;
      }
    }
    shares.push_back(share);
  }

  [[nodiscard]] bool IsLayered(std::span<const Share> shares, uint64_t count) const {
    if (!atlas_.facts().may_fold || count > Layers::kMostSamples) return false;
    Layers layers;
    for (const auto& [piece, mass] : shares) {
      layers.Add((piece->centre - shares[0].piece->centre).As<float>(),
                 static_cast<float>(mass / piece->mass) * piece->volume);
    }
    return layers.NeedPaths(count);
  }

  uint64_t SetKeysAlongSurface(std::span<Keyed> keyed, uint64_t count, uint64_t wanted) const {
    std::vector<PathPoint> points;
    for (const auto& [share, key] : keyed) {
      const Position& at = share.piece->centre;
      points.push_back({{at[0], at[1], at[2]},
                        share.piece->chart,
                        static_cast<float>(share.mass),
                        static_cast<float>(key - keyed[0].key)});
    }
    wanted = KeysAlongSurface(atlas_, points, count, wanted);
    for (size_t i = 0; i < keyed.size(); ++i) keyed[i].key = points[i].key;
    return wanted;
  }

  // Nearly the axis along which the mass spreads most. Returns that mass.
  double FindDirection(std::span<const Share> shares) {
    double mass = 0;
    Position sums = {};
    Position squares = {};
    for (const Share& share : shares) {
      const Position way = share.piece->centre - shares[0].piece->centre;
      mass += share.mass;
      sums += share.mass * way;
      for (int k = 0; k < 4; ++k) squares[k] += share.mass * way[k] * way[k];
    }
    for (int k = 0; k < 4; ++k) squares[k] -= sums[k] / mass * sums[k];
    direction_ = {{0.011, 0.0013, 0.00017, 0.00002}};  // So that pieces in a row do not tie.
    direction_[std::ranges::max_element(squares) - squares.begin()] = 1;
    return mass;
  }

  const Atlas& atlas_;
  std::deque<Piece>& made_;
  Position direction_ = {};
};

// Whether a piece of a copy of one group comes about so near to one of another.
bool ComeWithin(const Region& first, const Copy& copy, const Region& second, double distance) {
  for (const auto& [piece, mass] : first.shares) {
    const Position centre = copy.Of(piece->centre);
    if (second.box.DistanceTo({centre, centre}) > distance + piece->radius) continue;
    for (const Share& other : second.shares) {
      const double furthest = distance + (piece->radius + other.piece->radius) / 2;
      if (Square(centre - other.piece->centre) < furthest * furthest) return true;
    }
  }
  return false;
}

bool ComeWithin(const Box& box, const Region& group, double distance) {
  return std::ranges::any_of(group.shares, [&](const Share& share) {
    const Piece& piece = *share.piece;
    return box.DistanceTo({piece.centre, piece.centre}) < distance + piece.radius / 2;
  });
}

}  // namespace

Error TooConcentrated(size_t count) {
  return Failed("the density is too concentrated to hold {} distinct samples", count);
}

Plan::Plan(const Atlas& atlas, size_t most_in_cell, Random random)
    : atlas_(atlas), most_in_cell_(most_in_cell), random_(random), charts_(atlas.facts().charts) {
  ParallelFor(charts_.size(), 2048, [&](size_t chart) { charts_[chart] = atlas.Whole(chart); });
  std::vector<Share> shares;
  shares.reserve(charts_.size());
  for (const Piece& chart : charts_) shares.push_back({&chart, chart.mass});
  const Region all = {.rows = {0, UINT64_MAX}, .box = Box::Everything()};
  root_ = MakeRegion(all, {0, atlas.facts().count}, std::move(shares));
}

std::shared_ptr<Region> Plan::MakeRegion(const Region& parent, const Rows& rows,
                                         std::vector<Share> shares) const {
  std::erase_if(shares, [](const Share& share) { return share.mass < kLeastMass; });
  if (shares.empty()) throw TooConcentrated(atlas_.facts().count);
  double mass = 0;
  double volume = 0;
  Box box;
  bool one_part = true;
  const bool is_cell = rows.size() <= most_in_cell_ && parent.rows.size() > most_in_cell_;
  for (const auto& [piece, own] : shares) {
    mass += own;
    volume += own / piece->mass * piece->volume;
    box.Include(piece->centre, piece->radius);
    if (is_cell) one_part &= atlas_.PartOf(piece->chart) == atlas_.PartOf(shares[0].piece->chart);
  }
  const auto count = static_cast<double>(rows.size());
  for (Share& share : shares) share.mass *= count / mass;

  auto region = std::make_shared<Region>();
  region->rows = rows;
  region->cell = is_cell ? rows.first : parent.cell;
  region->has_parts = !one_part;
  region->box = {Most(box.low, parent.box.low), Least(box.high, parent.box.high)};
  // On a line or in a slab, the samples are further apart than their volume says.
  Position sides = region->box.Sides();
  std::ranges::sort(sides, std::greater());
  const double in_slab = atlas_.facts().dimension == 3 ? std::sqrt(sides[0] * sides[1] / count) : 0;
  region->spacing = std::max<double>({atlas_.SideOf(volume / mass), sides[0] / count, in_slab});
  // Many cells pass through the regions near the top. Those of many pieces are slow to make again.
  region->is_kept =
      rows.size() > std::max<uint64_t>(atlas_.facts().count / 512, most_in_cell_ / 4) ||
      shares.size() > 2048;
  region->shares = std::move(shares);
  region->pieces = parent.pieces;
  return region;
}

Plan::Regions Plan::Halved(const Region& region) const {
  const auto count = static_cast<double>(region.rows.size());
  uint64_t first_count = MiddleOf(region.rows) - region.rows.first;
  // A cell with a straighter border has a shorter margin.
  const double fewest = region.rows.size() > most_in_cell_ ? 256 : 32;
  const auto pieces = std::make_shared<Region::Pieces>();
  pieces->earlier = region.pieces;
  auto [first, second] = Cut(atlas_, pieces->made)
                             .Run(region.shares, region.rows.size(), first_count, count / fewest,
                                  std::ranges::max(region.box.Sides()) / std::sqrt(fewest));
  const uint64_t middle = region.rows.first + first_count;
  Regions halves = {MakeRegion(region, {region.rows.first, middle}, std::move(first)),
                    MakeRegion(region, {middle, region.rows.end}, std::move(second))};
  for (const auto& half : halves) half->pieces = pieces;
  return halves;
}

// Each part gets its share, rounded up or down. They follow a curve through space, so that the
// parts too small for a sample each are thinned evenly.
Plan::Regions Plan::ByParts(const Region& cell) const {
  const auto part_of = [&](const Share& share) { return atlas_.PartOf(share.piece->chart); };
  std::vector<Share> shares = cell.shares;
  std::ranges::stable_sort(shares, {}, part_of);
  std::vector<std::span<const Share>> parts;
  PointSet marks(0, 4);
  for (auto first = shares.begin(); first != shares.end();) {
    const auto last = std::ranges::upper_bound(first, shares.end(), part_of(*first), {}, part_of);
    marks.Append(first->piece->centre);
    parts.emplace_back(std::exchange(first, last), last);
  }
  const std::vector<uint32_t> order = ZOrder(marks, 3);
  std::vector<double> masses(parts.size());
  for (size_t k = 0; k < parts.size(); ++k) {
    for (const Share& share : parts[order[k]]) masses[k] += share.mass;
  }
  const std::vector<size_t> counts =
      Apportion(masses, cell.rows.size(), random_.Fork(cell.rows.first));
  Regions regions;
  uint64_t row = cell.rows.first;
  for (size_t k = 0; k < parts.size(); row += counts[k++]) {
    const std::span<const Share> own = parts[order[k]];
    if (counts[k] > 0)
      regions.push_back(MakeRegion(cell, {row, row + counts[k]}, {own.begin(), own.end()}));
  }
  return regions;
}

Plan::Regions Plan::ChildrenOf(Region& region) const {
  const auto make = [&] { return region.has_parts ? ByParts(region) : Halved(region); };
  if (!region.is_kept) return make();
  std::call_once(region.once, [&] {
    region.children = make();
    region.shares = std::vector<Share>();
  });
  return region.children;
}

Rows Plan::CellOf(uint64_t row) const {
  Rows rows = root_->rows;
  while (rows.size() > most_in_cell_)
    (row < MiddleOf(rows) ? rows.end : rows.first) = MiddleOf(rows);
  return rows;
}

std::shared_ptr<Region> Plan::RegionOf(const Rows& cell) const {
  std::shared_ptr<Region> region = root_;
  while (region->rows.size() > cell.size() && region->rows.size() > most_in_cell_) {
    region = ChildrenOf(*region)[cell.first < MiddleOf(region->rows) ? 0 : 1];
  }
  return region;
}

Box Plan::RoomOf(const Region& region) const {
  if (root_->rows.size() <= most_in_cell_) return Box::Everything();
  constexpr double kSlack = 0.1;
  Box room = region.box;
  for (const Position& corner : {region.box.low, region.box.high}) {
    room.Include(corner, kSlack * region.box.Radius());
  }
  return room;
}

std::vector<Rows> Plan::CellsThat(
    const std::function<Overlap(const Box&, const Rows&)>& test) const {
  if (root_->rows.size() <= most_in_cell_) return {root_->rows};
  std::vector<Rows> runs;
  const auto search = [&](const auto& self, Region& region) -> void {
    ThrowIfStopRequested();
    const Overlap overlap = test(RoomOf(region), region.rows);
    if (overlap == Overlap::kNone) return;
    if (overlap == Overlap::kAll || region.rows.size() <= most_in_cell_) {
      runs.push_back(region.rows);
      return;
    }
    for (const auto& child : ChildrenOf(region)) self(self, *child);
  };
  search(search, *root_);
  return runs;
}

Plan::Regions Plan::GroupsIn(const std::shared_ptr<Region>& region,
                             const std::function<bool(const Region&)>& wanted) const {
  if (wanted && !wanted(*region)) return {};
  if (region->IsGroup()) return {region};
  const Regions children = ChildrenOf(*region);
  std::vector<Regions> lists(children.size());
  const size_t at_once =
      region->rows.size() > 2 * kMostInGroup ? 1 + children.size() / 16 : children.size();
  ParallelFor(children.size(), at_once,
              [&](size_t k) { lists[k] = GroupsIn(children[k], wanted); });
  for (size_t k = 1; k < lists.size(); ++k)
    lists[0].insert(lists[0].end(), lists[k].begin(), lists[k].end());
  return std::move(lists[0]);
}

Plan::Regions Plan::GroupsAround(const Rows& cell, const Regions& groups, double spacings) const {
  std::vector<BallTree<4>::Ball> balls;
  Box all;
  for (const auto& group : groups) {
    balls.push_back({group->box.Centre(), group->box.Radius() + spacings * group->spacing});
    all.Include(group->box.Centre(), balls.back().radius);
  }
  const BallTree<4> tree(std::move(balls));
  return GroupsIn(root_, [&](const Region& region) {
    if (region.rows.first >= cell.first && region.rows.end <= cell.end) return false;
    bool near = false;
    atlas_.ForEachCopy(region.box, all, 0, [&](const Copy& copy) {
      const Box box = copy.Of(region.box);
      if (near || box.DistanceTo(all) > 0) return;
      tree.ForEachMeeting({box.Centre(), box.Radius()}, [&](size_t k) {
        // Forces do not reach far into a much denser region.
        const Region& group = *groups[k];
        const double distance = spacings * std::min(group.spacing, 2 * region.spacing);
        if (near || box.DistanceTo(group.box) >= distance) return;
        if (region.IsGroup()) {
          near = ComeWithin(region, copy, group, distance);
        } else {  // The box of a group in the sky may take in millions of samples of a sun.
          near = group.spacing < 2 * region.spacing || ComeWithin(box, group, distance);
        }
      });
    });
    return near;
  });
}

}  // namespace nesots
