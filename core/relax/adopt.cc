#include "core/relax/adopt.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "core/base/groups.h"
#include "core/base/parallel.h"
#include "core/relax/strata.h"

namespace nesots {
namespace {

template <int kWidth>
using Given = std::vector<std::optional<ChartPoint<kWidth>>>;

// The same point in the chart of the tile that has the nearest node.
template <int kWidth>
ChartPoint<kWidth> InOwnTile(const Atlas<kWidth>& atlas, const ChartPoint<kWidth>& point) {
  ChartPoint<kWidth> best = {point.tile, point.place, atlas.tiles[point.tile].spacing};
  float nearest = INFINITY;
  for (const Link<kWidth>& link : atlas.tiles[point.tile].links) {
    const Tile<kWidth>& tile = atlas.tiles[link.tile];
    const Place<kWidth> place = link.ToThere(point.place);
    if (Square(place) > tile.radius * tile.radius) continue;
    for (size_t node = 0; node < tile.nodes.size(); ++node) {
      const float square = Square(tile.nodes[node].place - place);
      if (square >= nearest) continue;
      nearest = square;
      best = {link.tile, place, tile.spacing};
    }
  }
  return best;
}

// Whether runs of tiles of every size hold their due with less than a third of the variance of
// white noise. The smallest are large enough that blue noise passes.
template <int kWidth>
bool IsBalanced(const Atlas<kWidth>& atlas, const Groups& by_tile, size_t count) {
  const auto samples = static_cast<double>(count);
  double size = atlas.dimension == 2 ? 32 : 128;
  do {
    double squares = 0;
    double mass = 0;
    double held = 0;
    for (size_t tile = 0; tile < atlas.tiles.size(); ++tile) {
      mass += atlas.tiles[tile].mass;
      held += static_cast<double>(by_tile[tile].size());
      if (mass < std::min(size, samples / 4) && tile + 1 < atlas.tiles.size()) continue;
      squares += (held - mass) * (held - mass);
      mass = held = 0;
    }
    if (squares > samples / 3) return false;
    size *= 4;
  } while (size < samples);
  return true;
}

// Each centre goes to the nearest free point of its tile, or else to any that is left.
template <int kWidth>
std::vector<ChartPoint<kWidth>> MovedToStrata(const Given<kWidth>& given, const Groups& by_tile,
                                              std::span<const ChartPoint<kWidth>> centres) {
  constexpr size_t kMostTried = 64;  // In a tile that holds a crowd, any point is near enough.
  std::vector<ChartPoint<kWidth>> samples(given.size());
  std::vector<bool> moved(given.size());
  std::vector<ChartPoint<kWidth>> vacant;
  for (const ChartPoint<kWidth>& centre : centres) {
    const std::span<const uint32_t> rows = by_tile[centre.tile];
    std::pair<float, uint32_t> nearest = {INFINITY, 0};
    for (const uint32_t row : rows.first(std::min(rows.size(), kMostTried))) {
      if (!moved[row]) nearest = std::min(nearest, {Square(given[row]->place - centre.place), row});
    }
    if (std::isinf(nearest.first)) {
      vacant.push_back(centre);
      continue;
    }
    samples[nearest.second] = centre;
    moved[nearest.second] = true;
  }
  auto next = vacant.begin();
  for (const uint32_t row : by_tile.members()) {
    if (!moved[row]) samples[row] = *next++;
  }
  return samples;
}

// Hands out the centres of strata, each time the one around which the blur of the centres exceeds
// that of the samples by most: the kernel herding of Chen, Welling and Smola 2010.
template <int kWidth>
class Vacancies {
 public:
  Vacancies(const Atlas<kWidth>& atlas, std::span<const ChartPoint<kWidth>> centres,
            const Given<kWidth>& given)
      : atlas_(atlas), centres_(centres), balances_(atlas.tiles.size()) {
    for (const auto& centre : centres) balances_[centre.tile].push_back({centre.place, 1});
    for (const auto& point : given) {
      if (point) balances_[point->tile].push_back({point->place, -1});
    }
    std::vector<Bid> bids(centres.size());
    ParallelFor(bids.size(), 256, [&](size_t i) { bids[i] = BidOf(i); });
    bids_ = std::priority_queue<Bid>({}, std::move(bids));
  }

