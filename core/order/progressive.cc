// Bisection sorts the samples into halves of halves. Each prefix has one sample in every cell of
// one or two depths, so it follows the density; each cell gives the sample that is furthest from
// those before, in local spacings, so it is well spread.
#include "core/order/progressive.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"
#include "core/measure/surface_measure.h"
#include "core/order/bisect.h"
#include "core/order/subset.h"
#include "core/order/surface_cuts.h"

namespace nesots {
namespace {

// Of a cell's samples, so many compete. Each costs a search.
constexpr size_t kCandidates = 12;

// A run of the bisected samples, and the one of them that has been taken.
struct Cell {
  uint32_t first;
  uint32_t last;
  uint32_t taken;

  // Keeps the half with the taken sample and returns the other, as `Bisect` cuts them.
  Cell SplitOff() {
    const uint32_t middle = (first + last) / 2;
    return taken < middle ? Cell{middle, std::exchange(last, middle), middle}
                          : Cell{std::exchange(first, middle), middle, middle - 1};
  }
};

// The distance from each point to a near neighbour. None where a search would be too slow.
std::vector<double> LocalSpacings(const Space& space, const PointSet& points,
                                  const Progress& progress) {
  if (space.dimension > kMostSearchedDimension) return {};
  const Neighbours tree(space, points);
  std::vector<double> spacings(points.size());
  ParallelFor(points.size(), 256, [&](size_t i) {
    progress.ThrowIfCancelled();
    spacings[i] = tree.Nearest(points[i], 5).back().distance + 1e-300;
  });
  return spacings;
}

class Picker {
 public:
  Picker(const Space& space, const PointSet& points, std::span<const uint32_t> bisected,
         Random random, const Progress& progress)
      : space_(space),
        points_(points),
        bisected_(bisected),
        random_(random),
        spacings_(LocalSpacings(space, points, progress)) {}

  // Takes a sample in each cell from `fresh` on, far from those of the cells before.
  void Pick(std::span<Cell> cells, size_t fresh, const Progress& progress) const {
    const std::span<Cell> open = cells.subspan(fresh);
    const bool choice =
        std::ranges::any_of(open, [](Cell cell) { return cell.last - cell.first > 1; });
    PointSet taken(0, points_.width());
    std::optional<Neighbours> tree;
    if (choice && fresh > 0 && !spacings_.empty()) {
      for (const Cell& cell : cells.first(fresh)) taken.Append(points_[bisected_[cell.taken]]);
      tree.emplace(space_, taken);
    }
    ParallelFor(open.size(), 64, [&](size_t k) {
      progress.ThrowIfCancelled();
      Cell& cell = open[k];
      const size_t size = cell.last - cell.first;
      const size_t candidates = tree ? std::min(size, kCandidates) : 1;
      const size_t shift = random_.Fork(fresh + k).Below(size);
      double widest = -1;
      for (size_t c = 0; c < candidates; ++c) {
        const size_t at = cell.first + (c * size + shift) / candidates;
        const double gap = candidates > 1
                               ? tree->Nearest(points_[bisected_[at]], 1).front().distance /
                                     spacings_[bisected_[at]]
                               : 0;
        if (gap <= widest) continue;
        widest = gap;
        cell.taken = at;
      }
    });
  }

 private:
  Space space_;
  const PointSet& points_;
  std::span<const uint32_t> bisected_;
  Random random_;
  std::vector<double> spacings_;
};

std::vector<uint32_t> OrderOfBisected(const Space& space, const PointSet& points,
                                      std::span<const uint32_t> bisected, Random random,
                                      const Progress& progress) {
  const Picker picker(space, points, bisected, random, progress);
  std::vector<Cell> cells = {{0, static_cast<uint32_t>(points.size()), 0}};
  picker.Pick(cells, 0, progress);
  while (cells.size() < points.size()) {
    // Cells picked together do not see each other's samples, so a depth takes several rounds.
    const size_t depth = cells.size();
    const size_t round = std::max<size_t>(depth / (depth < 1 << 12 ? 32 : 4), 1);
    for (size_t begin = 0; begin < depth; begin += round) {
      const size_t fresh = cells.size();
      for (size_t k = begin; k < std::min(begin + round, depth); ++k) {
        if (cells[k].last - cells[k].first > 1) cells.push_back(cells[k].SplitOff());
      }
      picker.Pick(cells, fresh, progress);
    }
  }
  std::vector<uint32_t> order(cells.size());
  std::ranges::transform(cells, order.begin(), [&](Cell cell) { return bisected[cell.taken]; });
  return order;
}

struct SpaceAtom {
  static constexpr float mass = 1;  // NOLINT(readability-identifier-naming): `Bisect` reads it.

