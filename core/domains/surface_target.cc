// The surface of a mesh. Its places are those of core/mesh/places.h.
#include <algorithm>
#include <cmath>
#include <memory>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/columns/columns.h"
#include "core/conformal/pipeline.h"
#include "core/domains/spacing.h"
#include "core/domains/target.h"
#include "core/measure/locate.h"
#include "core/measure/mask.h"
#include "core/measure/surface_measure.h"
#include "core/mesh/check.h"
#include "core/mesh/places.h"
#include "core/order/progressive.h"
#include "core/relax/auto.h"

namespace nesots {
namespace {

class SurfaceTarget final : public Target {
 public:
  explicit SurfaceTarget(const Request& request)
      : request_(request),
        mesh_(*request.mesh),
        measure_(mesh_, [&] { return FieldOf(request); }) {}

  [[nodiscard]] Space space() const override { return {Geometry::kFlat, 3}; }
  [[nodiscard]] int dimension() const override { return 2; }
  [[nodiscard]] const SurfaceMeasure* surface() const override { return &measure_; }

  [[nodiscard]] PointSet Positions(const Places& places) const override {
    return PositionsOf(FromPlaces(places), mesh_);
  }

  [[nodiscard]] std::vector<double> Densities(const Places& places) const override {
    std::vector<double> densities(places.size());
    ParallelFor(places.size(), 4096,
                [&](size_t i) { densities[i] = measure_.DensityAt(PointAt(places, i)); });
    return densities;
  }

  [[nodiscard]] Places Draw(size_t count, Random random) const override {
    return ToPlaces(measure_.Draw(count, random));
  }

  [[nodiscard]] double ImpliedCount() const override {
    if (request_.per_area > 0)
      return std::max(std::round(request_.per_area * measure_.Total()), 1.0);
    return CountForSpacing(measure_, request_.spacing, request_.pattern);
  }

  [[nodiscard]] std::unique_ptr<Cells> MakeCells(const Request& request, size_t count,
                                                 Progress& progress) const override {
    WarnOfUnusedInput(request, progress);
    return nesots::MakeCells(measure_, request, count);
  }

  [[nodiscard]] Placement Spread(const Request& request, size_t count,
                                 Progress& progress) const override {
    WarnOfUnusedInput(request, progress);
    std::vector<SurfacePoint> start;
    if (request.start) start = LocateOnMesh(*request.start, mesh_, progress);
    return {ToPlaces(request.method == Method::kSliced
                         ? SampleConformally(measure_, request, count, start, progress)
                         : SampleAuto(measure_, request, count, start, progress))};
  }

  [[nodiscard]] std::vector<uint32_t> Order(const Places& places, Random random,
                                            const Progress& progress) const override {
    return ProgressiveOrder(mesh_, FromPlaces(places), random, progress);
  }

  [[nodiscard]] PointSet Directions(const Places& places, Progress& progress) const override {
    return DirectionsOnSphere(request_, FromPlaces(places), progress);
  }

  void AddColumns(const Placement& placement, ColumnPlan& plan) const override {
    AddSurfaceColumns(request_, mesh_, placement, plan);
    AddDensityColumns(
        {Geometry::kFlat, 2}, placement.count, [&] { return Densities(placement.places); }, plan);
    AddCarriedColumns(request_, placement.places, plan);
  }

  [[nodiscard]] Places PlacesIn(const Samples& samples, const Progress& progress) const override {
    if (NamesItsTriangles(samples)) return ToPlaces(SurfacePointsOf(mesh_, samples));
    const PointSet positions = PointsOf(request_, samples);
    const std::span<const double> numbers = positions.coordinates();
    return ToPlaces(
        LocateOnMesh({"the samples", 3, {numbers.begin(), numbers.end()}}, mesh_, progress));
  }

 private:
  void WarnOfUnusedInput(const Request& request, Progress& progress) const {
    if (!measure_.repeated().empty()) {
      progress.Warn(fmt::format("{}: {} triangles lie exactly on others, and count only once",
                                NameOf(mesh_), measure_.repeated().size()));
    }
    if (request.sphere_map && !request.hull && request.method == Method::kAuto) {
      (void)DirectionsOnSphere(request, {}, progress);  // A faulty map is an error all the same.
      progress.Warn("the auto method needs no sphere map; the sliced method samples through it");
    }
  }

  const Request& request_;
  const Mesh& mesh_;
  SurfaceMeasure measure_;
};

}  // namespace

std::unique_ptr<Target> MakeSurfaceTarget(const Request& request) {
  return std::make_unique<SurfaceTarget>(request);
}

}  // namespace nesots
