#include "core/transport/slice_bank.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/base/parallel.h"
#include "core/base/sort.h"
#include "core/measure/uniform.h"
#include "core/transport/ranking.h"

namespace nesots {
namespace {

// Makes `vector` a random unit vector, orthogonal to the given ones.
void DrawOrthogonal(const Space& space, std::initializer_list<Space::In> others, Random& random,
                    Space::Out vector) {
  for (double& coordinate : vector) coordinate = random.Normal();
  for (const Space::In other : others) {
    const double along = space.Dot(vector, other);
    for (size_t k = 0; k < vector.size(); ++k) vector[k] -= along * other[k];
  }
  space.Normalize(vector);
}

PointSet SpreadLines(int dimension, size_t count, Random random) {
  return MakeUniformMeasure({Geometry::kProjective, dimension}, 0)->Draw(count, random);
}

// A slice of a sphere is a plane: on the ordinary sphere, the one normal to a line.
std::vector<float> ClosedSlices(const Space& space, size_t size, Random random) {
  const PointSet poles =
      space.dimension == 2 ? SpreadLines(2, size, random.Fork(0)) : PointSet(size, space.width());
  PointSet planes(2 * size, space.width());
  ParallelFor(size, 512, [&](size_t i) {
    Random own = random.Fork(1).Fork(i);
    DrawOrthogonal(space, {poles[i]}, own, planes[2 * i]);
    DrawOrthogonal(space, {poles[i], planes[2 * i]}, own, planes[2 * i + 1]);
  });
  return {planes.coordinates().begin(), planes.coordinates().end()};
}

// A slice of flat or hyperbolic space is a line through the origin, (0, ..., 0, 1).
std::vector<float> OpenSlices(const Space& space, size_t size, Random random) {
  const size_t width = space.dimension + 1;
  const PointSet lines =
      space.dimension > 1 ? SpreadLines(space.dimension - 1, size, random) : PointSet();
  std::vector<float> planes(2 * size * width);
  for (size_t i = 0; i < size; ++i) {
    float* tangent = &planes[(2 * i + 1) * width];
    tangent[-1] = tangent[0] = 1;
    if (space.dimension > 1) std::ranges::copy(lines[i], tangent);
  }
  return planes;
}

// The coordinate at the middle of each of the equal shares of the mass.
void TabulateShares(std::span<const uint32_t> order, const float* coordinates,
                    std::span<const float> shares, std::span<float> quantiles) {
  // Each point writes itself to the next open knot, and to any that it closes. Few close more than
  // one, so the loop hardly branches.
  double mass = 0.5;
  size_t open = 0;
  const size_t last = quantiles.size() - 1;
  for (const uint32_t i : order) {
    mass += shares[i];
    const size_t reached = std::min<size_t>(static_cast<int64_t>(mass), last + 1);
    quantiles[open] = coordinates[i];
    for (size_t k = open + 1; k < reached; ++k) quantiles[k] = coordinates[i];
    if (reached > last) return;
    open = reached;
  }
}

// The same for equal masses, where a quantile is a rank.
void TabulateEqual(std::span<float> coordinates, std::span<float> quantiles) {
  SortKeys(coordinates);
  const double stride =
      static_cast<double>(coordinates.size()) / static_cast<double>(quantiles.size());
  for (size_t k = 0; k < quantiles.size(); ++k) {
    quantiles[k] = coordinates[static_cast<size_t>((static_cast<double>(k) + 0.5) * stride)];
  }
}

}  // namespace

SliceBank::SliceBank(const Space& space, size_t size, Random random)
    : width_(space.dimension + 1),
      period_(space.curvature() > 0 ? static_cast<float>(2 * space.Diameter()) : 0),
      planes_(period_ > 0 ? ClosedSlices(space, size, random) : OpenSlices(space, size, random)) {}

SliceBank::SliceBank(const Space& space, size_t size, Random random, const Axes& target,
                     std::span<const double> masses, size_t samples, const Progress& progress)
    : SliceBank(space, size, random) {
  if (period_ > 0) Anchor(target);
  knots_ = std::min(samples, kMaxKnots);
  quantiles_.resize(size * knots_);
  const bool equal = std::ranges::count(masses, masses.front()) == std::ssize(masses);
  std::vector<float> shares(equal ? 0 : masses.size());
  for (size_t i = 0; i < shares.size(); ++i)
    shares[i] = static_cast<float>(masses[i] * static_cast<double>(knots_));
  ParallelBlocks(size, std::max<size_t>(8, (1 << 16) / target.size()),
                 [&](size_t begin, size_t end) {
                   Tabulate(space.geometry, begin, end, target, shares, progress);
                 });
}

SliceBank::SliceBank(const Space& space, size_t size, Random random,
                     const std::function<Axes(size_t)>& draw, size_t samples,
                     const Progress& progress)
    : SliceBank(space, size, random) {
  constexpr size_t kRun = 128;  // A draw costs about as much as a few dozen tables.
  knots_ = std::min({samples, kMaxKnots, kMostQuantiles / size});
  quantiles_.resize(size * knots_);
  for (size_t first = 0; first < size; first += kRun) {
    const Axes target = draw(first / kRun);
    ParallelBlocks(std::min(kRun, size - first), 8, [&](size_t begin, size_t end) {
      Tabulate(space.geometry, first + begin, first + end, target, {}, progress);
    });
  }
}

void SliceBank::Tabulate(Geometry geometry, size_t begin, size_t end, const Axes& target,
                         std::span<const float> shares, const Progress& progress) {
  const int bits = std::min(static_cast<int>(std::bit_width(knots_)) + 10, 24);
  Ranker ranker;
  std::vector<float> coordinates(Padded(target.size()));
  for (size_t i = begin; i < end; ++i) {
    progress.ThrowIfCancelled();
    Project(geometry, slice(i), target, coordinates.data());
    const auto table = std::span(quantiles_).subspan(i * knots_, knots_);
    if (shares.empty()) {
      TabulateEqual(std::span(coordinates).first(target.size()), table);
    } else {
      TabulateShares(ranker.Order(coordinates.data(), target.size(), bits), coordinates.data(),
                     shares, table);
    }
  }
}

void SliceBank::Anchor(const Axes& target) {
  for (size_t at = 0; at < planes_.size(); at += 2 * width_) {
    float* origin = &planes_[at];
    float* tangent = origin + width_;
    double a = 0;
    double b = 0;
    for (size_t k = 0; k < width_; ++k) {
      a += target[k][0] * origin[k];
      b += target[k][0] * tangent[k];
    }
    const double length = std::hypot(a, b);
    for (size_t k = 0; k < width_ && length > 0; ++k) {
      const double old = origin[k];
      origin[k] = static_cast<float>((a * old + b * tangent[k]) / length);
      tangent[k] = static_cast<float>((a * tangent[k] - b * old) / length);
    }
  }
}

}  // namespace nesots
