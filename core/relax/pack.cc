#include "core/relax/pack.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/relax/forces.h"

namespace nesots {

BallTree<4>::Ball BallAround(const Pack& pack, float reach) {
  Box4<float> box;
  for (size_t lane = 0; lane < pack.size; ++lane) box.Include(pack.at.Get(lane));
  float square = 0;
  for (size_t lane = 0; lane < pack.size; ++lane) {
    square = std::max(square, Square(pack.at.Get(lane) - box.Centre()));
  }
  const float more = reach > 0 ? reach / std::sqrt(std::ranges::min(pack.weights)) : 0;
  return {pack.origin + box.Centre().As<double>(), std::sqrt(square) + more};
}

Pack PackOf(const SeedBlock& block) {
  Pack pack = {.origin = block.origin, .size = block.size};
  for (size_t lane = 0; lane < kBlockSize; ++lane) {
    const Seed& seed = block.seeds[lane < block.size ? lane : 0];
    pack.at.Set(lane, seed.at);
    pack.weights[lane] = 1 / (seed.spacing * seed.spacing);
    pack.charts[lane] = seed.chart;
  }
  return pack;
}

Linker::Linker(const Atlas& atlas, std::span<const Pack> packs) : atlas_(atlas), packs_(packs) {
  std::vector<Ball> balls(packs.size());
  ParallelFor(balls.size(), 1024, [&](size_t k) { balls[k] = BallAround(packs[k], 0); });
  for (const Ball& ball : balls) bounds_.Include({ball.centre}, ball.radius);
  tree_ = BallTree<4>(std::move(balls));
}

LinkTable Linker::From(std::span<const Pack* const> blocks, float reach) const {
  constexpr size_t kRun = 32;
  LinkTable table = {std::vector<Links>(blocks.size()),
                     std::vector<std::vector<Link>>(blocks.size() / kRun + 1)};
  ParallelBlocks(packs_.empty() ? 0 : blocks.size(), kRun, [&](size_t begin, size_t end) {
    std::array<Ball, kRun> balls;
    for (size_t k = begin; k < end; ++k) balls[k - begin] = BallAround(*blocks[k], reach);
    thread_local std::vector<Link> links;
    links.clear();
    std::vector<size_t> ends = {0};
    ends.reserve(kRun + 1);
    LinkRun(blocks.subspan(begin, end - begin), std::span(balls).first(end - begin), reach, links,
            ends);
    const Links kept = table.storage[begin / kRun] = links;
    for (size_t k = 0; k < end - begin; ++k)
      table.of_blocks[begin + k] = kept.subspan(ends[k], ends[k + 1] - ends[k]);
  });
  return table;
}

// Blocks that lie together share one search.
void Linker::LinkRun(std::span<const Pack* const> blocks, std::span<const Ball> balls, float reach,
                     std::vector<Link>& links, std::vector<size_t>& ends) const {
  Box box;
  double least = INFINITY;
  for (const Ball& ball : balls) {
    box.Include({ball.centre});
    least = std::min(least, ball.radius);
  }
  double radius = 0;
  for (const Ball& ball : balls) {
    radius = std::max(radius, Norm(Position{ball.centre} - box.Centre()) + ball.radius);
  }
  if (radius > 4.5 * least && blocks.size() > 1) {
    const size_t half = blocks.size() / 2;
    LinkRun(blocks.first(half), balls.first(half), reach, links, ends);
    return LinkRun(blocks.subspan(half), balls.subspan(half), reach, links, ends);
  }

  // The copies of packs near the run. Their balls are packed in turn, as seen from its centre.
  struct Near {
    std::vector<std::pair<uint32_t, uint32_t>> packs;  // Each with its copy.
    std::vector<Copy> copies;
    std::vector<Pack> balls;
    std::vector<uint32_t> met;
  };
  thread_local Near kept;
  Near& near = kept;
  near.packs.clear();
  near.copies.clear();
  atlas_.ForEachCopy(bounds_, {box.Centre(), box.Centre()}, radius, [&](const Copy& copy) {
    tree_.ForEachMeeting({copy.Back(box.Centre()), radius},
                         [&](uint32_t pack) { near.packs.emplace_back(pack, near.copies.size()); });
    near.copies.push_back(copy);
  });
  near.balls.resize(std::max(near.balls.size(), near.packs.size() / kBlockSize + 1));
  for (size_t i = 0; i < near.packs.size(); ++i) {
    const auto [pack, copy] = near.packs[i];
    Pack& packed = near.balls[i / kBlockSize];
    packed.at.Set(i % kBlockSize,
                  (near.copies[copy].Of(Position{tree_[pack].centre}) - box.Centre()).As<float>());
    packed.weights[i % kBlockSize] = static_cast<float>(tree_[pack].radius);
  }
  for (size_t k = 0; k < blocks.size(); ++k) {
    FindBallsMeeting((Position{balls[k].centre} - box.Centre()).As<float>(),
                     static_cast<float>(balls[k].radius), near.balls, near.packs.size(), near.met);
    links.resize(ends.back() + near.met.size());
    const Links own = std::span(links).subspan(ends.back());
    for (size_t i = 0; i < own.size(); ++i) {
      const auto [index, copy] = near.packs[near.met[i]];
      const Pack& pack = packs_[index];
      own[i] = {(near.copies[copy].Of(pack.origin) - blocks[k]->origin).As<float>(), index,
                static_cast<int8_t>(near.copies[copy].sign),
                static_cast<uint8_t>((1 << pack.size) - 1)};
    }
    FindMembers({*blocks[k], packs_, own, atlas_.HasFourAxes()}, reach);
    links.resize(links.size() - std::ranges::remove(own, 0, &Link::members).size());
    ends.push_back(links.size());
  }
}

}  // namespace nesots
