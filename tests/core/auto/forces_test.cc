// The vector code of the relaxation, against its formulas in doubles.
#include "core/relax/forces.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace nesots {
namespace {

constexpr Kernel kKernel = {.sigma = 0.8, .reach = 5, .core = {1.1, 2}, .cohesion = 0.5};
constexpr Core kOfStrangers = {0.9, 3};

double BellAt(double square) {
  return std::pow(std::max(1 - square / (2 * kBellPower * 0.8 * 0.8), 0.0), kBellPower);
}

double CoreAt(double square, const Core& core) {
  return core.hardness * std::pow(std::max(1 - square / (core.radius * core.radius), 0.0), 3);
}

// A block and one beside it, which is mirrored, lacks a member and has a stranger.
class Forces : public testing::TestWithParam<bool> {
 protected:
  Forces() {
    Random random(1);
    for (Pack& pack : packs_) {
      pack.size = kBlockSize;
      for (size_t lane = 0; lane < kBlockSize; ++lane) {
        pack.weights[lane] = static_cast<float>(1 + random.Uniform());
        for (int axis = 0; axis < (GetParam() ? 4 : 3); ++axis) {
          pack.at[axis][lane] = static_cast<float>(0.6 * random.Normal());
        }
      }
    }
  }

  Vicinity Around() { return {packs_[0], packs_, links_, GetParam()}; }

  // `strength` takes the squared distance, the two weights, and whether the point is a stranger.
  template <typename Strength>
  void ExpectSums(const Force& found, const Strength& strength) const {
    for (size_t lane = 0; lane < kBlockSize; ++lane) {
      Position sum = {};
      for (const Link& link : links_) {
        const Pack& pack = packs_[link.pack];
        for (size_t k = 0; k < kBlockSize; ++k) {
          if ((link.members >> k & 1) == 0) continue;
          const Position way = (packs_[0].at.Get(lane) - link.ToHere(pack.at.Get(k))).As<double>();
          sum += strength(Square(way), packs_[0].weights[lane], pack.weights[k],
                          (link.strangers[k] >> lane & 1) != 0) *
                 way;
        }
      }
      EXPECT_LT(Norm(found.force.Get(lane).As<double>() - sum), 1e-4) << lane;
    }
  }

  std::array<Pack, 2> packs_ = {};
  std::array<Link, 2> links_ = {
      {{{}, 0, 1, 0xFF, 0xFF}, {{{0.3, -0.2, 0.1}}, 1, -1, 0xFF, 0xF7, {0, 0xDF}}}};
};

INSTANTIATE_TEST_SUITE_P(OnThreeAxesAndFour, Forces, testing::Bool());

TEST_P(Forces, TheSmoothPushGoesByBothSpacings) {
  Force push = {};
  FindSmoothPush(Around(), kKernel, push);
  ExpectSums(push, [](double square, double own, double other, bool /*strange*/) {
    return BellAt(square * (own + other) / 2) + CoreAt(square * (own + other) / 2, kKernel.core);
  });
}

TEST_P(Forces, AStrangerPushesOnlyByItsCore) {
  Force push = {};
  FindPush(Around(), kKernel, kOfStrangers, push);
  ExpectSums(push, [](double square, double own, double other, bool strange) {
    const double narrow = square * std::max(own, other);
    return strange ? CoreAt(narrow, kOfStrangers)
                   : BellAt(square * own) + CoreAt(narrow, kKernel.core);
  });
}

TEST_P(Forces, NodesPullByTheirMassesAndStrangersNotAtAll) {
  Pull pull = {};
  FindPull(Around(), kKernel, pull);
  ExpectSums(pull, [](double square, double own, double mass, bool strange) {
    return strange ? 0 : mass * (BellAt(square * own) + CoreAt(square * own, {1.1, 0.5}));
  });
}

}  // namespace
}  // namespace nesots
