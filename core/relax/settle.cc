// Forces are blind to anything finer than a spacing. So they leave a sample in the middle of a
// target that is thinner than that, and may leave one on the dark side of a sharp edge.
#include "core/relax/settle.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "core/base/parallel.h"

namespace nesots {
namespace {

// A sample's cube holds the mass of one, at the density where it lies. With less than this, it lies
// on the dark side of an edge.
constexpr float kDimmest = 0.7;

// Steps along each axis whose multiples spread evenly, alone and together.
constexpr Vec3 kEvenSteps = {0.6180339887498949, 0.4142135623730950, 0.7320508075688772};

// One sample's search for its place.
class Search {
 public:
  Search(const Atlas& atlas, const Swarm& swarm, size_t block, size_t lane, const Box& room,
         const Random& random)
      : atlas_(atlas),
        swarm_(swarm),
        block_(block),
        lane_(lane),
        room_(room),
        pack_(swarm.packs()[block]),
        seed_(swarm.seeds()[block]->seeds[lane]),
        spacing_(pack_.SpacingOf(lane)),
        random_(random.Fork(seed_.row)) {
    Random shifts = random;
    for (int k = 0; k < 3; ++k) {
      const double turns =
          shifts.Uniform() + static_cast<double>(seed_.row % (1 << 30)) * kEvenSteps[k];
      cube_[k] = turns - std::floor(turns);
    }
  }

  // Where the target is thin, takes the position across it from a point that is drawn there.
  [[nodiscard]] Position Thickened(std::span<const Atom> atoms) {
    constexpr float kThin = 0.055;  // A variance, in squared spacings.
    const Offset at = pack_.at.Get(lane_);
    const auto way_to = [&](const Atom& atom) -> Eigen::Vector4f {
      return Eigen::Vector4f((1 / spacing_ * (atom.at - at)).data());
    };
    float mass = 1e-30;
    Eigen::Vector4f sum = Eigen::Vector4f::Zero();
    Eigen::Matrix4f products = Eigen::Matrix4f::Zero();
    for (const Atom& atom : atoms) {
      const Eigen::Vector4f way = way_to(atom);
      const float weight = atom.mass * std::max(1 - way.squaredNorm() / 3, 0.0F);
      mass += weight;
      sum += weight * way;
      products += weight * way * way.transpose();
    }
    // With the variance v along a direction, this keeps 1 / (1 + (v / kThin)^4) of a way along it.
    Eigen::Matrix4d spread =
        ((products - sum / mass * sum.transpose()) / (mass * kThin)).cast<double>();
    spread *= spread;
    const Eigen::Matrix4f across =
        (Eigen::Matrix4d::Identity() + spread * spread).inverse().cast<float>();
    const auto flat = static_cast<float>(4 - atlas_.facts().dimension);
    if (mass < 1 || across.trace() < flat + 0.1F) return pack_.PositionOf(lane_);

    // One of the atoms beside the sample, by their masses.
    const Atom* chosen = atoms.data();
    float beside = 0;
    for (const Atom& atom : atoms) {
      const Eigen::Vector4f way = way_to(atom);
      const float weight = atom.mass * std::max(0.25F - (way - across * way).squaredNorm(), 1e-9F);
      if (random_.Uniform() * (beside += weight) < weight) chosen = &atom;
    }
    const std::optional<Site> drawn = DrawnAt(*chosen, chosen->at, chosen->mass);
    if (!drawn) return pack_.PositionOf(lane_);
    Offset way = (drawn->position - pack_.PositionOf(lane_)).As<float>();
    Eigen::Map<Eigen::Vector4f>(way.data()) = across * Eigen::Vector4f(way.data());
    return pack_.PositionOf(lane_) + way.As<double>();
  }

  // The place near a site at which the cube of the sample's gap holds most mass.
  [[nodiscard]] PointSet Best(const Site& first) {
    constexpr int kTries = 20;
    constexpr float kFurthest = 0.5;  // In spacings.
    std::vector<Site> sites;
    for (int k = 0; k < kTries; ++k) {
      Offset way = {};
      for (int axis = 0; axis <= atlas_.facts().dimension; ++axis)
        way[axis] = static_cast<float>(random_.Normal());
      way = Across(way, atlas_.NormalAt(first));
      const float length = kFurthest * spacing_ * (static_cast<float>(k) + 0.01F) / kTries;
      Site site = first;
      if (atlas_.Move(site, first.position + (length / Norm(way) * way).As<double>()))
        sites.push_back(site);
    }
    std::vector<float> densities(sites.size());
    const PointSet places = atlas_.PlacesOf(sites, densities);
    std::pair<float, uint32_t> best = {0, 0};
    for (uint32_t k = 0; k < sites.size(); ++k) {
      if (densities[k] == 0 || !room_.Holds(sites[k].position)) continue;
      const float mass = std::min(densities[k] * atlas_.VolumeOf(spacing_), 1.0F);
      best = std::max(best, {mass * atlas_.VolumeOf(GapAt(sites[k])), k});
      if (best.first > 0.6F) break;  // As at a gap of 0.72 of a hexagonal lattice's.
    }
    return best.first > 0 ? places.Only({&best.second, 1}) : InNearestAtom(first);
  }

