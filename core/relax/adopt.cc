#include "core/relax/adopt.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "core/base/parallel.h"
#include "core/relax/pack.h"

namespace nesots {
namespace {

using Blocks = std::span<const SeedBlock* const>;
// The samples that lie among the strata of each block, and last those that lie in none.
using Guests = std::vector<std::vector<Seed>>;

// Whether two sites are likely to be on the same side of the same sheet.
bool AreAlike(const Atlas& atlas, const Site& a, const Site& b) {
  return atlas.facts().curvature > 0 || (atlas.PartOf(a.chart) == atlas.PartOf(b.chart) &&
                                         Dot(atlas.NormalAt(a), atlas.NormalAt(b)) > -0.5F);
}

// Each given place joins the block of the nearest stratum.
Guests Host(const Atlas& atlas, Blocks strata, std::span<const Pack> packs, const PointSet& given) {
  constexpr float kFurthest = 2.5;  // In spacings.
  std::vector<BallTree<4>::Ball> balls;
  Box bounds;
  for (const Pack& pack : packs) {
    balls.push_back(BallAround(pack, kFurthest));
    bounds.Include({balls.back().centre}, balls.back().radius);
  }
  const BallTree<4> tree(std::move(balls));
  std::vector<std::pair<size_t, Seed>> found(given.size(), {strata.size(), {}});
  ParallelFor(given.size(), 256, [&](size_t row) {
    const Site site = atlas.SiteOf(given[row]);
    float nearest = INFINITY;
    atlas.ForEachCopy({site.position, site.position}, bounds, 0, [&](const Copy& copy) {
      tree.ForEachMeeting({copy.Of(site.position), 0}, [&](uint32_t block) {
        const Offset at = (copy.Of(site.position) - packs[block].origin).As<float>();
        for (size_t lane = 0; lane < packs[block].size; ++lane) {
          const Seed& seed = strata[block]->seeds[lane];
          const float apart = AreAlike(atlas, site, packs[block].SiteOf(lane)) ? 0 : seed.spacing;
          const float distance = Norm(seed.at - at) + apart;
          if (distance >= std::min(nearest, kFurthest * seed.spacing)) continue;
          nearest = distance;
          found[row] = {block, {at, at, site.chart, seed.spacing, seed.bare_spacing}};
        }
      });
    });
    found[row].second.row = row;
  });
  Guests guests(strata.size() + 1);
  for (const auto& [block, seed] : found) guests[block].push_back(seed);
  return guests;
}

// Whether runs of blocks of every size hold their due with less than a third of the variance of
// white noise. The smallest are large enough that blue noise passes.
bool IsBalanced(const Atlas& atlas, Blocks strata, const Guests& guests) {
  const auto samples = static_cast<double>(atlas.facts().count);
  double size = atlas.facts().dimension == 2 ? 32 : 128;
  do {
    double squares = 0;
    double due = 0;
    double held = 0;
    for (size_t block = 0; block < strata.size(); ++block) {
      due += strata[block]->size;
      held += static_cast<double>(guests[block].size());
      if (due < std::min(size, samples / 4) && block + 1 < strata.size()) continue;
      squares += (held - due) * (held - due);
      due = held = 0;
    }
    if (squares > samples / 3) return false;
    size *= 4;
  } while (size < samples);
  return true;
}

// Each stratum takes the row of the nearest free guest of its block, or else any that is left.
Guests MovedToStrata(Blocks strata, Guests guests) {
  Guests moved(guests.size());
  std::vector<Seed*> vacant;
  for (size_t block = 0; block < strata.size(); ++block) {
    moved[block].assign(strata[block]->seeds.begin(),
                        strata[block]->seeds.begin() + strata[block]->size);
    for (Seed& seed : moved[block]) {
      const auto nearest = std::ranges::min_element(
          guests[block], {}, [&](const Seed& guest) { return Square(guest.at - seed.at); });
      if (nearest == guests[block].end()) {
        vacant.push_back(&seed);
        continue;
      }
      seed.row = nearest->row;
      guests[block].erase(nearest);
    }
  }
  auto next = vacant.begin();
  for (const std::vector<Seed>& left : guests) {
    for (const Seed& guest : left) (*next++)->row = guest.row;
  }
  return moved;
}

// Hands out the centres of strata, each time the one around which the blur of the centres exceeds
// that of the samples by most: the kernel herding of Chen, Welling and Smola 2010.
void FillVacancies(const Atlas& atlas, Blocks strata, std::span<const Pack> packs,
                   std::span<const uint64_t> rows, Guests& guests) {
  constexpr float kReach = 2.5;  // In spacings: wide enough to see mass, not just gaps.
  std::vector<const Pack*> all;
  for (const Pack& pack : packs) all.push_back(&pack);
  const LinkTable links = Linker(atlas, packs).From(all, kReach + 1);
  using Bid = std::pair<float, size_t>;  // The mass to spare, and the lane among all.
  const auto bid_of = [&](size_t index) -> Bid {
    const auto [block, lane] = std::pair(index / kBlockSize, index % kBlockSize);
    if (lane >= strata[block]->size) return {-INFINITY, index};
    const Seed& centre = strata[block]->seeds[lane];
    float spare = 0;
    const auto add = [&](const Link& link, std::span<const Seed> seeds, float mass) {
      for (const Seed& seed : seeds) {
        const float reach = kReach * centre.spacing;
        const float near = 1 - Square(link.ToHere(seed.at) - centre.at) / (reach * reach);
        if (near > 0 && AreAlike(atlas, {centre.chart}, {seed.chart}))
          spare += mass * near * near * near * near;
      }
    };
    for (const Link& link : links.of_blocks[index / kBlockSize]) {
      add(link, std::span(strata[link.pack]->seeds).first(strata[link.pack]->size), 1);
      add(link, guests[link.pack], -1);
    }
    return {spare, index};
  };
  std::vector<Bid> first_bids(strata.size() * kBlockSize);
  ParallelFor(first_bids.size(), 256, [&](size_t index) { first_bids[index] = bid_of(index); });
  std::priority_queue<Bid> bids({}, std::move(first_bids));
  // A bid only ever falls, so the highest wins if it still leads once it is renewed.
  for (auto row = rows.begin(); row != rows.end();) {
    ThrowIfStopRequested();
    const Bid bid = bid_of(bids.top().second);
    bids.pop();
    if (!bids.empty() && bid < bids.top()) {
      bids.push(bid);
      continue;
    }
    const size_t block = bid.second / kBlockSize;
    guests[block].emplace_back(strata[block]->seeds[bid.second % kBlockSize]).row = *row++;
  }
}

}  // namespace

std::vector<SeedBlock> Adopt(const Atlas& atlas, Blocks strata, const PointSet& given,
                             size_t pinned) {
  const size_t count = atlas.facts().count;
  std::vector<Pack> packs;
  for (const SeedBlock* block : strata) packs.push_back(PackOf(*block));
  Guests guests = Host(atlas, strata, packs, given);
  if (given.size() == count && pinned == 0 && !IsBalanced(atlas, strata, guests)) {
    guests = MovedToStrata(strata, std::move(guests));
  }
  std::vector<uint64_t> rows;
  for (const Seed& seed : guests.back()) {
    if (seed.row >= pinned) rows.push_back(seed.row);
  }
  for (size_t row = given.size(); row < count; ++row) rows.push_back(row);
  if (!rows.empty()) FillVacancies(atlas, strata, packs, rows, guests);

  std::vector<SeedBlock> blocks;
  for (size_t block = 0; block < strata.size(); ++block) {
    for (size_t k = 0; k < guests[block].size(); ++k) {
      if (k % kBlockSize == 0) blocks.emplace_back(*strata[block]).size = 0;
      blocks.back().seeds[blocks.back().size++] = guests[block][k];
    }
  }
  return blocks;
}

}  // namespace nesots
