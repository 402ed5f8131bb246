#include "core/relax/swarm.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/base/parallel.h"
#include "core/relax/strangers.h"

namespace nesots {
namespace {

constexpr size_t kBlocksATask = 32;
// Links lead this many spacings further than forces, since samples move and their spacings grow.
constexpr float kLinkSlack = 0.9;
constexpr float kLeash = 1;    // In spacings. A sample that got further would outrun its links.
constexpr int kCalmSteps = 3;  // The last ones are short and have no momentum, so samples settle.
// A bell so wide that the start's samples look even under it, unless a border or a jump is near.
constexpr Kernel kSurvey = {.sigma = 0.95, .reach = 2.95};

// The integral over flat space of the kernel's bell, raised to a power.
float MassUnderBell(const Kernel& kernel, int power, int dimension) {
  const double sigma = kernel.sigma;
  const double half = dimension / 2.0;
  const double exponent = power * kernel.power;
  return static_cast<float>(std::pow(2 * kernel.power * std::numbers::pi * sigma * sigma, half) *
                            std::tgamma(exponent + 1) / std::tgamma(exponent + 1 + half));
}

// Members and pulls are found anew before these steps. Samples move most in the first.
bool Renews(int done, bool rough) {
  if (rough && done < 6) return done == 0 || done == 2 || done == 5;
  return done == 0 || done % 6 == 3;
}

// Samples are brought back to the target the more often, the sooner they would leave it.
bool Lands(int done, const Swarm::Block& block, float curvature) {
  if (block.folded) return true;
  if (block.rough || curvature > 0.05F) return done % 3 == 1;
  return block.bent ? done % 8 == 4 : done % 24 == 16;
}

// Packs of the nodes that stand for the mass of a block's strata.
std::vector<Pack> NodesOf(const SeedBlock& block, float nodes_a_sample) {
  std::vector<Atom> atoms = block.AtomsAround();
  const auto wanted = static_cast<uint32_t>(nodes_a_sample * static_cast<float>(block.size));
  // Condensing only a few more would add more error than it saves time.
  if (2 * atoms.size() > 3 * wanted) atoms = Condensed(atoms, wanted);
  std::vector<Pack> packs((atoms.size() + kBlockSize - 1) / kBlockSize, {.origin = block.origin});
  for (size_t k = 0; k < packs.size() * kBlockSize; ++k) {
    const Atom& atom = atoms[k < atoms.size() ? k : k - k % kBlockSize];
    Pack& pack = packs[k / kBlockSize];
    pack.at.Set(k % kBlockSize, atom.at);
    pack.weights[k % kBlockSize] = atom.mass;
    pack.charts[k % kBlockSize] = block.strata->PieceOf(atom).chart;
    pack.size += k < atoms.size() ? 1 : 0;
  }
  return packs;
}

}  // namespace

Swarm::Swarm(const Atlas& atlas, const Recipe& recipe, const Start& start, Random random)
    : atlas_(atlas),
      recipe_(recipe),
      start_(start),
      seeds_(start.given.empty() ? start.strata : start.given),
      four_axes_(atlas.HasFourAxes()),
      due_cover_(MassUnderBell(recipe.rough.kernel, 2, atlas.facts().dimension)),
      survey_cover_(MassUnderBell(kSurvey, 1, atlas.facts().dimension)),
      packs_(seeds_.size()),
      blocks_(seeds_.size()),
      outlines_(seeds_.size()) {
  ParallelFor(blocks_.size(), 8 * kBlocksATask, [&](size_t index) {
    Pack& pack = packs_[index] = PackOf(*seeds_[index]);
    Block& block = blocks_[index];
    if (atlas.facts().seamless) pack.weights.fill(1);
    for (size_t lane = 0; lane < pack.size; ++lane) {
      const Seed& seed = seeds_[index]->seeds[lane];
      block.anchors.Set(lane, seed.anchor);
      block.motion.normals.Set(lane, atlas.NormalAt(pack.SiteOf(lane)));
      block.motion.spacings[lane] = seed.row >= start.pinned ? pack.SpacingOf(lane) : 0;
    }
    outlines_[index] = OutlineOf(pack, block.motion.normals);
  });
  LinkSamples();
  MeasureDepths();
  SurveyAll();
  ParallelFor(blocks_.size(), kBlocksATask, [&](size_t index) { Shake(index, random); });
}

Swarm::Outline Swarm::OutlineOf(const Pack& pack, const Vectors& normals) const {
  Outline outline = {.size = static_cast<float>(pack.size), .part = atlas_.PartOf(pack.charts[0])};
  for (size_t lane = 0; lane < pack.size; ++lane) outline.normal += normals.Get(lane);
  outline.normal = 1 / outline.size * outline.normal;
  outline.spacing =
      std::sqrt(kBlockSize / std::accumulate(pack.weights.begin(), pack.weights.end(), 0.0F));
  outline.spread = std::sqrt(std::max(1 - Square(outline.normal), 0.0F));
  return outline;
}

bool Swarm::IsOwn(size_t block) const {
  const uint64_t row = seeds_[block]->seeds[0].row;
  return row >= start_.own.first && row < start_.own.end;
}

// Links are made anew before these steps, unless few are left. Given points may have far to go.
bool Swarm::Relinks(int done) const {
  if (!start_.given.empty()) return done % 6 == 0;
  const int few = atlas_.facts().dimension == 2 ? 6 : 4;
  return done == 0 || (done % 12 == 8 && iterations_ - done > few);
}

void Swarm::LinkSamples() {
  std::vector<const Pack*> all(packs_.size());
  std::ranges::transform(packs_, all.begin(), [](const Pack& pack) { return &pack; });
  const float reach =
      std::max(recipe_.smooth.kernel.reach, recipe_.rough.kernel.reach) + kLinkSlack;
  links_ = Linker(atlas_, packs_).From(all, std::max(reach, kSurvey.reach));
  for (size_t index = 0; index < blocks_.size(); ++index)
    blocks_[index].links = links_.of_blocks[index];
}

// Shortest paths, by sweeps to and fro.
void Swarm::MeasureDepths() {
  std::vector<uint32_t> margin;
  for (uint32_t index = 0; index < blocks_.size(); ++index) {
    if (IsOwn(index)) continue;
    margin.push_back(index);
    blocks_[index].depth = INFINITY;
  }
  for (bool changed = true; std::exchange(changed, false); std::ranges::reverse(margin)) {
    for (const uint32_t index : margin) {
      float& depth = blocks_[index].depth;
      for (const Link& link : blocks_[index].links) {
        if (blocks_[link.pack].depth + 1 >= std::min(depth, recipe_.margin)) continue;
        const float spacing = std::max(outlines_[index].spacing, outlines_[link.pack].spacing);
        const float through =
            blocks_[link.pack].depth + std::max(Norm(link.offset) / spacing, 1.0F);
        changed = changed || through < depth;
        depth = std::min(depth, through);
      }
    }
  }
  for (uint32_t index = 0; index < blocks_.size(); ++index) {
    if (Moves(index)) moving_.push_back(index);
  }
}

void Swarm::SurveyAll() {
  if (atlas_.facts().seamless) return;
  ParallelFor(moving_.size(), kBlocksATask, [&](size_t k) {
    if (!blocks_[moving_[k]].rough) Survey(moving_[k]);
  });
}

// Judges from the samples what the target is like around a block.
void Swarm::Survey(size_t index) {
  constexpr float kMostLopsided = 0.09;  // In spacings, from a sample to the mean of those around.
  constexpr float kMostUneven = 0.1;     // Of the samples under the bell.
  constexpr float kBent = 0.69;          // Distances between unit normals.
  constexpr float kFolded = 1.35;
  constexpr float kLayered = 1.4;
  const Pack& pack = packs_[index];
  Block& block = blocks_[index];
  const Outline& own = outlines_[index];
  float bend = 0;
  float jump = 0;
  bool other_part = false;
  for (const Link& link : block.links) {
    const Outline& other = outlines_[link.pack];
    if (std::popcount(link.members) < 3 && other.size > 2) continue;
    jump = std::max(jump, std::abs(other.spacing - own.spacing));
    if (!atlas_.facts().may_fold) continue;
    bend = std::max(bend, Norm(other.normal - own.normal) + std::max(own.spread, other.spread));
    other_part = other_part || other.part != own.part;
  }

  Force seen = {};
  FindSmoothPush({pack, packs_, block.links, four_axes_}, kSurvey, seen);
  block.layers = 0;
  block.bent = bend > 0.15F;
  block.folded = other_part || bend > kFolded;
  // Only on a surface does the smooth push keep a slope of the density.
  const float most_jump = (atlas_.facts().dimension == 2 ? 0.08F : 1e-3F) * own.spacing;
  block.rough = !start_.given.empty() || block.folded || bend > kBent || jump > most_jump;
  for (size_t lane = 0; lane < pack.size; ++lane) {
    const float cover = seen.cover[lane] / survey_cover_;
    const Offset way = Across(seen.force.Get(lane), block.motion.normals.Get(lane));
    const float most = kMostLopsided * seen.cover[lane];
    block.layers += cover / static_cast<float>(pack.size);
    block.folded = block.folded || cover > kLayered;
    block.rough = block.rough || std::abs(cover - 1) > kMostUneven ||
                  Square(way) * pack.weights[lane] > most * most;
  }
}

void Swarm::Shake(size_t index, Random random) {
  // In spacings. Less leaves the layers in which centres lie along the cuts, the more so in space.
  // Given points need only be parted where they coincide.
  const float of_seeds = atlas_.facts().dimension == 2 ? 0.12 : 0.5;
  const float shake = start_.given.empty() ? of_seeds : 0.005F;
  Pack& pack = packs_[index];
  random = random.Fork(seeds_[index]->seeds[0].row);
  for (size_t lane = 0; lane < pack.size; ++lane) {
    const uint64_t bits = random.Bits();
    Offset way = {};
    for (int axis = 0; axis <= atlas_.facts().dimension; ++axis) {
      way[axis] = static_cast<float>(static_cast<int16_t>(bits >> 16 * axis)) * 0x1p-15F;
    }
    const float size = shake * std::min(seeds_[index]->seeds[lane].bare_spacing,
                                        blocks_[index].motion.spacings[lane]);
    pack.at.Set(lane,
                pack.at.Get(lane) + size * Across(way, blocks_[index].motion.normals.Get(lane)));
  }
  if (blocks_[index].rough || atlas_.facts().curvature > 0) Land(index, pack);
}

// Steps go straight on, and leave a target that curves. This brings the samples back to it.
void Swarm::Land(size_t index, Pack& pack) {
  Block& block = blocks_[index];
  for (size_t lane = 0; lane < pack.size; ++lane) {
    Site site = {pack.charts[lane], pack.origin + block.anchors.Get(lane).As<double>()};
    atlas_.Move(site, pack.PositionOf(lane));
    pack.charts[lane] = site.chart;
    pack.at.Set(lane, (site.position - pack.origin).As<float>());
    block.motion.normals.Set(lane, atlas_.NormalAt(site));
  }
  block.anchors = pack.at;
}

void Swarm::LinkNodes() {
  std::vector<uint32_t> rough;
  std::vector<const Pack*> rough_packs;
  std::vector<uint8_t> needed(start_.strata.size(), start_.given.empty() ? 0 : 1);
  for (const uint32_t index : moving_) {
    if (!blocks_[index].rough) continue;
    rough.push_back(index);
    rough_packs.push_back(&packs_[index]);
    if (!start_.given.empty()) continue;
    for (const Link& link : blocks_[index].links) needed[link.pack] = 1;
  }
  if (rough.empty()) return;
  std::vector<std::vector<Pack>> nodes(needed.size());
  ParallelFor(nodes.size(), kBlocksATask, [&](size_t k) {
    if (needed[k] != 0) nodes[k] = NodesOf(*start_.strata[k], recipe_.nodes);
  });
  size_t total = 0;
  for (const std::vector<Pack>& some : nodes) total += some.size();
  nodes_.clear();
  nodes_.reserve(total);
  for (std::vector<Pack>& some : nodes) {
    nodes_.insert(nodes_.end(), some.begin(), some.end());
    some = std::vector<Pack>();
  }

  node_links_ = Linker(atlas_, nodes_).From(rough_packs, recipe_.rough.kernel.reach + kLinkSlack);
  ParallelBlocks(rough.size(), kBlocksATask / 2, [&](size_t begin, size_t end) {
    const std::unique_ptr<Sheet> sheet = atlas_.MakeSheet();
    for (size_t k = begin; k < end; ++k) {
      Block& block = blocks_[rough[k]];
      block.node_links = node_links_.of_blocks[k];
      if (!block.pull) block.pull = std::make_unique<Pull>();
      if (!block.folded || !sheet) continue;
      FindStrangers(atlas_, *rough_packs[k], {{{block.links, packs_}, {block.node_links, nodes_}}},
                    *sheet);
    }
  });
}

// A sample's spacing grows or shrinks until its kernel covers the mass that it would on an even
// target. That needs no density, and holds beside a sun and on a cable too.
void Swarm::FindMembersAndPull(size_t index, Pack& pack, int fits) {
  constexpr float kMostGrowth = 1.4;  // Links lead no further.
  Block& block = blocks_[index];
  const Kernel& kernel = (block.rough ? recipe_.rough : recipe_.smooth).kernel;
  const float rate = 1.6F / static_cast<float>(atlas_.facts().dimension);  // At 2, in one round.
  for (int round = 0; block.rough && round < fits; ++round) {
    for (size_t lane = 0; lane < kBlockSize && block.pull->cover[0] > 0; ++lane) {
      const size_t own = lane < pack.size ? lane : 0;
      const float cover = block.pull->cover[own];
      const float widest = kMostGrowth * seeds_[index]->seeds[own].spacing;
      const float spacing = std::clamp(
          pack.SpacingOf(lane) * (1 + rate * (due_cover_ - cover) / (due_cover_ + cover)),
          1e-4F * widest, widest);
      pack.weights[lane] = 1 / (spacing * spacing);
      if (block.motion.spacings[lane] > 0) block.motion.spacings[lane] = spacing;
    }
    FindMembers({pack, nodes_, block.node_links, four_axes_}, kernel.reach);
    FindPull({pack, nodes_, block.node_links, four_axes_}, kernel, *block.pull);
    block.pull->cover[0] += 1e-30F;
  }
  FindMembers({pack, packs_, block.links, four_axes_}, kernel.reach);
}

// How far the samples around a block have drifted on average, in spacings. Those of much denser
// blocks count for little, or a sun would outweigh all the sky around it.
Offset Swarm::MeanDrift(size_t index) const {
  constexpr float kWindow = 6;  // In spacings.
  const float per_spacing = 1 / outlines_[index].spacing;
  Offset sum = {};
  float mass = 1;
  for (const Link& link : blocks_[index].links) {
    const Outline& other = outlines_[link.pack];
    const float near = std::max(
        1 - Square(link.offset) * per_spacing * per_spacing * (1 / (kWindow * kWindow)), 0.0F);
    const float scale = std::min(other.spacing * per_spacing, 1.0F);
    sum += near * near * scale * static_cast<float>(link.sign) * drifts_[link.pack];
    mass += near * near * atlas_.VolumeOf(scale) * other.size;
  }
  return 1 / mass * sum;
}

// A cell is larger than the nearest caches, so this asks early for what a block will need.
void Swarm::Prefetch(size_t index) const {
  const auto fetch = [](const void* first, size_t bytes) {
    for (size_t at = 0; at < bytes; at += 64)
      __builtin_prefetch(static_cast<const char*>(first) + at);
  };
  fetch(&blocks_[index].motion, offsetof(Motion, homes));
  fetch(&next_packs_[index], 4 * sizeof(Eight));
  if (index + 40 < packs_.size()) fetch(&packs_[index + 40], 4 * sizeof(Eight));
  for (const Link& link : blocks_[index].links) fetch(&packs_[link.pack], 4 * sizeof(Eight));
}

void Swarm::FindPush(size_t index, int done, Force& push) {
  Block& block = blocks_[index];
  Pack& pack = next_packs_[index];
  pack.weights = packs_[index].weights;
  for (int axis = 0; axis < 3; ++axis) pack.at[axis] = packs_[index].at[axis];
  if (four_axes_) pack.at[3] = packs_[index].at[3];
  if ((Renews(done, block.rough) && done + 2 < iterations_) || Relinks(done)) {
    FindMembersAndPull(index, pack, done == 0 ? 2 : 1);
  }
  const Vicinity around = {pack, packs_, block.links, four_axes_};
  if (!block.rough) return FindSmoothPush(around, recipe_.smooth.kernel, push);

  // Strangers keep clear of each other, by the minimum distance if there is one. Where the layers
  // leave no room for that, their push would only spoil each layer, so it fades.
  constexpr float kClearance = 0.74;
  constexpr float kHexagonal = 1.075;  // The widest gap that one layer has room for, in spacings.
  const float distance =
      recipe_.distance / static_cast<float>(atlas_.facts().unit) / pack.SpacingOf(0);
  const float gap = std::max(distance, kClearance) / kHexagonal;
  const float crowding = block.layers * block.layers * gap * gap * gap * gap;
  Core of_strangers = recipe_.of_strangers;
  if (distance > 0) {
    of_strangers = {std::clamp(1.4F * distance, of_strangers.radius, 1.3F),
                    recipe_.rough.kernel.core.hardness};
  }
  of_strangers.hardness /= 1 + crowding * crowding * crowding * crowding;
  nesots::FindPush(around, recipe_.rough.kernel, of_strangers, push);
}

// The start has the right number of samples everywhere, and the errors of nodes would carry them
// off together. So rough blocks are called back by a share of their common drift.
float Swarm::Move(size_t index, int done, const Force& push) {
  constexpr float kRecall = 0.7;
  constexpr float kSharing = 0.15;  // Of a block's drift with its neighbours, in a step.
  Block& block = blocks_[index];
  Pack& pack = next_packs_[index];
  const Offset drift = block.rough ? MeanDrift(index) : Offset{};
  const bool calm = iterations_ - done <= kCalmSteps;
  const Step step = {.size = steps_[block.rough ? 1 : 0] * (calm ? 0.5F : 1),
                     .momentum = calm ? 0 : (block.rough ? recipe_.rough : recipe_.smooth).momentum,
                     .curvature = static_cast<float>(atlas_.facts().curvature),
                     .leash = done % 2 == 0 && done > 2 && !calm ? kLeash : 0,
                     .four_axes = four_axes_,
                     .shift = -kRecall * drift};
  const float energy = Advance(step, push, block.pull.get(), block.motion, pack);
  if (block.rough) {
    Offset& tally = next_drifts_[index] = drifts_[index];
    tally += kSharing * (static_cast<float>(pack.size) * drift - tally);
    for (size_t lane = 0; lane < pack.size; ++lane) {
      tally += block.motion.spacings[lane] * pack.weights[lane] *
               (pack.at.Get(lane) - packs_[index].at.Get(lane));
    }
  }
  if (done + 1 < iterations_ && Lands(done, block, step.curvature)) {
    Land(index, pack);
    packs_[index].charts = pack.charts;  // No other block reads those during a step.
  }
  return energy;
}

void Swarm::Relax(const OnStep& on_step) {
  // Rough blocks take as many steps as the smooth ones around them, but shorter ones.
  iterations_ = recipe_.smooth.iterations;
  const auto step_of = [&](const Dynamics& dynamics) {
    return dynamics.step * static_cast<float>(dynamics.iterations) /
           static_cast<float>(iterations_) /
           MassUnderBell(dynamics.kernel, 1, atlas_.facts().dimension);
  };
  steps_ = {step_of(recipe_.smooth), step_of(recipe_.rough)};
  next_packs_ = packs_;
  drifts_ = next_drifts_ = std::vector<Offset>(packs_.size());
  std::vector<float> energies(moving_.size());
  double samples = 0;
  for (const uint32_t index : moving_) samples += packs_[index].size;
  for (int done = 0; done < iterations_; ++done) {
    if (Relinks(done)) {
      if (done > 0 || atlas_.facts().dimension == 3) LinkSamples();
      if (done > 0) SurveyAll();  // A smooth block may have come near a border.
      for (const uint32_t index : moving_) blocks_[index].motion.homes = packs_[index].at;
      LinkNodes();
    }
    ParallelBlocks(moving_.size(), kBlocksATask, [&](size_t begin, size_t end) {
      // In two passes, as a move is a long chain of operations and the processor overlaps several.
      std::array<Force, kBlocksATask> pushes;
      for (size_t k = begin; k < end; ++k) {
        if (k + 1 < moving_.size()) Prefetch(moving_[k + 1]);
        FindPush(moving_[k], done, pushes[k - begin]);
      }
      for (size_t k = begin; k < end; ++k) energies[k] = Move(moving_[k], done, pushes[k - begin]);
    });
    std::swap(packs_, next_packs_);
    std::swap(drifts_, next_drifts_);
    if (on_step)
      on_step((done + 1.0) / iterations_,
              std::accumulate(energies.begin(), energies.end(), 0.0) / samples);
  }
}

}  // namespace nesots
