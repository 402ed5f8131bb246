// Runs of eight members are the leaves of a tree of boxes. The members of a leaf search it
// together, one in each lane, and keep their lists sorted with minima and maxima alone.
#include "core/scatter/near_lists.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "core/base/parallel.h"
#include "core/geometry/z_order.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/scatter/near_lists.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace nesots::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// The members of a leaf, and the children of any other node. AVX2 and AVX-512 both use this many
// lanes, so they break ties alike.
constexpr size_t kRun = 8;
constexpr hn::CappedTag<float, kRun> kFloats;
constexpr hn::CappedTag<uint32_t, kRun> kKeys;
// A key is a squared distance whose low bits hold the number of a candidate.
constexpr uint32_t kMostCandidates = 1 << 12;
constexpr uint32_t kInfiniteKey = std::bit_cast<uint32_t>(INFINITY);

// Level 0 has the coordinates of the members. Each further level has a low and a high corner for
// each run of the level below. Infinities fill the last run of every level.
using Tree = std::vector<std::vector<float>>;

Tree TreeOf(const FlatPoints& points, std::span<const uint32_t> members) {
  const size_t width = points.width();
  const auto runs = [](size_t size) { return (size + kRun - 1) / kRun; };
  Tree tree(1);
  tree[0].resize(runs(members.size()) * kRun * width, INFINITY);
  for (size_t k = 0; k < members.size(); ++k) {
    for (size_t axis = 0; axis < width; ++axis) {
      tree[0][k * width + axis] = points[members[k]][axis];
    }
  }
  for (size_t size = members.size(); size > kRun; size = runs(size)) {
    const size_t stride = tree.size() == 1 ? width : 2 * width;
    std::vector<float> boxes(runs(runs(size)) * kRun * 2 * width, INFINITY);
    for (size_t first = 0; first < size; first += kRun) {
      for (size_t axis = 0; axis < width; ++axis) {
        float low = INFINITY;
        float high = -low;
        for (size_t k = first; k < std::min(first + kRun, size); ++k) {
          low = std::min(low, tree.back()[k * stride + axis]);
          high = std::max(high, tree.back()[(k + 1) * stride - width + axis]);
        }
        boxes[first / kRun * 2 * width + axis] = low;
        boxes[first / kRun * 2 * width + width + axis] = high;
      }
    }
    tree.push_back(std::move(boxes));
  }
  return tree;
}

// `kWidth` is the width of the points, or zero for any.
template <size_t kWidth>
class Search {
 public:
  Search(const Tree& tree, size_t width) : tree_(tree), width_(width), queries_(width * kRun) {}

  // Fills the lists of as many members from `first` on as there are lanes.
  void Run(size_t first, std::span<NearList> lists) {
    const size_t size = std::min(Lanes(kKeys), lists.size() - first);
    for (size_t lane = 0; lane < kRun; ++lane) {
      const size_t self = numbered_[lane] = first + std::min(lane, size - 1);
      for (size_t axis = 0; axis < width(); ++axis) {
        queries_[axis * kRun + lane] = tree_[0][self * width() + axis];
      }
    }
    for (size_t k = 0; k < kNear; ++k) StoreU(Iota(kKeys, kInfiniteKey), kKeys, &keys_[k * kRun]);
    candidates_ = kRun;
    Scan(first / kRun);
    for (size_t level = 1, node = first / kRun; level < tree_.size(); ++level, node /= kRun) {
      Visit(level, node, 1);
    }
    for (size_t lane = 0; lane < size; ++lane) {
      NearList& list = lists[first + lane];
      HWY_UNROLL(16)
      for (size_t k = 0; k < kNear; ++k) {
        const uint32_t key = keys_[k * kRun + lane];
        list.members[k] = numbered_[key % kMostCandidates];
        list.squares[k] = std::bit_cast<float>(key & ~(kMostCandidates - 1));
      }
    }
  }

 private:
  [[nodiscard]] size_t width() const { return kWidth > 0 ? kWidth : width_; }

  [[nodiscard]] HWY_INLINE auto Farthest() const {
    const auto keys = LoadU(kKeys, &keys_[(kNear - 1) * kRun]);
    return BitCast(kFloats, AndNot(Set(kKeys, kMostCandidates - 1), keys));
  }

  // Searches the run that `node` is in, outwards from it, but for the first `skipped` nodes.
  void Visit(size_t level, size_t node, size_t skipped) {
    const size_t axes = width();
    const float* boxes = tree_[level].data();
    const auto farthest = Farthest();
    uint32_t near = 0;
    HWY_UNROLL(8)
    for (size_t n = 0; n < kRun; ++n) {
      const float* box = boxes + (node ^ n) * 2 * axes;
      auto square = Zero(kFloats);
      HWY_UNROLL(3)
      for (size_t axis = 0; axis < axes; ++axis) {
        const auto query = LoadU(kFloats, &queries_[axis * kRun]);
        const auto step =
            query - Min(Max(query, Set(kFloats, box[axis])), Set(kFloats, box[axes + axis]));
        square = MulAdd(step, step, square);
      }
      near |= (AllFalse(kFloats, square < farthest) ? 0 : 1) << n;
    }
    for (near = near >> skipped << skipped; near != 0; near &= near - 1) {
      const size_t other = node ^ std::countr_zero(near);
      if (level == 1) Scan(other);
      if (level > 1) Visit(level - 1, other * kRun, 0);
    }
  }

