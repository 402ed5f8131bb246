#include "core/measure/surface_measure.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/neighbours.h"
#include "core/geometry/vec3.h"
#include "core/measure/repeats.h"
#include "core/mesh/check.h"
#include "core/mesh/coincident.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 4096;

// Zero if the corners are in line up to rounding.
double AreaOf(const Mesh& mesh, size_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  const Vec3 first = mesh.positions[b] - mesh.positions[a];
  const Vec3 second = mesh.positions[c] - mesh.positions[a];
  const double twice = Norm(Cross(first, second));
  return twice > 1e-14 * (Dot(first, first) + Dot(second, second)) ? twice / 2 : 0;
}

}  // namespace

SurfaceMeasure::SurfaceMeasure(const Mesh& mesh, const Density& density)
    : SurfaceMeasure(mesh, [&] { return MakeSurfaceField(mesh, density); }) {}

SurfaceMeasure::SurfaceMeasure(const Mesh& mesh,
                               const std::function<std::unique_ptr<SurfaceField>()>& make_field)
    : mesh_(mesh), masses_(mesh.triangles.size()) {
  CheckMesh(mesh);
  ParallelFor(masses_.size(), kBlock, [&](size_t t) { masses_[t] = AreaOf(mesh, t); });
  if (std::ranges::max(masses_) == 0) {
    throw BadField("mesh", "{} has no area: each of its {} triangles is a line or a point",
                   NameOf(mesh), masses_.size());
  }
  field_ = make_field();
  ParallelFor(masses_.size(), std::min(kBlock, masses_.size() / 64 + 1), [&](uint32_t t) {
    if (masses_[t] > 0) masses_[t] *= field_->MeanOver({t});
  });
  repeated_ = RepeatedTriangles(mesh, masses_);
  for (const uint32_t triangle : repeated_) masses_[triangle] = 0;
  total_ = std::accumulate(masses_.begin(), masses_.end(), 0.0);
  if (total_ == 0) {
    throw BadField("density", "the density is zero on the whole surface of {}", NameOf(mesh));
  }
  for (double& mass : masses_) mass /= total_;
}

bool SurfaceMeasure::HasArea(uint32_t triangle) const { return AreaOf(mesh_, triangle) > 0; }

std::vector<SurfacePoint> SurfaceMeasure::Draw(std::span<const uint32_t> triangles, size_t count,
                                               Random random) const {
  std::vector<double> before(triangles.size() + 1);
  for (size_t k = 0; k < triangles.size(); ++k) before[k + 1] = before[k] + masses_[triangles[k]];
  const double stride = before.back() / static_cast<double>(count);
  const Lattice all = {stride * std::lerp(0.01, 0.99, random.Uniform()), stride, random.Uniform()};

  std::vector<SurfacePoint> points(count);
  // Few blocks, as each may repeat the field's work on a large triangle.
  ParallelBlocks(count, std::max(kBlock, count / 16), [&](size_t begin, size_t end) {
    size_t k = std::ranges::upper_bound(before, all.Along(begin)) - before.begin() - 1;
    while (begin < end) {
      while (before[k + 1] <= all.Along(begin)) ++k;
      size_t stop = begin + 1;
      while (stop < end && all.Along(stop) < before[k + 1]) ++stop;
      const double mass = before[k + 1] - before[k];
      for (size_t i = begin; i < stop; ++i) {
        points[i].weights = {(all.Along(i) - before[k]) / mass, all.Across(i)};
      }
      field_->Warp({triangles[k]}, std::span(points).subspan(begin, stop - begin));
      begin = stop;
    }
  });
  return points;
}

std::vector<SurfacePoint> SurfaceMeasure::Draw(size_t count, Random random) const {
  std::vector<uint32_t> triangles(masses_.size());
  std::iota(triangles.begin(), triangles.end(), 0);
  return Draw(triangles, count, random);
}

std::vector<uint32_t> SurfaceMeasure::Strays(std::span<const SurfacePoint> points) const {
  std::vector<uint8_t> flags(points.size());
  ParallelFor(points.size(), kBlock, [&](size_t i) {
    flags[i] = masses_[points[i].triangle] == 0 || field_->At(points[i]) == 0 ? 1 : 0;
  });
  FlagRepeats([&](size_t i) { return PositionOf(points[i], mesh_); }, flags);
  std::vector<uint32_t> strays;
  for (uint32_t i = 0; i < flags.size(); ++i) {
    if (flags[i] != 0) strays.push_back(i);
  }
  return strays;
}

bool SurfaceMeasure::Nudge(SurfacePoint& point, size_t count, Random random) const {
  constexpr int kTries = 48;
  constexpr double kFirstReach = 0.1;  // In spacings. It grows to two by the last try.
  constexpr double kGrowth = 1.065;
  const double samples = masses_[point.triangle] * static_cast<double>(count);
  if (samples == 0) return false;
  double reach = kFirstReach / std::sqrt(std::max(samples, 1.0));
  for (int attempt = 0; attempt < kTries; ++attempt, reach *= kGrowth) {
    SurfacePoint moved = point;
    for (double& weight : moved.weights) weight = std::abs(weight + reach * random.Normal());
    moved = Balanced(moved);
    if (field_->At(moved) == 0) continue;
    point = moved;
    return true;
  }
  return false;
}

// A stray that no nudge helps takes the nearest place of a fine draw that no other has taken. The
// draw changes from round to round, for the rare place that repeats a sample.
void SurfaceMeasure::Confine(std::span<SurfacePoint> points, Random random) const {
  constexpr int kRounds = 8;
  for (int round = 0;; ++round) {
    std::vector<uint32_t> strays = Strays(points);
    if (strays.empty()) return;
    if (round == kRounds) {
      throw Failed("{}: the density is too concentrated to hold {} distinct samples", NameOf(mesh_),
                   points.size());
    }
    if (round == 0) {
      std::erase_if(strays, [&](uint32_t i) {
        return Nudge(points[i], points.size(), random.Fork(kRounds).Fork(i));
      });
      if (strays.empty()) continue;
    }
    std::vector<SurfacePoint> places =
        Draw(std::max(std::clamp<size_t>(16 * points.size(), 256, 1 << 20), 2 * strays.size()),
             random.Fork(round));
    std::erase_if(places, [&](const SurfacePoint& place) { return field_->At(place) == 0; });
    const size_t fine = places.size();
    if (fine <= strays.size()) continue;
    const PointSet positions = PositionsOf(places, mesh_);
    const Neighbours neighbours({Geometry::kFlat, 3}, positions);
    std::vector<uint32_t> nearest(strays.size());
    ParallelFor(strays.size(), 256, [&](size_t k) {
      nearest[k] = neighbours.Nearest(PositionOf(points[strays[k]], mesh_)).index;
    });
    // Where the search for a free place goes on, for each place that is taken.
    std::vector<uint32_t> next(fine);
    std::iota(next.begin(), next.end(), 0);
    for (size_t k = 0; k < strays.size(); ++k) {
      uint32_t place = nearest[k];
      while (next[place] != place) place = next[place] = next[next[place]];
      next[place] = (place + 1) % fine;
      points[strays[k]] = places[place];
    }
  }
}

PointSet PositionsOf(std::span<const SurfacePoint> points, const Mesh& mesh) {
  PointSet positions(points.size(), 3);
  ParallelFor(points.size(), kBlock, [&](size_t i) {
    std::ranges::copy(PositionOf(points[i], mesh), positions[i].begin());
  });
  return positions;
}

}  // namespace nesots
