#include "tests/core/support/paper.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace nesots::paper {
namespace {

void AddScaled(Vector& sum, double scale, Space::In vector) {
  for (size_t k = 0; k < sum.size(); ++k) sum[k] += scale * vector[k];
}

Vector Gaussian(size_t width, Random& random) {
  Vector vector(width);
  for (double& coordinate : vector) coordinate = random.Normal();
  return vector;
}

PointSet SubSample(const PointSet& target, size_t count, Random& random) {
  PointSet subset(0, target.width());
  while (subset.size() < count) subset.Append(target[random.Below(target.size())]);
  return subset;
}

// The projective variant matches the points together with their opposites, which come last.
Vector Coordinates(const Space& space, const Slice& slice, const PointSet& points) {
  Vector coordinates;
  for (size_t i = 0; i < points.size(); ++i)
    coordinates.push_back(Coordinate(space, slice, points[i]));
  for (size_t i = 0; i < points.size() && space.geometry == Geometry::kProjective; ++i) {
    coordinates.push_back(coordinates[i] - std::copysign(std::numbers::pi, coordinates[i]));
  }
  return coordinates;
}

// Cabrelli and Molter 1998: the median, weighted by the lengths of the arcs, of how many more
// targets than sources have passed on the way round.
ptrdiff_t MedianCut(const Vector& sources, const Vector& targets, double period) {
  std::vector<std::pair<double, int>> steps;
  for (const double source : sources) steps.emplace_back(source, -1);
  for (const double target : targets) steps.emplace_back(target, 1);
  std::ranges::sort(steps);
  const auto n = static_cast<ptrdiff_t>(sources.size());
  Vector lengths(2 * n + 1);  // By level, from -n.
  ptrdiff_t level = 0;
  double last = steps.back().first - period;
  for (const auto& [place, step] : steps) {
    lengths[level + n] += place - last;
    last = place;
    level += step;
  }
  std::partial_sum(lengths.begin(), lengths.end(), lengths.begin());
  return std::ranges::lower_bound(lengths, period / 2) - lengths.begin() - n;
}

}  // namespace

Slice RandomSlice(const Space& space, Random& random) {
  const Space sphere = {Geometry::kSphere, space.dimension};
  Slice slice = {Gaussian(space.width(), random), Gaussian(space.width(), random)};
  if (space.geometry == Geometry::kHyperbolic) std::fill(slice.e1.begin(), slice.e1.end() - 1, 0);
  space.Normalize(slice.e1);
  AddScaled(slice.e2, -sphere.Dot(slice.e1, slice.e2), slice.e1);
  sphere.Normalize(slice.e2);
  return slice;
}

double Coordinate(const Space& space, const Slice& slice, Space::In x) {
  const double b = space.Dot(x, slice.e2);
  if (space.geometry != Geometry::kHyperbolic) return std::atan2(b, space.Dot(x, slice.e1));
  return std::asinh(b / std::sqrt(x.back() * x.back() - b * b));
}

Vector Solve1D(const Vector& sources, Vector targets, double period) {
  const auto n = static_cast<ptrdiff_t>(sources.size());
  std::vector<size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) { return sources[i]; });
  std::ranges::sort(targets);

  const ptrdiff_t cut = period > 0 ? MedianCut(sources, targets, period) : 0;
  Vector shifts(n);
  for (ptrdiff_t r = 0; r < n; ++r) {
    const ptrdiff_t turns = (r + cut + n) / n - 1;
    shifts[order[r]] =
        targets[r + cut - turns * n] + period * static_cast<double>(turns) - sources[order[r]];
  }
  return shifts;
}

Vector Act(const Space& space, const Slice& slice, double shift, Space::In x) {
  const bool hyperbolic = space.geometry == Geometry::kHyperbolic;
  const double a = hyperbolic ? x.back() : space.Dot(x, slice.e1);
  const double b = space.Dot(x, slice.e2);
  const double cosine = hyperbolic ? std::cosh(shift) : std::cos(shift);
  const double sine = hyperbolic ? std::sinh(shift) : std::sin(shift);
  Vector moved(x.begin(), x.end());
  AddScaled(moved, cosine * a + (hyperbolic ? sine : -sine) * b - a, slice.e1);
  AddScaled(moved, sine * a + cosine * b - b, slice.e2);
  return moved;
}

void Exp(const Space& space, Space::In point, Space::In tangent, Space::Out result) {
  const double length = std::sqrt(std::max(space.Dot(tangent, tangent), 0.0));
  double stay = 1;
  double go = 1;
  if (space.curvature() != 0 && length > 0) {
    stay = space.curvature() > 0 ? std::cos(length) : std::cosh(length);
    go = (space.curvature() > 0 ? std::sin(length) : std::sinh(length)) / length;
  }
  for (size_t k = 0; k < point.size(); ++k) result[k] = stay * point[k] + go * tangent[k];
  space.Normalize(result);
}

Vector Mean(std::span<const Vector> vectors) {
  Vector mean(vectors.front().size());
  for (const Vector& vector : vectors)
    AddScaled(mean, 1 / static_cast<double>(vectors.size()), vector);
  return mean;
}

Vector GeometricMedian(const Space& space, std::span<const Vector> vectors) {
  constexpr double kTau = 1e-7;
  const auto distance = [&](Vector a, const Vector& b) {
    AddScaled(a, -1, b);
    return std::sqrt(std::max(space.Dot(a, a), 0.0));
  };
  Vector median(vectors.front().size());
  for (double change = 2 * kTau; change > kTau;) {
    Vector next(median.size());
    double weight = 0;
    for (const Vector& vector : vectors) {
      const double d = kTau + distance(median, vector);
      weight += 1 / d;
      AddScaled(next, 1 / d, vector);
    }
    for (double& coordinate : next) coordinate /= weight;
    change = distance(median, next);
    median = next;
  }
  return median;
}

PointSet Sample(const Space& space, const PointSet& target, size_t count, const Settings& settings,
                Random random) {
  constexpr double kLastStep = 0.05;  // Of the first: the step decays exponentially.
  const double period = space.geometry == Geometry::kHyperbolic ? 0 : 2 * std::numbers::pi;
  PointSet points = SubSample(target, count, random);
  std::vector moves(count, std::vector<Vector>(settings.slices));
  for (int j = 0; j < settings.iterations; ++j) {
    for (int l = 0; l < settings.slices; ++l) {
      const PointSet subset = SubSample(target, count, random);
      const Slice slice = RandomSlice(space, random);
      const Vector shifts =
          Solve1D(Coordinates(space, slice, points), Coordinates(space, slice, subset), period);
      for (size_t i = 0; i < count; ++i) {
        moves[i][l] = Act(space, slice, shifts[i], points[i]);
        space.Log(points[i], moves[i][l], moves[i][l]);
      }
    }
    const double step =
        settings.step * std::pow(kLastStep, static_cast<double>(j) / settings.iterations);
    for (size_t i = 0; i < count; ++i) {
      Vector move = settings.median ? GeometricMedian(space, moves[i]) : Mean(moves[i]);
      for (double& coordinate : move) coordinate *= step;
      Exp(space, points[i], move, points[i]);
    }
  }
  return points;
}

}  // namespace nesots::paper
