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
    constexpr float kLeastGap = 0.55;  // A narrow corner may look thin, and have no room to spare.
    constexpr float kThin = 0.055;     // A variance, in squared spacings.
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
    const Atom* chosen = nullptr;
    float beside = 0;
    for (const Atom& atom : atoms) {
      const Eigen::Vector4f way = way_to(atom);
      const float weight = atom.mass * (0.25F - (way - across * way).squaredNorm());
      if (weight <= 0 || way.squaredNorm() > 0.4F) continue;
      beside += weight;
      if (random_.Uniform() * beside < weight) chosen = &atom;
    }
    if (chosen == nullptr) return pack_.PositionOf(lane_);
    const std::optional<Site> drawn = DrawnAt(*chosen, chosen->at, chosen->mass);
    if (!drawn) return pack_.PositionOf(lane_);
    Offset way = (drawn->position - pack_.PositionOf(lane_)).As<float>();
    Eigen::Map<Eigen::Vector4f>(way.data()) = across * Eigen::Vector4f(way.data());
    const Position moved = pack_.PositionOf(lane_) + way.As<double>();
    return GapAt({0, moved}, {}) > kLeastGap ? moved : pack_.PositionOf(lane_);
  }

  // The site near the sample's at which the cube of its gap holds most mass. `mates` are the sites
  // of its block, where others may have moved already.
  [[nodiscard]] Site Best(std::span<const Site> mates) {
    constexpr float kPoor = 0.35;  // As at a gap of 0.55 of a hexagonal lattice's.
    std::pair<float, Site> best = {0, {}};
    Consider(Nearby(mates[lane_]), mates, best);
    if (best.first < kPoor) Consider(InNearestAtoms(mates[lane_]), mates, best);
    if (best.first == 0) throw TooConcentrated(atlas_.facts().count);
    return best.second;
  }

 private:
  void Consider(std::span<const Site> sites, std::span<const Site> mates,
                std::pair<float, Site>& best) const {
    constexpr float kGood = 0.6;  // As at a gap of 0.72.
    std::vector<float> densities(sites.size());
    (void)atlas_.PlacesOf(sites, densities);
    for (size_t k = 0; k < sites.size() && best.first < kGood; ++k) {
      if (densities[k] == 0) continue;
      const float mass = std::clamp(densities[k] * atlas_.VolumeOf(spacing_), 1e-20F, 1.0F);
      const float merit = mass * atlas_.VolumeOf(GapAt(sites[k], mates));
      if (merit > best.first) best = {merit, sites[k]};
    }
  }

  // To the nearest other sample, in spacings and up to one.
  [[nodiscard]] float GapAt(const Site& site, std::span<const Site> mates) const {
    const Offset at = (site.position - pack_.origin).As<float>();
    float least = spacing_ * spacing_;
    for (const Link& link : swarm_.blocks()[block_].links) {
      const Pack& pack = swarm_.packs()[link.pack];
      const bool own = link.pack == block_ && Square(link.offset) == 0;
      for (size_t k = 0; k < pack.size; ++k) {
        if ((own && k == lane_) || (link.strangers[k] >> lane_ & 1) != 0) continue;
        const Offset other = own && !mates.empty() ? (mates[k].position - pack_.origin).As<float>()
                                                   : link.ToHere(pack.at.Get(k));
        least = std::min(least, Square(other - at));
      }
    }
    return std::sqrt(least) / spacing_ + 1e-3F;
  }

  // Sites at random, ever further from this one.
  [[nodiscard]] std::vector<Site> Nearby(const Site& first) {
    constexpr int kTries = 20;
    constexpr float kFurthest = 0.5;  // In spacings.
    std::vector<Site> sites;
    for (int k = 0; k < kTries; ++k) {
      Offset way = {};
      for (int axis = 0; axis <= atlas_.facts().dimension; ++axis) {
        way[axis] = static_cast<float>(random_.Normal());
      }
      way = Across(way, atlas_.NormalAt(first));
      const float length = kFurthest * spacing_ * (static_cast<float>(k) + 0.01F) / kTries;
      Site site = first;
      if (atlas_.Move(site, first.position + (length / Norm(way) * way).As<double>()) &&
          room_.Holds(site.position)) {
        sites.push_back(site);
      }
    }
    return sites;
  }

  // Sites that have some density, from the block's atoms that are nearest to this one.
  [[nodiscard]] std::vector<Site> InNearestAtoms(const Site& site) {
    constexpr float kFineMass = 1.0 / 16;
    constexpr size_t kWanted = 12;
    const Offset at = (site.position - pack_.origin).As<float>();
    std::vector<Atom> atoms = swarm_.seeds()[block_]->AtomsAround();
    std::ranges::sort(atoms, {}, [&](const Atom& atom) { return Square(atom.at - at); });
    std::vector<Site> sites;
    for (size_t k = 0; k < atoms.size() && sites.size() < kWanted; ++k) {
      if (const auto drawn = DrawnAt(atoms[k], atoms[k].at, kFineMass)) sites.push_back(*drawn);
    }
    return sites;
  }

  // Halves the atom's piece towards a position, until it has so little mass, and draws a point in
  // it. If that has no density, it tries again in one of the halves, which it draws by their
  // masses.
  [[nodiscard]] std::optional<Site> DrawnAt(const Atom& atom, const Offset& towards, float mass) {
    const Position goal = pack_.origin + towards.As<double>();
    Vec3 cube = cube_;
    for (Piece piece = swarm_.seeds()[block_]->strata->PieceOf(atom); piece.mass > 0;) {
      const std::optional<std::array<Piece, 2>> halves = atlas_.Halves(piece);
      const bool light = piece.mass < 1.5 * mass;
      if (light || !halves) {
        const Site site = atlas_.SiteIn(piece, cube);
        float density = 0;
        (void)atlas_.PlacesOf({&site, 1}, {&density, 1});
        if (density > 0) return site;
        if (!halves) break;
        for (double& coordinate : cube) coordinate = random_.Uniform();
      }
      const auto& [first, second] = *halves;
      if (light || first.mass == 0 || second.mass == 0) {
        piece = random_.Uniform() * (first.mass + second.mass) < first.mass ? first : second;
      } else {
        piece = Square(first.centre - goal) <= Square(second.centre - goal) ? first : second;
      }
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
  constexpr float kThinGrowth = 1.07;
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
      const std::span mates = std::span(sites).subspan(i - lane, pack.size);
      sites[i] = Search(atlas, swarm, index, lane, room, random).Best(mates);
      const PointSet best = atlas.PlacesOf({&sites[i], 1}, {&densities[i], 1});
      std::ranges::copy(best[0], all[firsts[begin] + i].begin());
    });
  });
  return all;
}

}  // namespace nesots
