#include "core/relax/strata.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/atlas/condense.h"
#include "core/base/parallel.h"
#include "core/mesh/apportion.h"

namespace nesots {
namespace {

// A tile, and how a walk came to it.
template <int kWidth>
struct Visit {
  uint32_t tile;
  uint32_t from;            // An earlier visit,
  const Link<kWidth>* way;  // and its link to this tile; null at the start of a part.
};

// The tiles as a depth-first walk along the links meets them.
template <int kWidth>
std::vector<Visit<kWidth>> WalkOf(const Atlas<kWidth>& atlas) {
  std::vector<Visit<kWidth>> walk;
  std::vector<bool> met(atlas.tiles.size());
  std::vector<std::pair<uint32_t, uint32_t>> path;  // Visits, each with its next link.
  const auto enter = [&](const Visit<kWidth>& visit) {
    if (met[visit.tile]) return;
    met[visit.tile] = true;
    path.emplace_back(walk.size(), 0);
    walk.push_back(visit);
  };
  for (uint32_t first = 0; first < met.size(); ++first) {
    for (enter({first, 0, nullptr}); !path.empty();) {
      const uint32_t at = path.back().first;
      const uint32_t next = path.back().second++;
      const std::vector<Link<kWidth>>& links = atlas.tiles[walk[at].tile].links;
      next < links.size() ? enter({links[next].tile, at, &links[next]}) : path.pop_back();
    }
  }
  return walk;
}

// The first sample of each tile, and their end. What rounding takes from one tile goes to the next
// on the walk, so it stays nearby along the surface and never adds up.
template <int kWidth>
std::vector<size_t> FirstSamples(const Atlas<kWidth>& atlas, std::span<const Visit<kWidth>> walk,
                                 size_t count, Random random) {
  std::vector<double> masses(walk.size());
  for (size_t k = 0; k < walk.size(); ++k) masses[k] = atlas.tiles[walk[k].tile].mass;
  const std::vector<size_t> shares = Apportion(masses, count, random);
  std::vector<size_t> firsts(walk.size() + 1);
  for (size_t k = 0; k < walk.size(); ++k) firsts[walk[k].tile + 1] = shares[k];
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  return firsts;
}

// The drifts that this rounding makes: each step of the walk carries the excess of all beyond it.
template <int kWidth>
std::vector<Place<kWidth>> DriftsOf(const Atlas<kWidth>& atlas, std::span<const Visit<kWidth>> walk,
                                    std::span<const size_t> firsts) {
  std::vector<Place<kWidth>> drifts(walk.size());
  std::vector<double> excesses(walk.size());
  for (size_t k = walk.size(); k-- > 0;) {
    const auto [index, from, way] = walk[k];
    if (way == nullptr) continue;
    const Tile<kWidth>& tile = atlas.tiles[index];
    const Tile<kWidth>& before = atlas.tiles[walk[from].tile];
    excesses[k] += static_cast<double>(firsts[index + 1] - firsts[index]) - tile.mass;
    excesses[from] += excesses[k];
    const float half =
        static_cast<float>(excesses[k]) / (2 * std::max(tile.spacing, before.spacing));
    const Place<kWidth> flow = half * (way->ToHere(tile.centroid) - before.centroid);
    drifts[walk[from].tile] += flow;
    drifts[index] += way->TurnedBack(flow);
  }
  return drifts;
}

// A reflection in a random plane. Cuts along its axes favour no direction of the chart.
template <int kWidth>
auto RandomMirror(Random& random) {
  Place<kWidth> normal;
  do {
    for (float& x : normal) x = static_cast<float>(2 * random.Uniform() - 1);
  } while (Square(normal) > 1 || Square(normal) < 1e-3F);
  return [normal, scale = 2 / Square(normal)](const Place<kWidth>& place) {
    return place - scale * Dot(place, normal) * normal;
  };
}

}  // namespace

template <int kWidth>
Start<kWidth> StratumCentres(const Atlas<kWidth>& atlas, size_t count, Random random) {
  // In spacings. Less leaves the layers in which centres lie along the cuts, the more so in space.
  const float shake = atlas.dimension == 2 ? 0.12F : 0.5F;
  const std::vector<Visit<kWidth>> walk = WalkOf(atlas);
  const std::vector<size_t> firsts = FirstSamples<kWidth>(atlas, walk, count, random.Fork(0));
  std::vector<ChartPoint<kWidth>> centres(count);
  ParallelBlocks(atlas.tiles.size(), 32, [&](size_t begin, size_t end) {
    std::vector<Speck<kWidth>> specks;
    for (uint32_t tile = begin; tile < end; ++tile) {
      if (firsts[tile] == firsts[tile + 1]) continue;
      Random own = random.Fork(1).Fork(tile);
      const auto mirror = RandomMirror<kWidth>(own);
      const Nodes<kWidth>& nodes = atlas.tiles[tile].nodes;
      specks.resize(nodes.size());
      for (size_t i = 0; i < nodes.size(); ++i) specks[i] = {mirror(nodes[i].place), nodes[i].mass};
      size_t row = firsts[tile];
      for (const Speck<kWidth>& stratum : Condensed<kWidth>(specks, firsts[tile + 1] - row)) {
        centres[row++] =
            Shaken(atlas, {tile, mirror(stratum.place), atlas.tiles[tile].spacing}, shake, own);
      }
    }
  });
  return {std::move(centres), DriftsOf<kWidth>(atlas, walk, firsts)};
}

template Start<2> StratumCentres(const Atlas<2>&, size_t, Random);
template Start<3> StratumCentres(const Atlas<3>&, size_t, Random);
template Start<4> StratumCentres(const Atlas<4>&, size_t, Random);

}  // namespace nesots
