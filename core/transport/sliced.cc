#include "core/transport/sliced.h"

#include <tbb/enumerable_thread_specific.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/base/parallel.h"
#include "core/transport/coordinates.h"
#include "core/transport/kernels.h"
#include "core/transport/matching.h"
#include "core/transport/slice_bank.h"

namespace nesots {
namespace {

// The sample-slice pairs of one task: enough to outweigh the cost of handing it to a thread.
constexpr size_t kPairsATask = 8192;

// On the hyperboloid, far above any target. In a target that is wider than floats resolve, rounding
// can drive a sample out there, and it then keeps its start.
constexpr double kRunawayHeight = 1e9;

// Deals the slices of a bank like cards, and shuffles when it runs out.
class Deck {
 public:
  Deck(size_t size, Random random) : cards_(size), random_(random) {
    std::iota(cards_.begin(), cards_.end(), 0);
  }

  uint32_t Deal() {
    dealt_ %= cards_.size();
    std::swap(cards_[dealt_], cards_[dealt_ + random_.Below(cards_.size() - dealt_)]);
    return cards_[dealt_++];
  }

 private:
  std::vector<uint32_t> cards_;
  size_t dealt_ = 0;
  Random random_;
};

// What becomes of a sample that leaves a flat target. The default does nothing.
struct Walls {
  bool slide = false;                                    // See `Solver::Slide`.
  std::vector<std::ranges::min_max_result<float>> ends;  // Of each axis, which turn samples back.
};

class Solver {
 public:
  Solver(const Space& space, const Frame& frame, const SliceBank& bank,
         const SlicedSettings& settings, Random random, const PointSet& start, Walls walls = {})
      : space_(space),
        frame_(frame),
        bank_(bank),
        settings_(settings),
        walls_(std::move(walls)),
        random_(random.Fork(0)),
        deck_(bank.size(), random),
        points_(frame.Enter(start)),
        velocities_(start.size(), points_.width()),
        slices_(settings.slices),
        targets_(settings.slices),
        shifts_(start.size(), settings.slices) {}

  void Run(Progress& progress, PointSet& result) {
    const double iterations = settings_.iterations;
    for (int done = 0; done < settings_.iterations; ++done) {
      if (walls_.slide) Slide();
      DealBatch();
      const double energy = MatchBatch(progress);
      const double step = settings_.step * (1 - done / iterations);
      settings_.accepts ? MoveWhereAccepted(step) : Move(step);
      TurnBack();
      progress.Advance((done + 1) / iterations, energy);
    }
    std::vector<double> place(space_.width());
    for (size_t i = 0; i < result.size(); ++i) {
      frame_.Leave(points_, i, place);
      if (space_.curvature() < 0 && !(place.back() < kRunawayHeight)) continue;
      std::ranges::copy(place, result[i].begin());
    }
  }

 private:
  // Slices see a periodic box as a bounded one. If its density is even, sliding all points around
  // it changes nothing but where the seams lie, and so no seam shows.
  void Slide() {
    for (size_t k = 0; k < space_.periods.size(); ++k) {
      const auto period = static_cast<float>(space_.periods[k]);
      const auto shift = static_cast<float>(random_.Uniform()) * period;
      for (float& x : std::span(points_[k], Padded(points_.size()))) {
        x += shift;
        x -= period * std::nearbyint(x / period);
      }
    }
  }

  // Slices hardly see a corner, and in high dimensions many samples would end outside.
  void TurnBack() {
    for (size_t k = 0; k < walls_.ends.size(); ++k) {
      const auto [low, high] = walls_.ends[k];
      for (float& x : std::span(points_[k], Padded(points_.size()))) {
        x = std::clamp(2 * std::clamp(x, low, high) - x, low, high);
      }
    }
  }

  void DealBatch() {
    for (size_t l = 0; l < slices_.size(); ++l) {
      const uint32_t index = deck_.Deal();
      slices_[l] = bank_.slice(index);
      targets_[l] = bank_.target(index);
    }
  }

