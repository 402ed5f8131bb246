#include "core/relax/relax.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/base/groups.h"
#include "core/base/lanes.h"
#include "core/base/parallel.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 8192;  // Samples.

// The integral over flat space of the kernel's bell, raised to a power.
float MassUnderBell(double sigma, int power, int dimension) {
  const double half = dimension / 2.0;
  const double exponent = power * kBellPower;
  return static_cast<float>(std::pow(2 * kBellPower * std::numbers::pi * sigma * sigma, half) *
                            std::tgamma(exponent + 1) / std::tgamma(exponent + 1 + half));
}

// The link to the tile whose origin is nearest, of those that have the place well within their rim.
template <int kWidth>
const Link<kWidth>& WayHome(const Atlas<kWidth>& atlas, const Tile<kWidth>& tile,
                            const Place<kWidth>& place) {
  // Parts of a squared radius. Within the first, no other tile is worth the search.
  constexpr float kHeart = 0.3;
  constexpr float kWellWithin = 0.7;
  constexpr float kPenalty = 20;
  const Link<kWidth>* best = tile.links.data();
  if (Square(place) < kHeart * tile.radius * tile.radius) return *best;
  float least = INFINITY;
  for (const Link<kWidth>& link : tile.links) {
    const float square = Square(place - link.origin);
    if (square >= least) continue;
    const float radius = atlas.tiles[link.tile].radius;
    const float remoteness =
        square + kPenalty * std::max(square - kWellWithin * radius * radius, 0.0F);
    best = remoteness < least ? &link : best;
    least = std::min(least, remoteness);
  }
  return *best;
}

// How far the samples around a tile have drifted on average, in spacings. Those of much finer tiles
// count for little, or a sun would outweigh all the sky around it.
template <int kWidth>
Place<kWidth> MeanDrift(const Atlas<kWidth>& atlas, const Tile<kWidth>& tile,
                        std::span<const Place<kWidth>> drifts) {
  constexpr float kWindow = 2.2;  // In spacings, beyond the next tiles.
  const float reach = 2 * tile.radius + kWindow * tile.spacing;
  const float falloff = 1 / (reach * reach);
  const float per_spacing = 1 / tile.spacing;
  Place<kWidth> sum = {};
  float mass = 1;
  for (const Link<kWidth>& link : tile.links) {
    const float near = 1 - falloff * Square(link.origin);
    if (near <= 0) break;
    const Tile<kWidth>& other = atlas.tiles[link.tile];
    const float scale = std::min(other.spacing * per_spacing, 1.0F);
    sum += near * near * scale * link.Turned(drifts[link.tile]);
    mass += near * near * scale * (atlas.dimension == 2 ? scale : scale * scale) * other.mass;
  }
  return 1 / mass * sum;
}

// How the samples of a tile move in one step.
struct Gait {
  float step = 0;  // For a unit force.
  float momentum = 0;
  float recall = 0;  // The part of the mean drift that is taken back.
};

template <int kWidth>
class Relaxation {
 public:
  Relaxation(const Atlas<kWidth>& atlas, const RelaxSettings& settings, Start<kWidth> start,
             size_t pinned)
      : atlas_(atlas),
        settings_(settings),
        pinned_(pinned),
        block_(std::clamp<size_t>(atlas.tiles.size() / 16, 4, 128)),
        due_cover_(MassUnderBell(settings.rough.kernel.sigma, 2, atlas.dimension)),
        samples_(std::move(start.samples)),
        carried_(samples_.size()),
        velocities_(samples_.size()),
        drifts_(std::move(start.drifts)),
        next_drifts_(drifts_.size()) {
    for (int field = 0; field <= kWidth; ++field) {
      swarm_.fields[field].resize(samples_.size() + kLanes);
      next_fields_[field].resize(samples_.size() + kLanes);
    }
    Enlist();
  }

  // One step of heavy-ball descent. Returns the energy.
  double Step(const Gait& plain, const Gait& rough) {
    std::vector<double> energies((atlas_.tiles.size() + block_ - 1) / block_);
    ParallelBlocks(atlas_.tiles.size(), block_, [&](size_t begin, size_t end) {
      double energy = 0;
      for (uint32_t tile = begin; tile < end; ++tile) {
        const bool is_plain = atlas_.tiles[tile].plain;
        const Pushes<kWidth> pushes =
            PushesIn(atlas_, swarm_, tile, (is_plain ? settings_.plain : settings_.rough).kernel);
        energy += Move(tile, pushes, is_plain ? plain : rough);
        if (!is_plain) FitSpacings(tile, pushes);
      }
      energies[begin / block_] = energy;
    });
    std::swap(swarm_.fields, next_fields_);
    std::swap(drifts_, next_drifts_);
    return std::accumulate(energies.begin(), energies.end(), 0.0) /
           static_cast<double>(samples_.size());
  }