  float key;
  uint32_t index;
};

// Cuts by the difference of the distances to two far points.
void SetKeys(const Space& space, const PointSet& points, std::span<SpaceAtom> atoms) {
  Space::In pole = points[atoms.front().index];
  for (int pass = 0; pass < 3; ++pass) {
    const Space::In from = pole;
    double longest = 0;
    // The first pass only looks for a far point.
    for (size_t i = 0; i < atoms.size(); i += pass == 0 ? ProbeStride(atoms.size()) : 1) {
      const double distance = space.Distance(from, points[atoms[i].index]);
      atoms[i].key = static_cast<float>(distance) - (pass == 2 ? atoms[i].key : 0);
      if (distance <= longest) continue;
      longest = distance;
      pole = points[atoms[i].index];
    }
  }
}

struct IndexedAtom : CutPoint {
  uint32_t index;
};

}  // namespace

std::vector<uint32_t> ProgressiveOrder(const Space& space, const PointSet& points, Random random,
                                       const Progress& progress) {
  std::vector<SpaceAtom> atoms(points.size());
  for (uint32_t i = 0; i < atoms.size(); ++i) atoms[i].index = i;
  std::vector<std::span<SpaceAtom>> singles(points.size());
  Bisect(
      std::span(atoms), std::span(singles), [&](auto piece) { SetKeys(space, points, piece); },
      progress);
  std::vector<uint32_t> bisected(points.size());
  std::ranges::transform(atoms, bisected.begin(), &SpaceAtom::index);
  return OrderOfBisected(space, points, bisected, random, progress);
}

std::vector<uint32_t> ProgressiveOrder(const Mesh& mesh, std::span<const SurfacePoint> points,
                                       Random random, const Progress& progress) {
  const Connectivity connectivity(mesh);
  std::vector<uint32_t> whole;
  for (const auto& part : connectivity.Parts()) whole.insert(whole.end(), part.begin(), part.end());
  const PointSet positions = PositionsOf(points, mesh);
  const double extent = Extent(positions);
  const SurfaceCuts cuts(mesh, connectivity, whole, extent > 0 ? extent : 1);

  // Atoms of no mass let paths cross the triangles that have no sample.
  std::vector<IndexedAtom> atoms;
  std::vector<bool> sampled(mesh.triangles.size());
  for (uint32_t i = 0; i < points.size(); ++i) {
    atoms.push_back({CutPoint::At(points[i], 1), i});
    sampled[points[i].triangle] = true;
  }
  for (const uint32_t triangle : whole) {
    if (!sampled[triangle]) atoms.push_back({CutPoint::At(CentreOf(triangle), 0), 0});
  }
  std::vector<std::span<IndexedAtom>> singles(points.size());
  const auto set_keys = [&](std::span<IndexedAtom> piece) {
    std::vector<CutPoint> plain(piece.begin(), piece.end());
    cuts.SetKeys(plain);
    for (size_t i = 0; i < piece.size(); ++i) piece[i].key = plain[i].key;
  };
  Bisect(std::span(atoms), std::span(singles), set_keys, progress);
  std::vector<uint32_t> bisected;
  for (const IndexedAtom& atom : atoms) {
    if (atom.mass > 0) bisected.push_back(atom.index);
  }
  return OrderOfBisected({Geometry::kFlat, 3}, positions, bisected, random, progress);
}

}  // namespace nesots
