#include "core/conformal/pipeline.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/conformal/closed_mesh.h"
#include "core/conformal/cover.h"
#include "core/conformal/given_map.h"
#include "core/conformal/patch_loop.h"
#include "core/conformal/remesh.h"
#include "core/conformal/sphere_pass.h"
#include "core/conformal/uniformization.h"
#include "core/mesh/check.h"
#include "core/relax/auto.h"

namespace nesots::conformal {
namespace {

// The forks of a job's random numbers, and of a part's.
enum Stream : uint64_t { kStart, kParts, kConfinement, kCover, kSphere, kPatches };

// A given map is only checked.
std::string_view MappingStage(const Request& request) {
  return request.sphere_map ? "map" : "flow";
}

void CheckGivenMap(const Request& request, std::span<const ClosedPart> parts) {
  RequireOneSphere(*request.mesh, parts, "a sphere map", "sphere_map");
  CheckSphereMap(*request.sphere_map, *request.mesh);
}

// BuildMapping of Algorithm 2, and YamabeFlow of Algorithm 3.
Uniformization MapPart(const Request& request, const ClosedPart& part,
                       std::span<const SurfacePoint> samples, Progress& progress) {
  const Mesh& mesh = *request.mesh;
  if (request.sphere_map) return AdoptSphereMap(*request.sphere_map, part, mesh);
  Triangulation surface(part, mesh);
  Remesh(surface, samples, progress);
  try {
    return Uniformize(std::move(surface), progress);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kFailed) throw;
    throw Failed("{}: {}; --method auto samples without a map", NameOf(mesh), error.what());
  }
}

class Pipeline {
 public:
  Pipeline(const SurfaceMeasure& target, const Request& request, Progress& progress)
      : target_(target),
        request_(request),
        progress_(progress),
        random_(request.seed),
        parts_(RequireClosed(target.mesh(), "--method sliced", "; use --method auto")),
        index_(target.mesh(), parts_) {
    if (request.sphere_map) CheckGivenMap(request, parts_);
  }

  std::vector<SurfacePoint> Run(size_t count, std::span<const SurfacePoint> start) {
    Begin("start", 0.15);
    std::vector<SurfacePoint> points = StratifiedStart(target_, count, start, random_.Fork(kStart));
    const std::vector<std::vector<uint32_t>> rows = RowsByPart(points);
    for (size_t k = 0; k < parts_.size(); ++k) {
      // A lone sample has none to keep apart from, but a given map is checked all the same.
      if (rows[k].size() < (request_.sphere_map ? 1 : 2)) continue;
      std::vector<SurfacePoint> samples;
      samples.reserve(rows[k].size());
      for (const uint32_t row : rows[k]) samples.push_back(index_.ToPart(points[row]));
      Transport(parts_[k], 1.0 * samples.size() / count, random_.Fork(kParts).Fork(k), samples);
      for (size_t i = 0; i < samples.size(); ++i) points[rows[k][i]] = parts_[k].ToMesh(samples[i]);
    }
    if (100 * unmoved_ > count) {
      progress_.Warn(fmt::format(
          "{} of the {} samples lie on limbs too thin for the conformal map, and are only "
          "stratified; --method auto spaces them too",
          unmoved_, count));
    }
    target_.Confine(points, random_.Fork(kConfinement));
    return points;
  }

 private:
  // Begins a stage that takes about `share` of the whole job.
  void Begin(std::string_view stage, double share) {
    progress_.Begin(stage, share / left_);
    left_ -= share;
  }

  [[nodiscard]] std::vector<std::vector<uint32_t>> RowsByPart(
      std::span<const SurfacePoint> points) const {
    std::vector<std::vector<uint32_t>> rows(parts_.size());
    for (uint32_t row = 0; row < points.size(); ++row) {
      const uint32_t triangle = points[row].triangle;
      if (index_.PartOf(triangle) == Connectivity::kNone || target_.masses()[triangle] == 0)
        continue;
      rows[index_.PartOf(triangle)].push_back(row);
    }
    return rows;
  }

  // Algorithms 2 and 3 on the points of one part, which are `share` of all.
  void Transport(const ClosedPart& part, double share, const Random& random,
                 std::span<SurfacePoint> samples) {
    Begin(MappingStage(request_), 0.2 * share);
    const Uniformization map = MapPart(request_, part, samples, progress_);

    Begin("cover", 0.02 * share);
    const Cover cover(target_, part, index_, map.surface, samples.size(), random.Fork(kCover),
                      progress_);
    std::vector<SurfacePoint> images(samples.size());
    ForEach(samples.size(), [&](size_t i) { images[i] = map.surface.FromPart(samples[i]); });

    const bool spherical = map.curvature > 0;
    if (spherical) {
      Begin("sphere", 0.1 * share);
      TransportOnSphere(map, cover, request_.sliced, random.Fork(kSphere), progress_, images);
    }
    Begin("patches", (spherical ? 0.5 : 0.6) * share);
    TransportInPatches(map, cover, spherical ? SlicedOptions{} : request_.sliced, request_.patch,
                       random.Fork(kPatches), progress_, images);

    // The way back from a crushed triangle loses digits, and its samples have not moved anyway.
    const auto is_crushed = [&](const SurfacePoint& image) { return map.crushed[image.triangle]; };
    unmoved_ += std::ranges::count_if(images, is_crushed);
    ForEach(samples.size(), [&](size_t i) {
      if (!is_crushed(images[i])) samples[i] = map.surface.ToPart(images[i]);
    });
  }

  template <typename Body>
  void ForEach(size_t count, const Body& body) const {
    ParallelFor(count, 4096, [&](size_t i) {
      progress_.ThrowIfCancelled();
      body(i);
    });
  }

  const SurfaceMeasure& target_;
  const Request& request_;
  Progress& progress_;
  Random random_;
  std::vector<ClosedPart> parts_;
  PartIndex index_;
  size_t unmoved_ = 0;  // The samples in crushed triangles.
  double left_ = 1;     // The share of the job that no stage has taken.
};

PointSet MapPoints(const Request& request, std::span<const SurfacePoint> points,
                   Progress& progress) {
  const Mesh& mesh = *request.mesh;
  progress.Begin(MappingStage(request), request.sphere_map ? 0.02 : 0.5);
  const std::vector<ClosedPart> parts =
      RequireClosed(mesh, request.sphere_map ? "a sphere map" : "a hull");
  request.sphere_map ? CheckGivenMap(request, parts)
                     : RequireOneSphere(mesh, parts, "a hull", "hull");

  const Uniformization map = MapPart(request, parts[0], {}, progress);
  const Chart chart = SphereChart(map);
  const PartIndex index(mesh, parts);
  PointSet directions(0, 3);
  for (const SurfacePoint& point : points) {
    progress.ThrowIfCancelled();
    chart.Append(map.surface.FromPart(index.ToPart(point)), directions);
  }
  return directions;
}

}  // namespace
}  // namespace nesots::conformal

namespace nesots {

std::vector<SurfacePoint> SampleConformally(const SurfaceMeasure& target, const Request& request,
                                            size_t count, std::span<const SurfacePoint> start,
                                            Progress& progress) {
  return conformal::Pipeline(target, request, progress).Run(count, start);
}

PointSet DirectionsOnSphere(const Request& request, std::span<const SurfacePoint> points,
                            Progress& progress) {
  return conformal::MapPoints(request, points, progress);
}

}  // namespace nesots
