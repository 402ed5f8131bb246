// Forces are blind to anything finer than a spacing. So they leave a sample in the middle of a
// target that is thinner than that, and may leave one on the dark side of a sharp edge.
#include "core/relax/settle.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <ranges>

#include "core/base/parallel.h"

namespace nesots {
namespace {

// A sample's cube holds the mass of one, at the density where it lies. With less than this, it lies
// on the dark side of an edge.
constexpr float kDimmest = 0.7;
// With more than this, it may have come among much denser samples, which do not make way for it.
constexpr float kBrightest = 2.5;

// Steps along each axis whose multiples spread evenly, alone and together.
constexpr Vec3 kEvenSteps = {0.6180339887498949, 0.4142135623730950, 0.7320508075688772};

// In spacings. A narrow corner may look thin, and yet have no room for a sample to move across it.
constexpr float kLeastGap = 0.65;

// What the samples of a cell settle in.
struct Scene {
  const Atlas& atlas;
  const Swarm& swarm;
  const Box& room;
  Random random;
  std::vector<Vectors> at;  // By block, where they are so far.

  void Put(size_t block, size_t lane, const Site& site) {
    at[block].Set(lane, (site.position - swarm.packs()[block].origin).As<float>());
  }
};

// One sample's search for its place.
class Search {
 public:
  Search(const Scene& scene, size_t block, size_t lane)
      : atlas_(scene.atlas),
        swarm_(scene.swarm),
        scene_(scene),
        block_(block),
        lane_(lane),
        pack_(swarm_.packs()[block]),
        seed_(swarm_.seeds()[block]->seeds[lane]),
        spacing_(pack_.SpacingOf(lane)),
        random_(scene.random.Fork(seed_.row)) {
    Random shifts = scene.random;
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
    return pack_.PositionOf(lane_) + way.As<double>();
  }

  // The site near this one at which the cube of the sample's gap holds most mass.
  [[nodiscard]] Site Best(const Site& first) {
    constexpr float kPoor = 0.45;  // As at a gap of 0.62 of a hexagonal lattice's.
    std::pair<float, Site> best = {0, {}};
    Consider(Nearby(first), best);
    if (best.first < kPoor) Consider(InNearestAtoms(first), best);
    if (best.first == 0) throw TooConcentrated(atlas_.facts().count);
    return best.second;
  }

  // To the nearest other sample, in spacings and up to one.
  [[nodiscard]] float GapAt(const Site& site) const {
    const Offset at = (site.position - pack_.origin).As<float>();
    float least = spacing_ * spacing_;
    for (const Link& link : swarm_.blocks()[block_].links) {
      for (size_t k = 0; k < swarm_.packs()[link.pack].size; ++k) {
        if ((link.pack == block_ && k == lane_) || (link.strangers[k] >> lane_ & 1) != 0) continue;
        least = std::min(least, Square(link.ToHere(scene_.at[link.pack].Get(k)) - at));
      }
    }
    return std::sqrt(least) / spacing_ + 1e-3F;
  }