 private:
  // To the nearest other sample, in spacings and up to one.
  [[nodiscard]] float GapAt(const Site& site) const {
    const Offset at = (site.position - pack_.origin).As<float>();
    float least = spacing_ * spacing_;
    for (const Link& link : swarm_.blocks()[block_].links) {
      const Pack& pack = swarm_.packs()[link.pack];
      for (size_t k = 0; k < pack.size; ++k) {
        if ((link.pack == block_ && k == lane_) || (link.strangers[k] >> lane_ & 1) != 0) continue;
        least = std::min(least, Square(link.ToHere(pack.at.Get(k)) - at));
      }
    }
    return std::sqrt(least) / spacing_ + 1e-3F;
  }

  [[nodiscard]] PointSet InNearestAtom(const Site& site) const {
    constexpr float kFineMass = 1.0 / 64;
    const Offset at = (site.position - pack_.origin).As<float>();
    std::vector<Atom> atoms = swarm_.seeds()[block_]->AtomsAround();
    std::ranges::sort(atoms, {}, [&](const Atom& atom) { return Square(atom.at - at); });
    for (const Atom& atom : atoms) {
      float density = 0;
      if (const auto drawn = DrawnAt(atom, at, kFineMass))
        return atlas_.PlacesOf({&*drawn, 1}, {&density, 1});
    }
    throw TooConcentrated(atlas_.facts().count);
  }

  // Halves the atom's piece towards a position, until it has so little mass, and draws a point in
  // it. If that has no density, the halving goes on towards the denser side, and so away from the
  // edge.
  [[nodiscard]] std::optional<Site> DrawnAt(const Atom& atom, const Offset& towards,
                                            float mass) const {
    const Position goal = pack_.origin + towards.As<double>();
    for (Piece piece = swarm_.seeds()[block_]->strata->PieceOf(atom); piece.mass > 0;) {
      const std::optional<std::array<Piece, 2>> halves = atlas_.Halves(piece);
      const bool light = piece.mass < 1.5 * mass;
      if (light || !halves) {
        const Site site = atlas_.SiteIn(piece, cube_);
        float density = 0;
        (void)atlas_.PlacesOf({&site, 1}, {&density, 1});
        if (density > 0) return site;
        if (!halves) break;
      }
      piece = std::ranges::min(*halves, {}, [&](const Piece& half) {
        if (half.mass == 0) return HUGE_VAL;
        return light ? -half.mass / half.volume : Square(half.centre - goal);
      });
    }
    return std::nullopt;
  }

  const Atlas& atlas_;
  const Swarm& swarm_;
  size_t block_;
  size_t lane_;
  const Box& room_;
  const Pack& pack_;
  const Seed& seed_;
  float spacing_;
  Random random_;
  Vec3 cube_;  // Rows that follow each other draw points that are far apart.
};

}  // namespace

PointSet Settle(const Atlas& atlas, const Swarm& swarm, std::span<const uint32_t> blocks,
                const Box& room, Random random) {
  constexpr size_t kBlocksATask = 32;
  // Only where a spacing has grown by so much may the target be thin.
  constexpr float kThinGrowth = 1.15;
  std::vector<size_t> firsts = {0};
  for (const uint32_t block : blocks) firsts.push_back(firsts.back() + swarm.packs()[block].size);
  PointSet all(firsts.back(), atlas.facts().place_width);
  ParallelBlocks(blocks.size(), kBlocksATask, [&](size_t begin, size_t end) {
    std::array<Site, kBlocksATask * kBlockSize> sites;
    std::array<bool, sites.size()> unstopped;
    std::array<float, sites.size()> densities;
    const auto for_each_sample = [&](const auto& body) {
      for (size_t k = begin; k < end; ++k) {
        const Pack& pack = swarm.packs()[blocks[k]];
        for (size_t lane = 0; lane < pack.size; ++lane)
          body(blocks[k], pack, lane, firsts[k] - firsts[begin] + lane);
      }
    };
    for_each_sample([&](size_t index, const Pack& pack, size_t lane, size_t i) {
      const Swarm::Block& block = swarm.blocks()[index];
      const SeedBlock& seeds = *swarm.seeds()[index];
      const bool thin =
          block.rough && pack.SpacingOf(lane) > kThinGrowth * seeds.seeds[lane].bare_spacing;
      sites[i] = {pack.charts[lane], pack.origin + block.anchors.Get(lane).As<double>()};
      unstopped[i] = atlas.Move(
          sites[i],
          thin ? Search(atlas, swarm, index, lane, room, random).Thickened(seeds.AtomsAround())
               : pack.PositionOf(lane));
    });
    const size_t count = firsts[end] - firsts[begin];
    const PointSet places =
        atlas.PlacesOf(std::span(sites).first(count), std::span(densities).first(count));
    std::ranges::copy(places.coordinates(), all[firsts[begin]].data());
    for_each_sample([&](size_t index, const Pack& pack, size_t lane, size_t i) {
      const bool bright = swarm.blocks()[index].rough
                              ? densities[i] * atlas.VolumeOf(pack.SpacingOf(lane)) >= kDimmest
                              : densities[i] > 0;
      if (unstopped[i] && bright && room.Holds(sites[i].position)) return;
      const PointSet best = Search(atlas, swarm, index, lane, room, random).Best(sites[i]);
      std::ranges::copy(best[0], all[firsts[begin] + i].begin());
    });
  });
  return all;
}

}  // namespace nesots