  // Moves each sample to the chart of the tile that it is now in.
  void Rehome() {
    WriteBack([&](const Tile<kWidth>& tile, const Place<kWidth>& place) -> auto& {
      return WayHome(atlas_, tile, place);
    });
    Enlist();
  }

  // Each sample stays in the chart in which it came to rest, as links are not exact.
  std::vector<ChartPoint<kWidth>> Finish() && {
    WriteBack([](const Tile<kWidth>& tile, const auto&) -> auto& { return tile.links.front(); });
    return std::move(samples_);
  }

 private:
  // Sorts the samples into the swarm.
  void Enlist() {
    by_tile_ = Groups(atlas_.tiles.size(), samples_.size(),
                      [&](size_t row) { return samples_[row].tile; });
    swarm_.firsts = by_tile_.firsts();
    ParallelFor(samples_.size(), kBlock, [&](size_t i) {
      const uint32_t row = by_tile_.members()[i];
      const auto& [tile, place, spacing] = samples_[row];
      for (int axis = 0; axis < kWidth; ++axis) swarm_.fields[axis][i] = place[axis];
      swarm_.fields[kWidth][i] = next_fields_[kWidth][i] = 1 / (spacing * spacing);
      velocities_[i] = carried_[row];
    });
  }

  template <typename Way>
  void WriteBack(const Way& way) {
    ParallelFor(atlas_.tiles.size(), block_, [&](size_t tile) {
      for (size_t i = swarm_.firsts[tile]; i < swarm_.firsts[tile + 1]; ++i) {
        const uint32_t row = by_tile_.members()[i];
        const Link<kWidth>& link = way(atlas_.tiles[tile], swarm_.PlaceOf(i));
        const Tile<kWidth>& home = atlas_.tiles[link.tile];
        samples_[row] = {link.tile, link.ToThere(swarm_.PlaceOf(i)),
                         home.plain ? home.spacing : swarm_.SpacingOf(i)};
        carried_[row] = link.TurnedBack(velocities_[i]);
      }
    });
  }

  // Forces that act nearby hardly resist a slow drift of all the samples of a region, and each
  // small error of a rough tile's forces feeds one. So the drift is tallied, and taken back.
  float Move(uint32_t index, Pushes<kWidth> pushes, const Gait& gait) {
    constexpr float kLongestMove = 0.3;  // In spacings. Further, a force says little.
    constexpr float kMixing = 0.15;  // Eddies finer than the mean would grow in a tally left alone.
    const Tile<kWidth>& tile = atlas_.tiles[index];
    const bool curved = kWidth > 2 && atlas_.curvature > 0;
    Place<kWidth> drift = drifts_[index];
    Place<kWidth> recall = {};
    if (gait.recall > 0) {
      const Place<kWidth> mean = MeanDrift<kWidth>(atlas_, tile, drifts_);
      recall = -gait.recall * mean;
      drift += kMixing * (tile.mass * mean - drift);
    }
    float energy = 0;
    for (size_t k = 0, i = swarm_.firsts[index]; k < pushes.size(); ++k, ++i) {
      ChartPoint<kWidth> point = {index, swarm_.PlaceOf(i)};
      if (by_tile_.members()[i] >= pinned_) {
        const Place<kWidth> normal = curved ? atlas_.NormalAt(point) : Place<kWidth>{};
        const auto along = [&](const Place<kWidth>& vector) {
          return curved ? vector - Dot(vector, normal) * normal : vector;
        };
        // Velocities are in spacings.
        const float spacing = tile.plain ? tile.spacing : swarm_.SpacingOf(i);
        const Place<kWidth> force = spacing * swarm_.fields[kWidth][i] * along(pushes[k].force);
        Place<kWidth> velocity = gait.momentum * along(velocities_[i]) + gait.step * force;
        if (Square(velocity) > kLongestMove * kLongestMove) {
          velocity = kLongestMove / std::sqrt(Square(velocity)) * velocity;
        }
        velocities_[i] = velocity;
        const Place<kWidth> move = velocity + along(recall);
        point.place += spacing * move;
        if (curved) point.place = atlas_.Projected(point);
        drift += move;
        energy += Square(force);
      }
      ForAxes<kWidth>([&](int axis) { next_fields_[axis][i] = point.place[axis]; });
    }
    next_drifts_[index] = drift;
    return energy;
  }

