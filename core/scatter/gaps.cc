// Farthest-point sampling among the places of ever finer draws.
#include "core/scatter/gaps.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>
#include <vector>

#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"

namespace nesots {
namespace {

// So many candidates to a sample find a gap's centre to within a tenth of a spacing.
constexpr size_t kCandidatesASample = 32;
constexpr size_t kFewestCandidates = 1 << 12;
constexpr size_t kMostCandidates = 1 << 22;
// Wide gaps come in clusters, and filling all of one would show. So a gap counts for as little as
// this beside another newcomer, and in full once it is a newcomer's share of the mass away.
constexpr double kLeastRoom = 0.6;

struct Candidate {
  uint32_t place;
  double gap;
  double needed;
  double scale;     // One over the local spacing, up to a factor.
  double room = 1;  // Less beside another newcomer.

  [[nodiscard]] double Score() const { return gap >= needed && gap > 0 ? gap * scale * room : 0; }
};

}  // namespace

void FillFrom(const Target& target, const Places& places, size_t count, const NeededGap& needed,
              Placement& placement) {
  const PointSet positions = target.Positions(places);
  const std::vector<double> densities = target.Densities(places);
  const PointSet samples = target.Positions(placement.places);
  const Neighbours sample_tree(target.space(), samples);
  std::vector<Candidate> candidates(places.size());
  ParallelFor(places.size(), 1024, [&](size_t i) {
    if (densities[i] == 0) return;
    candidates[i] = {static_cast<uint32_t>(i), sample_tree.Nearest(positions[i]).distance,
                     needed(densities[i]), std::pow(densities[i], 1.0 / target.dimension())};
  });
  std::erase_if(candidates, [](const Candidate& each) { return each.Score() == 0; });
  // Only the best can have their turn.
  const size_t useful = 4 * kCandidatesASample * (count - samples.size());
  if (candidates.size() > useful) {
    std::ranges::nth_element(candidates, candidates.begin() + static_cast<int64_t>(useful), {},
                             [](const Candidate& each) { return -each.Score(); });
    candidates.resize(useful);
  }

  const auto missing = static_cast<double>(count - samples.size());
  PointSet sites(0, positions.width());
  std::priority_queue<std::pair<double, uint32_t>> queue;
  for (const Candidate& candidate : candidates) {
    queue.emplace(candidate.Score(), sites.size());
    sites.Append(positions[candidate.place]);
  }
  const Neighbours site_tree(target.space(), sites);
  const auto take_best = [&](size_t /*turn*/) {
    if (queue.empty() || placement.places.size() == count) return;
    const auto [score, best] = queue.top();
    queue.pop();
    if (const double now = candidates[best].Score(); now < score) {
      if (now > 0) queue.emplace(now, best);
      return;
    }
    placement.places.Append(places[candidates[best].place]);
    const double apart = std::pow(missing, -1.0 / target.dimension()) / candidates[best].scale;
    const double reach = std::max({candidates[best].gap, candidates[best].needed, apart});
    for (const auto [site, distance] : site_tree.Within(sites[best], reach)) {
      Candidate& near = candidates[site];
      near.gap = std::min(near.gap, distance);
      near.room = std::min(near.room, std::lerp(kLeastRoom, 1.0, distance / apart));
    }
  };
  // In blocks on this thread, between which a cancellation is heard.
  while (!queue.empty() && placement.places.size() < count) ParallelFor(1024, 1024, take_best);
}

size_t MostCandidates(size_t samples) {
  return std::max(std::clamp(kCandidatesASample * samples, kFewestCandidates, kMostCandidates),
                  samples);
}

void FillGaps(const Target& target, size_t count, const NeededGap& needed, Random random,
              Placement& placement, const DrawPlaces& draw_places) {
  const auto most = [&] { return MostCandidates(placement.places.size()); };
  const size_t missing = count - std::min(count, placement.places.size());
  size_t draw =
      std::max({kCandidatesASample * missing, placement.places.size() / 16, kFewestCandidates});
  while (placement.places.size() < count) {
    draw = std::min(draw, most());
    const Random own = random.Fork(draw);
    FillFrom(target, draw_places ? draw_places(draw, own) : target.Draw(draw, own), count, needed,
             placement);
    if (2 * draw > most()) break;
    draw *= 4;
  }
  if (!placement.origins.empty()) placement.origins.resize(placement.places.size());
}

}  // namespace nesots
