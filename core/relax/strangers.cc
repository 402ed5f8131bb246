#include "core/relax/strangers.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace nesots {
namespace {

// The surface is unfolded this many spacings beyond the samples, where forces have all but ended.
constexpr float kBeyond = 2.1;
// An unfolding tears where the surface curves. So a point that it reaches is a stranger only if
// the cosine between their normals is also under this, and the way to it is so many times the
// straight one.
constexpr float kFacingAway = 0.1;
constexpr float kDetour = 1.6;
constexpr float kDetourSlack = 0.3;  // In spacings.
// Round a pipe an unfolding is cut open. So it serves only the samples whose normals have more than
// this cosine with that at its origin.
constexpr float kSameSide = 0.7;

// Of these lanes, the one that is nearest to their mean.
size_t CentralLane(const Pack& own, unsigned lanes) {
  Offset sum = {};
  for (unsigned rest = lanes; rest != 0; rest &= rest - 1)
    sum += own.at.Get(std::countr_zero(rest));
  const Offset mean = 1 / static_cast<float>(std::popcount(lanes)) * sum;
  std::pair<float, size_t> nearest = {INFINITY, std::countr_zero(lanes)};
  for (unsigned rest = lanes; rest != 0; rest &= rest - 1) {
    const size_t lane = std::countr_zero(rest);
    nearest = std::min(nearest, {Square(own.at.Get(lane) - mean), lane});
  }
  return nearest.second;
}

// The samples of a block that lie together on one unfolding.
class Company {
 public:
  Company(const Atlas& atlas, const Pack& own, unsigned waiting, Sheet& sheet)
      : atlas_(atlas), own_(own), sheet_(sheet) {
    const size_t central = CentralLane(own, waiting);
    float furthest = 0;
    for (unsigned rest = waiting; rest != 0; rest &= rest - 1) {
      furthest = std::max(furthest, Norm(own.at.Get(std::countr_zero(rest)) - own.at.Get(central)));
    }
    const float spacing = own.SpacingOf(central);
    const Offset facing = atlas.NormalAt(own.SiteOf(central));
    sheet.Unfold(own.SiteOf(central), furthest + kBeyond * spacing);
    for (unsigned rest = waiting; rest != 0; rest &= rest - 1) {
      const size_t lane = std::countr_zero(rest);
      if (!sheet.Reaches(own.charts[lane])) continue;
      flat_[lane] = sheet.Flat(own.SiteOf(lane));
      normals_.Set(lane, atlas.NormalAt(own.SiteOf(lane)));
      const bool beside = Norm(flat_[lane]) < furthest + 0.7F * spacing &&
                          Dot(normals_.Get(lane), facing) > kSameSide;
      if (lane == central || beside) lanes_ |= 1 << lane;
    }
  }

  [[nodiscard]] unsigned lanes() const { return lanes_; }

  // The lanes to which a point is a stranger.
  [[nodiscard]] unsigned StrangeTo(uint32_t chart, const Offset& at) const {
    if (!sheet_.Reaches(chart)) return lanes_;
    const Site site = {chart, own_.origin + at.As<double>()};
    const Offset normal = atlas_.NormalAt(site);
    unsigned facing_away = 0;
    for (size_t lane = 0; lane < kBlockSize; ++lane) {
      const float cosine = normals_[0][lane] * normal[0] + normals_[1][lane] * normal[1] +
                           normals_[2][lane] * normal[2];
      facing_away |= static_cast<unsigned>(cosine < kFacingAway) << lane;
    }
    facing_away &= lanes_;
    if (facing_away == 0) return 0;
    const Offset flat = sheet_.Flat(site);
    unsigned strange = 0;
    for (; facing_away != 0; facing_away &= facing_away - 1) {
      const size_t lane = std::countr_zero(facing_away);
      const float longest =
          kDetour * Norm(at - own_.at.Get(lane)) + kDetourSlack * own_.SpacingOf(lane);
      strange |= static_cast<unsigned>(Square(flat - flat_[lane]) > longest * longest) << lane;
    }
    return strange;
  }

 private:
  const Atlas& atlas_;
  const Pack& own_;
  const Sheet& sheet_;
  unsigned lanes_ = 0;
  std::array<Offset, kBlockSize> flat_ = {};
  Vectors normals_ = {};
};

}  // namespace

void FindStrangers(const Atlas& atlas, const Pack& own, std::span<const Linked> all, Sheet& sheet) {
  for (unsigned waiting = (1 << own.size) - 1; waiting != 0;) {
    const Company company(atlas, own, waiting, sheet);
    waiting &= ~company.lanes();
    for (const auto& [links, packs] : all) {
      for (Link& link : links) {
        const Pack& pack = packs[link.pack];
        for (size_t k = 0; k < pack.size; ++k) {
          link.strangers[k] |= (link.members >> k & 1) == 0
                                   ? company.lanes()
                                   : company.StrangeTo(pack.charts[k], link.ToHere(pack.at.Get(k)));
        }
      }
    }
  }
}

}  // namespace nesots