 private:
  void Consider(std::span<const Site> sites, std::pair<float, Site>& best) const {
    constexpr float kGood = 0.6;  // As at a gap of 0.72.
    std::vector<float> densities(sites.size());
    (void)atlas_.PlacesOf(sites, densities);
    for (size_t k = 0; k < sites.size() && best.first < kGood; ++k) {
      if (densities[k] == 0) continue;
      const float mass = std::clamp(densities[k] * atlas_.VolumeOf(spacing_), 1e-20F, 1.0F);
      const float merit = mass * atlas_.VolumeOf(GapAt(sites[k]));
      if (merit > best.first) best = {merit, sites[k]};
    }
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
          scene_.room.Holds(site.position)) {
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
  const Scene& scene_;
  size_t block_;
  size_t lane_;
  const Pack& pack_;
  const Seed& seed_;
  float spacing_;
  Random random_;
  Vec3 cube_;  // Rows that follow each other draw points that are far apart.
};

// Where a sample came down, if it may have to move again.
struct Landing {
  uint32_t block;
  uint32_t lane;
  size_t row;  // Among the settled samples.
  Site site = {};
  bool thin = false;  // It was moved across a thin target.
  bool fits = false;  // It is in its room, and on neither a border nor the dark side of an edge.
};

// Writes the places of these blocks' samples from a row on, and returns those in doubt.
std::vector<Landing> Land(Scene& scene, std::span<const uint32_t> blocks, size_t first,
                          PointSet& all) {
  constexpr float kThinGrowth = 1.07;  // Only where a spacing has so grown may the target be thin.
  const Atlas& atlas = scene.atlas;
  std::vector<Landing> landings;
  std::vector<Site> sites;
  landings.reserve(blocks.size() * kBlockSize);
  sites.reserve(landings.capacity());
  for (const uint32_t index : blocks) {
    const Pack& pack = scene.swarm.packs()[index];
    const Swarm::Block& block = scene.swarm.blocks()[index];
    const SeedBlock& seeds = *scene.swarm.seeds()[index];
    for (uint32_t lane = 0; lane < pack.size; ++lane) {
      const bool thin =
          block.rough && pack.SpacingOf(lane) > kThinGrowth * seeds.seeds[lane].bare_spacing;
      const Position goal =
          thin ? Search(scene, index, lane).Thickened(seeds.AtomsAround()) : pack.PositionOf(lane);
      Site site = {pack.charts[lane], pack.origin + block.anchors.Get(lane).As<double>()};
      const bool fits = atlas.Move(site, goal) && scene.room.Holds(site.position);
      scene.Put(index, lane, site);
      landings.push_back(
          {index, lane, first + sites.size(), site, goal != pack.PositionOf(lane), fits});
      sites.push_back(site);
    }
  }
  std::vector<float> densities(sites.size());
  std::ranges::copy(atlas.PlacesOf(sites, densities).coordinates(), all[first].data());
  std::vector<Landing> doubtful;
  for (Landing& landing : landings) {
    const float spacing = scene.swarm.packs()[landing.block].SpacingOf(landing.lane);
    const float mass = densities[landing.row - first] * atlas.VolumeOf(spacing);
    landing.fits &= scene.swarm.blocks()[landing.block].rough ? mass >= kDimmest : mass > 0;
    if (!landing.fits || landing.thin || mass > kBrightest) doubtful.push_back(landing);
  }
  return doubtful;
}

}  // namespace

PointSet Settle(const Atlas& atlas, const Swarm& swarm, std::span<const uint32_t> blocks,
                const Box& room, Random random) {
  constexpr size_t kBlocksATask = 32;
  std::vector<size_t> firsts = {0};
  for (const uint32_t block : blocks) firsts.push_back(firsts.back() + swarm.packs()[block].size);
  PointSet all(firsts.back(), atlas.facts().place_width);
  Scene scene = {atlas, swarm, room, random, std::vector<Vectors>(swarm.packs().size())};
  std::ranges::transform(swarm.packs(), scene.at.begin(), &Pack::at);

  std::vector<std::vector<Landing>> doubtful(blocks.size() / kBlocksATask + 1);
  ParallelBlocks(blocks.size(), kBlocksATask, [&](size_t begin, size_t end) {
    doubtful[begin / kBlocksATask] =
        Land(scene, blocks.subspan(begin, end - begin), firsts[begin], all);
  });

  // One after the other, so that no two choose the same gap.
  for (const Landing& landing : doubtful | std::views::join) {
    Search search(scene, landing.block, landing.lane);
    if (landing.fits && search.GapAt(landing.site) > kLeastGap) continue;
    const Site site = search.Best(landing.site);
    scene.Put(landing.block, landing.lane, site);
    float density = 0;
    const PointSet place = atlas.PlacesOf({&site, 1}, {&density, 1});
    std::ranges::copy(place[0], all[landing.row].begin());
  }
  return all;
}

}  // namespace nesots