  // Returns the batch's estimate of the squared sliced Wasserstein distance.
  double MatchBatch(const Progress& progress) {
    std::vector<double> costs(slices_.size());
    const size_t block = std::max<size_t>(kPairsATask / points_.size(), 1);
    ParallelBlocks(slices_.size(), block, [&](size_t begin, size_t end) {
      progress.ThrowIfCancelled();
      Matcher& matcher = matchers_.local();
      for (size_t l = begin; l < end; ++l) {
        Project(space_.geometry, slices_[l], points_, shifts_[l]);
        costs[l] = matcher.Match(targets_[l], points_.size(), shifts_[l]);
      }
    });
    return std::accumulate(costs.begin(), costs.end(), 0.0) / static_cast<double>(costs.size());
  }

  void Move(double step) {
    const Batch batch = {space_.geometry,
                         slices_,
                         shifts_,
                         settings_.median,
                         static_cast<float>(settings_.momentum),
                         static_cast<float>(step)};
    ParallelBlocks(
        Padded(points_.size()), Padded(2 * kPairsATask / slices_.size() + 1),
        [&](size_t begin, size_t end) { Advect(batch, begin, end, velocities_, points_); });
  }

  void MoveWhereAccepted(double step) {
    const Axes before = points_;
    Move(step);
    std::vector<double> place(space_.width());
    for (size_t i = 0; i < points_.size(); ++i) {
      frame_.Leave(points_, i, place);
      if (settings_.accepts(i, place)) continue;
      for (size_t k = 0; k < points_.width(); ++k) {
        points_[k][i] = before[k][i];
        velocities_[k][i] = 0;
      }
    }
  }

  Space space_;
  const Frame& frame_;
  const SliceBank& bank_;
  const SlicedSettings& settings_;
  Walls walls_;
  Random random_;
  Deck deck_;
  Axes points_;
  Axes velocities_;
  std::vector<Slice> slices_;
  std::vector<SliceTarget> targets_;
  Axes shifts_;
  tbb::enumerable_thread_specific<Matcher> matchers_;
};

// A bank holds no slice that would never be dealt.
size_t BankSize(const SlicedSettings& settings) {
  const size_t dealt = static_cast<size_t>(settings.iterations) * settings.slices;
  return std::clamp<size_t>(dealt, 1, settings.bank);
}

void SolveFlat(const Measure& target, const SlicedSettings& settings, Random random,
               Progress& progress, PointSet& points) {
  const Space& space = target.space();
  const Frame frame(space, target.Cover(settings.cover, random.Fork(2)));
  Walls walls = {.slide = target.IsSeamless()};
  if (!walls.slide) walls.ends.assign(space.dimension, {INFINITY, -INFINITY});
  const auto draw = [&](size_t run) {
    Axes cover = frame.Enter(target.Draw(settings.cover, random.Fork(2).Fork(run)));
    for (size_t k = 0; k < walls.ends.size(); ++k) {
      const auto [low, high] = std::ranges::minmax(std::span(cover[k], cover.size()));
      walls.ends[k] = {std::min(walls.ends[k].min, low), std::max(walls.ends[k].max, high)};
    }
    return cover;
  };
  const SliceBank bank(space, BankSize(settings), random.Fork(0), draw, points.size(), progress);
  Solver(space, frame, bank, settings, random.Fork(1), points, walls).Run(progress, points);
}

}  // namespace

void SolveSliced(const Measure& target, const SlicedSettings& settings, Random random,
                 Progress& progress, PointSet& points) {
  if (points.size() == 0) return;
  const Space& space = target.space();
  if (space.curvature() == 0) {
    SolveFlat(target, settings, random, progress, points);
  } else if (!target.IsHomogeneous()) {
    SolveSliced(space, target.Cover(settings.cover, random.Fork(2)), settings, random, progress,
                points);
  } else {
    const Frame frame(space);
    const SliceBank bank(space, BankSize(settings), random.Fork(0));
    Solver(space, frame, bank, settings, random.Fork(1), points).Run(progress, points);
  }
}

void SolveSliced(const Space& space, const WeightedPoints& target, const SlicedSettings& settings,
                 Random random, Progress& progress, PointSet& points) {
  if (points.size() == 0 || target.points.size() == 0) return;
  const Frame frame(space, target);
  const SliceBank bank(space, BankSize(settings), random.Fork(0), frame.Enter(target.points),
                       target.masses, points.size(), progress);
  Solver(space, frame, bank, settings, random.Fork(1), points).Run(progress, points);
}

}  // namespace nesots