  // A bid only ever falls, so the highest wins if it still leads once it is renewed.
  ChartPoint<kWidth> Take() {
    while (true) {
      const Bid bid = BidOf(bids_.top().second);
      bids_.pop();
      if (!bids_.empty() && bid < bids_.top()) {
        bids_.push(bid);
        continue;
      }
      const ChartPoint<kWidth> centre = centres_[bid.second];
      balances_[centre.tile].push_back({centre.place, -1});
      return centre;
    }
  }

 private:
  using Bid = std::pair<float, uint32_t>;  // The mass to spare, and the centre.

  [[nodiscard]] Bid BidOf(uint32_t index) const {
    constexpr float kReach = 2.5;  // In spacings: wide enough to see mass, not just gaps.
    const auto& [tile, place, spacing] = centres_[index];
    const float reach = kReach * spacing;
    float spare = 0;
    for (const Link<kWidth>& link : atlas_.tiles[tile].links) {
      const Place<kWidth> there = link.ToThere(place);
      const float furthest = reach + atlas_.tiles[link.tile].radius;
      if (Square(there) > furthest * furthest) continue;
      for (const Speck<kWidth>& speck : balances_[link.tile]) {
        const float near = std::max(1 - Square(speck.place - there) / (reach * reach), 0.0F);
        spare += speck.mass * (near * near) * (near * near);
      }
    }
    return {spare, index};
  }

  const Atlas<kWidth>& atlas_;
  std::span<const ChartPoint<kWidth>> centres_;
  std::vector<std::vector<Speck<kWidth>>> balances_;  // By tile: centres, less samples.
  std::priority_queue<Bid> bids_;
};

}  // namespace

template <int kWidth>
Start<kWidth> Adopt(const Atlas<kWidth>& atlas, Given<kWidth> given, size_t count, size_t pinned,
                    Random random) {
  constexpr float kShake = 0.005;  // In spacings. It parts points that coincide.
  ParallelFor(given.size(), 256, [&](size_t row) {
    if (!given[row]) return;
    Random own = random.Fork(0).Fork(row);
    given[row] = Shaken(atlas, InOwnTile(atlas, *given[row]), row < pinned ? 0 : kShake, own);
  });
  auto [centres, drifts] = StratumCentres(atlas, count, random.Fork(1));
  if (given.size() == count && pinned == 0) {
    const size_t nowhere = atlas.tiles.size();
    const Groups by_tile(nowhere + 1, count,
                         [&](size_t row) { return given[row] ? given[row]->tile : nowhere; });
    if (!IsBalanced(atlas, by_tile, count)) {
      return {MovedToStrata<kWidth>(given, by_tile, centres), std::move(drifts)};
    }
  }

  given.resize(count);
  std::optional<Vacancies<kWidth>> vacancies;
  std::vector<ChartPoint<kWidth>> samples(count);
  for (size_t row = 0; row < count; ++row) {
    if (!given[row] && !vacancies) vacancies.emplace(atlas, centres, given);
    samples[row] = given[row] ? *given[row] : vacancies->Take();
    if (row % 4096 == 0) ThrowIfStopRequested();
  }
  return {std::move(samples), std::vector<Place<kWidth>>(atlas.tiles.size())};
}

template Start<2> Adopt(const Atlas<2>&, Given<2>, size_t, size_t, Random);
template Start<3> Adopt(const Atlas<3>&, Given<3>, size_t, size_t, Random);
template Start<4> Adopt(const Atlas<4>&, Given<4>, size_t, size_t, Random);

}  // namespace nesots