  void Scan(size_t leaf) {
    if (candidates_ + kRun > kMostCandidates) return;
    const size_t axes = width();
    const float* points = &tree_[0][leaf * kRun * axes];
    const auto farthest = Farthest();
    std::array<float, kRun * kRun> squares;
    uint32_t near = 0;
    HWY_UNROLL(8)
    for (size_t n = 0; n < kRun; ++n) {
      auto square = Zero(kFloats);
      HWY_UNROLL(3)
      for (size_t axis = 0; axis < axes; ++axis) {
        const auto step =
            LoadU(kFloats, &queries_[axis * kRun]) - Set(kFloats, points[n * axes + axis]);
        square = MulAdd(step, step, square);
      }
      StoreU(square, kFloats, &squares[n * kRun]);
      near |= (AllFalse(kFloats, square < farthest) ? 0 : 1) << n;
    }
    for (; near != 0; near &= near - 1) {
      const size_t n = std::countr_zero(near);
      Insert(leaf * kRun + n, &squares[n * kRun]);
    }
  }

  HWY_INLINE void Insert(uint32_t member, const float* squares) {
    const auto self = VecFromMask(kKeys, LoadU(kKeys, numbered_.data()) == Set(kKeys, member));
    auto key = AndNot(Set(kKeys, kMostCandidates - 1), BitCast(kKeys, LoadU(kFloats, squares)));
    key = Or(Or(key, Set(kKeys, candidates_)), self);
    numbered_[candidates_++] = member;
    HWY_UNROLL(16)
    for (size_t k = 0; k < kNear; ++k) {
      const auto held = LoadU(kKeys, &keys_[k * kRun]);
      StoreU(Min(held, key), kKeys, &keys_[k * kRun]);
      key = Max(held, key);
    }
  }

  alignas(32) std::array<uint32_t, kNear * kRun> keys_;  // Rank after rank.
  std::array<uint32_t, kMostCandidates> numbered_;       // The queries, then the candidates.
  size_t candidates_ = 0;
  const Tree& tree_;
  size_t width_;
  std::vector<float> queries_;  // Axis after axis.
};

template <size_t kWidth>
std::vector<NearList> FindListsAtWidth(const FlatPoints& points,
                                       std::span<const uint32_t> members) {
  const Tree tree = TreeOf(points, members);
  std::vector<NearList> lists(members.size());
  ParallelBlocks(members.size(), 1 << 12, [&](size_t begin, size_t end) HWY_ATTR {
    Search<kWidth> search(tree, points.width());
    for (size_t first = begin; first < end; first += Lanes(kKeys)) search.Run(first, lists);
  });
  return lists;
}

std::vector<NearList> FindLists(const FlatPoints& points, std::span<const uint32_t> members) {
  if (points.width() == 2) return FindListsAtWidth<2>(points, members);
  if (points.width() == 3) return FindListsAtWidth<3>(points, members);
  return FindListsAtWidth<0>(points, members);
}

}  // namespace
}  // namespace nesots::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nesots {
namespace {

HWY_EXPORT(FindLists);

// A periodic axis becomes a circle, hyperbolic space the Poincaré ball, and a projective point the
// products of its coordinates, which are the same for its opposite.
void Flatten(const Space& space, Space::In point, std::vector<double>& image) {
  image.clear();
  for (size_t a = 0; a < point.size(); ++a) {
    if (!space.periods.empty()) {
      const double radius = space.periods[a] / (2 * std::numbers::pi);
      image.push_back(radius * std::cos(point[a] / radius));
      image.push_back(radius * std::sin(point[a] / radius));
    } else if (space.geometry == Geometry::kProjective) {
      for (size_t b = 0; b < a; ++b) image.push_back(std::numbers::sqrt2 * point[a] * point[b]);
      image.push_back(point[a] * point[a]);
    } else if (space.geometry != Geometry::kHyperbolic) {
      image.push_back(point[a]);
    } else if (a + 1 < point.size()) {
      image.push_back(point[a] / (1 + point.back()));
    }
  }
}

}  // namespace

FlatPoints::FlatPoints(const Space& space, const PointSet& points,
                       std::span<const uint32_t> order) {
  std::vector<double> origin;
  Flatten(space, points[order[0]], origin);
  width_ = origin.size();
  coordinates_.resize(order.size() * width_);
  const double extent = space.curvature() == 0 ? Extent(points) : 1;
  const double scale = extent > 0 ? 1 / extent : 1;
  ParallelBlocks(order.size(), 1 << 14, [&](size_t begin, size_t end) {
    std::vector<double> image;
    for (size_t i = begin; i < end; ++i) {
      Flatten(space, points[order[i]], image);
      for (size_t axis = 0; axis < width_; ++axis) {
        coordinates_[i * width_ + axis] = static_cast<float>((image[axis] - origin[axis]) * scale);
      }
    }
  });
}

std::vector<NearList> NearLists(const FlatPoints& points, std::span<const uint32_t> members) {
  return HWY_DYNAMIC_DISPATCH(FindLists)(points, members);
}

}  // namespace nesots
#endif