  // A sample's spacing grows or shrinks until its kernel covers the mass that it would on an even
  // target. That needs no density, and holds beside a sun and on a cable too.
  void FitSpacings(uint32_t tile, Pushes<kWidth> pushes) {
    const float rate = 1.4F / static_cast<float>(atlas_.dimension);  // At 2, in one step.
    const float widest = 2 * atlas_.tiles[tile].spacing;             // Links lead no further.
    for (size_t k = 0, i = swarm_.firsts[tile]; k < pushes.size(); ++k, ++i) {
      const float lack = (due_cover_ - pushes[k].cover) / (due_cover_ + pushes[k].cover);
      const float spacing =
          std::clamp(swarm_.SpacingOf(i) * (1 + rate * lack), 1e-4F * widest, widest);
      next_fields_[kWidth][i] = 1 / (spacing * spacing);
    }
  }

  const Atlas<kWidth>& atlas_;
  const RelaxSettings& settings_;
  size_t pinned_;
  size_t block_;  // The tiles of a task.
  float due_cover_;

  // By row, as of the last `WriteBack`.
  std::vector<ChartPoint<kWidth>> samples_;
  std::vector<Place<kWidth>> carried_;  // Velocities.

  // Tile after tile.
  Groups by_tile_;  // The rows.
  Swarm<kWidth> swarm_;
  typename Swarm<kWidth>::Fields next_fields_;
  std::vector<Place<kWidth>> velocities_;

  // By tile, as in `Start`.
  std::vector<Place<kWidth>> drifts_;
  std::vector<Place<kWidth>> next_drifts_;
};

}  // namespace

template <int kWidth>
std::vector<ChartPoint<kWidth>> Relax(const Atlas<kWidth>& atlas, Start<kWidth> start,
                                      size_t pinned, RelaxSettings settings, Progress& progress) {
  constexpr int kCalmSteps = 3;  // The last ones are short and have no momentum, so samples settle.
  constexpr int kPlainRecalls = 6;  // They undo the start's rounding. More would blur the spectrum.
  constexpr float kRecall = 0.5;    // More would overshoot, as the mean lags a step.
  // The charts of small tiles are true only nearby, and samples leave them sooner.
  const bool small_tiles = start.samples.size() < 6 * atlas.tiles.size();
  const int steps_at_home = small_tiles ? 4 : 12;

  double plain_mass = 0;
  for (const Tile<kWidth>& tile : atlas.tiles) plain_mass += tile.plain ? tile.mass : 0;
  const bool all_rough = 4 * plain_mass < static_cast<double>(start.samples.size());
  if (all_rough) settings.plain = settings.rough;
  const int iterations = settings.plain.iterations;
  settings.rough.step *=
      static_cast<float>(settings.rough.iterations) / static_cast<float>(iterations);

  Relaxation<kWidth> relaxation(atlas, settings, std::move(start), pinned);
  if (all_rough) relaxation.Step({}, {});  // Only fits the spacings.
  for (int done = 0; done < iterations; ++done) {
    const int left = iterations - done;
    if (done > 1 && left % steps_at_home == kCalmSteps % steps_at_home) relaxation.Rehome();
    const auto gait_of = [&](const Dynamics& dynamics, bool recalls) -> Gait {
      const float step = dynamics.step / MassUnderBell(dynamics.kernel.sigma, 1, atlas.dimension);
      const bool calm = left <= kCalmSteps;
      return {calm ? step / 2 : step, calm ? 0 : dynamics.momentum, recalls ? kRecall : 0};
    };
    const double energy = relaxation.Step(gait_of(settings.plain, done < kPlainRecalls),
                                          gait_of(settings.rough, true));
    progress.Advance((done + 1.0) / iterations, energy);
  }
  return std::move(relaxation).Finish();
}

template std::vector<ChartPoint<2>> Relax(const Atlas<2>&, Start<2>, size_t, RelaxSettings,
                                          Progress&);
template std::vector<ChartPoint<3>> Relax(const Atlas<3>&, Start<3>, size_t, RelaxSettings,
                                          Progress&);
template std::vector<ChartPoint<4>> Relax(const Atlas<4>&, Start<4>, size_t, RelaxSettings,
                                          Progress&);

}  // namespace nesots
