// The refinement of the default method. Samples push each other apart by a Gaussian force, and the
// target's mass pulls them by the same, so they come to rest where their blur equals the target's:
// the blue noise of Ahmed, Ren and Wonka 2022. A step takes linear time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/atlas/atlas.h"
#include "core/cells/strata.h"
#include "core/relax/forces.h"
#include "core/relax/pack.h"
#include "core/relax/recipe.h"

namespace nesots {

// The samples of one cell and of its margin. It refers to all that it is given.
class Swarm {
 public:
  struct Block {
    Motion motion;
    Vectors anchors;  // Where its samples last were on the target, in the charts of its pack.
    Links links;
    // The steps through the links from the nearest block of the cell, in spacings.
    float depth = 0;
    // A border, a jump of the density or a sharp bend is near. Only then do the nodes pull.
    bool rough = false;
    bool bent = false;    // It is not flat, so its samples must be brought back to the target.
    bool folded = false;  // Strangers may be near.
    float layers = 0;     // The sheets near it in space, its own among them.
    Links node_links;
    std::unique_ptr<Pull> pull;
  };

  struct Start {
    std::span<const SeedBlock* const> strata;
    // Where the samples are, if they were given and are not the strata's own seeds.
    std::span<const SeedBlock* const> given;
    Rows own;             // The other rows are the margin.
    uint64_t pinned = 0;  // The rows below this do not move.
  };

  // Takes the share of the steps that is done, and the mean square of the forces in spacings.
  using OnStep = std::function<void(double fraction, double energy)>;

  Swarm(const Atlas& atlas, const Recipe& recipe, const Start& start, Random random);

  void Relax(const OnStep& on_step);

  [[nodiscard]] std::span<const SeedBlock* const> seeds() const { return seeds_; }
  [[nodiscard]] std::span<const Pack> packs() const { return packs_; }
  [[nodiscard]] std::span<const Block> blocks() const { return blocks_; }
  [[nodiscard]] bool IsOwn(size_t block) const;
  [[nodiscard]] bool Moves(size_t block) const { return blocks_[block].depth <= recipe_.margin; }

 private:
  // A block at its start, in few bytes.
  struct Outline {
    Offset normal = {};  // The mean,
    float spread = 0;    // and how far the normals are from it.
    float spacing = 0;
    float size = 0;
    uint32_t part = 0;
  };

  [[nodiscard]] Outline OutlineOf(const Pack& pack, const Vectors& normals) const;
  [[nodiscard]] bool Relinks(int done) const;
  void LinkSamples();
  void MeasureDepths();
  void SurveyAll();
  void Survey(size_t index);
  void LinkNodes();
  void Shake(size_t index, Random random);
  void Land(size_t index, Pack& pack);
  void FindMembersAndPull(size_t index, Pack& pack, int fits);
  [[nodiscard]] Offset MeanDrift(size_t index) const;
  void Prefetch(size_t index) const;
  void FindPush(size_t index, int done, Force& push);
  [[nodiscard]] float Move(size_t index, int done, const Force& push);

  const Atlas& atlas_;
  const Recipe& recipe_;
  Start start_;
  std::span<const SeedBlock* const> seeds_;
  bool four_axes_;
  float due_cover_;
  float survey_cover_;
  std::array<float, 2> steps_;  // On smooth blocks and on rough ones, for a unit force.
  int iterations_ = 0;
  std::vector<Pack> packs_;
  std::vector<Pack> next_packs_;
  std::vector<Block> blocks_;
  std::vector<Outline> outlines_;
  LinkTable links_;
  LinkTable node_links_;
  std::vector<uint32_t> moving_;  // The other blocks are the outside of the margin, and are held.
  std::vector<Pack> nodes_;
  // By block, the sum of its samples' moves in spacings, shared a little with its neighbours.
  std::vector<Offset> drifts_;
  std::vector<Offset> next_drifts_;
};

}  // namespace nesots
