#include "core/cells/strata.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/errors.h"
#include "core/cells/layers.h"

namespace nesots {
namespace {

Layers LayersOf(std::span<const Atom> atoms) {
  Layers layers;
  const size_t stride = atoms.size() / 128 | 1;  // So many tell the shape.
  for (size_t i = 0; i < atoms.size(); i += stride) {
    layers.Add(atoms[i].at - atoms[0].at,
               static_cast<float>(stride) * atoms[i].mass * atoms[i].room);
  }
  return layers;
}

size_t LongestAxis(std::span<const Atom> atoms) {
  Box4<float> box;
  for (const Atom& atom : atoms) box.Include(atom.at);
  const Offset sides = box.Sides();
  return std::ranges::max_element(sides) - sides.begin();
}

// A seed comes with the length that its stratum would have as a line. That is its spacing if most
// of the block is thinner than the density says, and not only a stratum that is in two pieces.
void ChooseSpacings(SeedBlock& block) {
  constexpr float kThin = 2.2;  // A square has 1.4.
  const std::span seeds = std::span(block.seeds).first(block.size);
  const auto is_thin = [](const Seed& seed) { return seed.spacing > kThin * seed.bare_spacing; };
  float longest = 0;
  if (2 * std::ranges::count_if(seeds, is_thin) > std::ssize(seeds)) {
    std::array<float, kBlockSize> lengths = {};
    std::ranges::transform(seeds, lengths.begin(), &Seed::spacing);
    std::ranges::sort(lengths, std::greater());
    longest = 2 * lengths[seeds.size() / 2];
  }
  for (Seed& seed : seeds)
    seed.spacing = std::max(std::min(seed.spacing, longest), seed.bare_spacing);
}

// A thread keeps its memory from one bisection to the next.
AtomStack& StackFor(int axes) {
  thread_local std::array stacks = {AtomStack(3), AtomStack(4)};
  stacks[axes - 3].Pop({});
  return stacks[axes - 3];
}

void Condense(AtomStack& stack, const Atoms& atoms, float share, uint32_t count,
              std::vector<Atom>& centroids) {
  if (count == 1) return centroids.push_back(stack.Merge(atoms).whole);
  const uint32_t first = count / 2;
  const std::array<Atoms, 2> halves = stack.Cut(atoms, share * static_cast<float>(first));
  Condense(stack, halves[0], share, first, centroids);
  Condense(stack, halves[1], share, count - first, centroids);
  stack.Pop(halves[0]);
}

// Whether the density at the points of a grid tells how the piece's mass is spread.
bool IsSmooth(std::span<const GridPoint> grid, double mass) {
  double sum = 0;
  double least = INFINITY;
  double most = 0;
  for (const GridPoint& point : grid) {
    sum += point.mass;
    least = std::min(least, point.mass / point.volume);
    most = std::max(most, point.mass / point.volume);
  }
  return 4 * least > most && std::abs(sum - mass) < 0.04 * mass;
}

}  // namespace

std::vector<Atom> Condensed(std::span<const Atom> atoms, uint32_t count) {
  AtomStack& stack = StackFor(4);
  const Atoms all = stack.Push(atoms);
  std::vector<Atom> centroids;
  centroids.reserve(count);
  Condense(stack, all, stack.Merge(all).whole.mass / static_cast<float>(count), count, centroids);
  return centroids;
}

std::vector<Atom> SeedBlock::AtomsAround() const {
  std::vector<Atom> atoms(&strata->atoms_[first_atom], &strata->atoms_[end_atom - 1] + 1);
  const Offset shift = (strata->origin_ - origin).As<float>();
  for (Atom& atom : atoms) atom.at = strata->Unturned(atom.at) + shift;
  return atoms;
}

Strata::Strata(const Atlas& atlas, std::shared_ptr<const Region> group, double atoms, Random random)
    : atlas_(atlas),
      group_(std::move(group)),
      atoms_a_sample_(atoms),
      random_(random.Fork(group_->rows.first)),
      next_row_(group_->rows.first) {
  ChooseFrame();
  const auto count = static_cast<uint32_t>(group_->rows.size());
  thread_local std::vector<Atom> all;
  all.clear();
  for (const Share& share : group_->shares) AddAtoms(*share.piece, share.mass, all);
  if (all.empty()) throw TooConcentrated(atlas.facts().count);
  may_fold_ = may_fold_ || (atlas.facts().may_fold && LayersOf(all).NeedPaths(kBlockSize));
  atoms_.reserve(all.size() + count / 4);
  blocks_.reserve((count + kBlockSize - 1) / kBlockSize);
  AtomStack& stack = StackFor(atlas.facts().dimension + 1);
  const Atoms pushed = stack.Push(all);
  if (const float mass = stack.Merge(pushed).whole.mass; mass < static_cast<float>(count) - 0.01F) {
    // A piece has turned out to be empty.
    for (float& each : std::span(stack.FieldOf(pushed, AtomStack::kMass), pushed.size))
      each *= static_cast<float>(count) / mass;
  }
  Divide(stack, pushed, count, false);
  for (SeedBlock& block : blocks_) ChooseSpacings(block);
}

// The origin is where the mass is densest, as floats must be finest there.
void Strata::ChooseFrame() {
  Offset normal = {};
  double densest = -1;
  for (const auto& [piece, mass] : group_->shares) {
    normal += static_cast<float>(mass) * atlas_.NormalAt({piece->chart, piece->centre});
    if (piece->mass <= densest * piece->volume) continue;
    densest = piece->mass / piece->volume;
    origin_ = piece->centre;
  }
  may_fold_ =
      atlas_.facts().may_fold && Norm(normal) < 0.8 * static_cast<double>(group_->rows.size());
  const int width = atlas_.facts().dimension + 1;
  axes_[3][3] = 1;
  for (int k = 0; k < width; ++k) {
    Offset axis = k == 0 ? normal : Offset{};
    while (true) {
      for (int j = 0; j < k; ++j) axis = Across(axis, axes_[j]);
      if (Square(axis) > 0.01F) break;
      for (int j = 0; j < width; ++j) axis[j] = static_cast<float>(random_.Normal());
    }
    axes_[k] = 1 / Norm(axis) * axis;
  }
  for (int k = 0; k < 16; ++k) turn_[k / 4][k % 4] = axes_[k % 4][k / 4];
}

Offset Strata::Unturned(const Offset& at) const {
  return at[0] * axes_[0] + at[1] * axes_[1] + at[2] * axes_[2] + at[3] * axes_[3];
}

// `mass` is the group's share of the piece.
void Strata::AddAtoms(const Piece& piece, double mass, std::vector<Atom>& atoms) {
  constexpr double kMostOnGrid = 256;
  thread_local std::vector<GridPoint> grid;
  grid.clear();
  const double count = mass * atoms_a_sample_;
  if (count <= kMostOnGrid) atlas_.AddGrid(piece, count, grid);
  if (grid.empty() || !(piece.even || IsSmooth(grid, piece.mass))) {
    const auto halves = count > 0.25 ? atlas_.Halves(piece) : std::nullopt;
    if (halves) {
      for (const Piece& half : *halves) {
        if (half.mass == 0) continue;
        const double part = half.mass / ((*halves)[0].mass + (*halves)[1].mass);
        AddAtoms(made_.emplace_back(half), part * mass, atoms);
      }
      return;
    }
    grid = {{piece.centre, piece.mass, piece.volume}};
  }
  double sum = 0;
  for (const GridPoint& point : grid) sum += point.mass;
  const double scale = mass / sum;
  const auto room = static_cast<float>(std::min(sum / piece.mass, 1e30));
  atoms.resize(atoms.size() + grid.size());
  Atom* next = &*(atoms.end() - std::ssize(grid));
  for (const GridPoint& point : grid) {
    const Offset way = (point.position - origin_).As<float>();
    *next++ = {
        way[0] * turn_[0] + way[1] * turn_[1] + way[2] * turn_[2] + way[3] * turn_[3],
        static_cast<float>(scale * point.mass),
        std::min(room * static_cast<float>(point.volume) / static_cast<float>(point.mass), 1e30F),
        static_cast<uint32_t>(pieces_.size())};
  }
  pieces_.push_back(&piece);
}

void Strata::Divide(AtomStack& stack, const Atoms& atoms, uint32_t count, bool in_block) {
  if (!in_block && count <= kBlockSize && DivideAtGap(stack, atoms, count)) return;
  if (count <= kBlockSize && !in_block) {
    const auto first = static_cast<uint32_t>(atoms_.size());
    stack.AppendTo(atoms, atoms_);
    blocks_.push_back({origin_, this, first, static_cast<uint32_t>(atoms_.size())});
    in_block = true;
  }
  if (count == 1) return AddSeed(stack.Merge(atoms));
  // Cuts through the very middle would leave a grid.
  const uint32_t step = in_block ? 1 : kBlockSize;
  const uint32_t steps = (count + step - 1) / step;
  const auto lower = static_cast<uint32_t>(std::lrint(steps * (0.35 + 0.3 * random_.Uniform())));
  uint32_t first = step * std::clamp(lower, 1U, steps - 1);
  std::vector<float> keys;
  if (may_fold_ && count >= Layers::kFewestSamples)
    keys = KeysIfLayered(stack, atoms, count, first);
  const std::array<Atoms, 2> halves = stack.Cut(atoms, static_cast<float>(first), keys);
  Divide(stack, halves[0], first, in_block);
  Divide(stack, halves[1], count - first, in_block);
  stack.Pop(halves[0]);
}

// A plane may have left a region scraps that are far from the rest, as on another limb. A block
// must not reach across to them, so they get their share of the samples, rounded up or down.
bool Strata::DivideAtGap(AtomStack& stack, const Atoms& atoms, uint32_t count) {
  constexpr float kScattered = 2.2;  // Its variance, over that of a cube of its volume.
  const Lump lump = stack.Merge(atoms);
  const float side = atlas_.SideOf(lump.whole.mass * lump.whole.room);
  if (count == 1 ||
      12 * lump.variance < kScattered * static_cast<float>(atlas_.facts().dimension) * side * side)
    return false;
  std::vector<Atom> list;
  stack.AppendTo(atoms, list);
  const size_t axis = LongestAxis(list);
  std::ranges::sort(list, {}, [&](const Atom& atom) { return atom.at[axis]; });
  std::pair<float, size_t> widest = {0, 0};
  for (size_t i = 1; i < list.size(); ++i)
    widest = std::max(widest, {list[i].at[axis] - list[i - 1].at[axis], i});
  const float length = list.back().at[axis] - list.front().at[axis];
  if (widest.first < 0.35F * length || widest.first < 2 * atlas_.SideOf(lump.whole.room))
    return false;

  const std::array sides = {std::span(list).first(widest.second),
                            std::span(list).subspan(widest.second)};
  std::array<float, 2> masses = {};
  for (const int k : {0, 1}) {
    for (const Atom& atom : sides[k]) masses[k] += atom.mass;
  }
  const auto first =
      std::min(static_cast<uint32_t>(masses[0] + 0.05 + 0.9 * random_.Uniform()), count);
  for (const int k : {0, 1}) {
    const uint32_t own = k == 0 ? first : count - first;
    if (own == 0) continue;
    for (Atom& atom : sides[k]) atom.mass *= static_cast<float>(own) / masses[k];
    const Atoms pushed = stack.Push(sides[k]);
    Divide(stack, pushed, own, false);
    stack.Pop(pushed);
  }
  return true;
}

std::vector<float> Strata::KeysIfLayered(AtomStack& stack, const Atoms& atoms, uint32_t count,
                                         uint32_t& first) const {
  thread_local std::vector<Atom> list;
  list.clear();
  stack.AppendTo(atoms, list);
  if (!LayersOf(list).NeedPaths(count)) return {};
  const size_t axis = LongestAxis(list);
  std::vector<PathPoint> points;
  for (const Atom& atom : list) {
    const Position at = origin_ + Unturned(atom.at).As<double>();
    points.push_back({{at[0], at[1], at[2]}, PieceOf(atom).chart, atom.mass, atom.at[axis]});
  }
  first = KeysAlongSurface(atlas_, points, count, first);
  std::vector<float> keys(points.size());
  std::ranges::transform(points, keys.begin(), &PathPoint::key);
  return keys;
}

void Strata::AddSeed(const Lump& stratum) {
  SeedBlock& block = blocks_.back();
  const Offset at = Unturned(stratum.whole.at);
  if (block.size == 0) block.origin = origin_ + at.As<double>();
  const Offset shift = (origin_ - block.origin).As<float>();
  const float bare = std::max(atlas_.SideOf(stratum.whole.room), 1e-12F);
  block.seeds[block.size++] = {at + shift,
                               Unturned(stratum.nearest) + shift,
                               PieceOf(stratum.whole).chart,
                               std::sqrt(12 * stratum.variance),
                               bare,
                               next_row_++};
}

}  // namespace nesots
