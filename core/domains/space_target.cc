#include "core/domains/space_target.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/errors.h"
#include "core/columns/columns.h"
#include "core/domains/spacing.h"
#include "core/relax/auto.h"
#include "core/transport/sliced.h"

namespace nesots {
namespace {

// A homogeneous target draws lattices, whose peaks in the spectrum would outlast the solver.
// Several laid over each other are still even, but have no local order.
PointSet SlicedStart(const Measure& target, size_t count, Random random) {
  const size_t layers = std::min<size_t>(target.IsHomogeneous() ? 4 : 1, count);
  PointSet start(0, target.space().width());
  for (size_t layer = 0; layer < layers; ++layer) {
    start.Append(target.Draw((count + layer) / layers, random.Fork(layer)).coordinates());
  }
  return start;
}

// Algorithm 1 of Genest et al. 2024, and its projective variant.
PointSet SampleSliced(const Measure& target, const Request& request, size_t count, PointSet start,
                      Progress& progress) {
  SlicedOptions options = request.sliced;
  if (options.pooling == Pooling::kAuto && std::holds_alternative<Uniform>(request.density)) {
    options.pooling = Pooling::kMean;
  }
  const SlicedSettings settings =
      TunedSettings(target.space(), target.IsHomogeneous(), count, options);
  const Random random(request.seed);
  progress.Begin("sliced", 0.95);
  PointSet points =
      start.size() > 0 ? std::move(start) : SlicedStart(target, count, random.Fork(0));
  SolveSliced(target, settings, random.Fork(1), progress, points);
  target.Confine(points, random.Fork(2));
  return points;
}

// Transport puts a sample at the centre of its cell, and the centre of a large hyperbolic cell lies
// nearer to the origin than most of its mass.
void WarnIfSparse(const Measure& target, size_t count, Progress& progress) {
  if (target.space().curvature() >= 0) return;
  const double unit_balls = 1 / (target.TypicalDensity() * target.space().BallVolume(1));
  const double enough = std::ceil(unit_balls - 1e-9);
  if (static_cast<double>(count) >= enough) return;
  progress.Warn(fmt::format(
      "the samples will shun the rim of the target: one so wide takes at least {:.6g} samples",
      enough));
}

class SpaceTarget final : public Target {
 public:
  SpaceTarget(const Request& request, std::unique_ptr<Measure> measure)
      : request_(request), measure_(std::move(measure)) {}

  [[nodiscard]] Space space() const override { return measure_->space(); }

  [[nodiscard]] std::vector<double> Densities(const Places& places) const override {
    return measure_->Densities(places);
  }

  [[nodiscard]] Places Draw(size_t count, Random random) const override {
    return measure_->Draw(count, random);
  }

  [[nodiscard]] double ImpliedCount() const override {
    return CountForSpacing(*measure_, request_.spacing, request_.pattern);
  }

  [[nodiscard]] std::unique_ptr<Cells> MakeCells(const Request& request, size_t count,
                                                 Progress& /*progress*/) const override {
    return nesots::MakeCells(*measure_, request, count);
  }

  [[nodiscard]] Placement Spread(const Request& request, size_t count,
                                 Progress& progress) const override {
    PointSet start = request.start ? measure_->Checked(*request.start, "start") : PointSet();
    WarnIfSparse(*measure_, count, progress);
    return {request.method == Method::kSliced
                ? SampleSliced(*measure_, request, count, std::move(start), progress)
                : SampleAuto(*measure_, request, count, start, progress)};
  }

  void AddColumns(const Placement& placement, ColumnPlan& plan) const override {
    AddSpaceColumns(request_, placement, [&] { return Densities(placement.places); }, plan);
  }

  [[nodiscard]] Places PlacesIn(const Samples& samples,
                                const Progress& /*progress*/) const override {
    return PointsOf(request_, samples);
  }

 private:
  const Request& request_;
  std::unique_ptr<Measure> measure_;
};

}  // namespace

std::unique_ptr<Target> MakeSpaceTarget(const Request& request, std::unique_ptr<Measure> measure) {
  return std::make_unique<SpaceTarget>(request, std::move(measure));
}

std::unique_ptr<Target> MakeCurvedTarget(const Request& request) {
  return MakeSpaceTarget(request, MakeMeasure(request));
}

}  // namespace nesots
