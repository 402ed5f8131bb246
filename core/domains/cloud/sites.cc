#include "core/domains/cloud/sites.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/z_order.h"

namespace nesots {
namespace {

// So many sites to a sample let it stand within a sixth of a spacing of any place.
constexpr double kSitesASample = 12;
// A site's extent is told by the distance to this neighbour. Fewer would take the noise of a random
// scan for changes of its density; more would reach across thin parts.
constexpr size_t kNeighbours = 16;

// The first row in each cube of that side; for a side of zero, at each position. Rows are told
// apart by a hash of 64 bits.
std::vector<uint32_t> OneInEachCube(const PointSet& scan, double side) {
  std::vector<uint64_t> keys(scan.size());
  ParallelFor(keys.size(), 1 << 14, [&](size_t i) {
    for (size_t k = 0; k < 3; ++k) {
      const double cube = side > 0 ? std::floor((scan[i][k] - scan[0][k]) / side) : scan[i][k];
      keys[i] = Random(keys[i] ^ std::bit_cast<uint64_t>(cube + 0.0)).Bits() | 1;
    }
  });
  std::vector<uint64_t> seen(std::bit_ceil(keys.size() * 3 / 2 + 1));
  const auto slot_of = [&](size_t i) { return keys[i] >> 1 & (seen.size() - 1); };
  std::vector<uint32_t> rows;
  for (uint32_t i = 0; i < keys.size(); ++i) {
    constexpr size_t kAhead = 16;  // The table of a large scan is far larger than any cache.
    __builtin_prefetch(&seen[slot_of(std::min(i + kAhead, keys.size() - 1))]);
    size_t slot = slot_of(i);
    while (seen[slot] != 0 && seen[slot] != keys[i]) slot = (slot + 1) & (seen.size() - 1);
    if (seen[slot] == 0) rows.push_back(i);
    seen[slot] = keys[i];
  }
  return rows;
}

// Searches for the side of cubes that leaves from one to one and a half times `wanted` rows.
std::vector<uint32_t> ThinnedTo(const PointSet& scan, double wanted) {
  constexpr int kMostPasses = 12;
  std::vector<uint32_t> best = OneInEachCube(scan, 0);
  double side = Extent(scan) / std::sqrt(wanted);
  for (int pass = 0; pass < kMostPasses && static_cast<double>(best.size()) > 1.5 * wanted;
       ++pass) {
    std::vector<uint32_t> rows = OneInEachCube(scan, side);
    const double excess = static_cast<double>(rows.size()) / wanted;
    if (excess >= 1 && rows.size() < best.size()) best = std::move(rows);
    side *= std::sqrt(excess / 1.2);  // Exact for a surface, and it converges for a solid.
  }
  return best;
}

}  // namespace

Sites FindSites(const PointSet& scan, size_t count, double gap) {
  Sites sites;
  sites.rows = count > 0 ? ThinnedTo(scan, kSitesASample * static_cast<double>(count + 64))
                         : OneInEachCube(scan, gap / std::sqrt(kSitesASample));
  // Neighbours in space become neighbours in memory.
  std::vector<uint32_t> order = ZOrder(scan.Only(sites.rows), 3);
  for (uint32_t& site : order) site = sites.rows[site];
  sites.rows = std::move(order);
  sites.positions = scan.Only(sites.rows);
  sites.extents.assign(sites.rows.size(), 1);
  if (sites.rows.size() == 1) return sites;

  // The reach of four times as many neighbours is the root of four as long, by the dimension.
  const Neighbours tree({Geometry::kFlat, 3}, sites.positions);
  const size_t neighbours = std::min(kNeighbours, sites.rows.size() - 1);
  std::vector<double> growths(sites.rows.size());
  ParallelFor(sites.rows.size(), 512, [&](size_t i) {
    const std::vector<Neighbour> nearest = tree.Nearest(sites.positions[i], neighbours + 1);
    sites.extents[i] = std::max(nearest.back().distance, 1e-90);
    growths[i] =
        std::log(sites.extents[i] / std::max(nearest[(neighbours + 3) / 4].distance, 1e-90));
  });
  const double growth =
      std::accumulate(growths.begin(), growths.end(), 0.0) / static_cast<double>(growths.size());
  sites.dimension = static_cast<int>(std::clamp(std::round(std::log(4) / growth), 1.0, 3.0));
  const Space flat = {Geometry::kFlat, sites.dimension};
  for (double& extent : sites.extents) {
    extent = flat.BallVolume(extent) / static_cast<double>(neighbours);
  }
  return sites;
}

}  // namespace nesots
