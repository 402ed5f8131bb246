// The rows of a scan. A place is one number: the row.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/errors.h"
#include "core/columns/columns.h"
#include "core/domains/cloud/sites.h"
#include "core/domains/target.h"
#include "core/geometry/neighbours.h"
#include "core/measure/measure.h"
#include "core/order/subset.h"

namespace nesots {
namespace {

// The mean gap of a spread subset, over the radius of the ball that holds one sample's share, in
// dimensions 1 to 3. Measured on random scans.
constexpr std::array kGapOverRadius = {1.85, 1.6, 1.5};

class CloudTarget final : public Target {
 public:
  explicit CloudTarget(const Request& request)
      : request_(request),
        scan_(CheckedPoints(*request.cloud, {Geometry::kFlat, 3}, "cloud")),
        sites_(FindSites(scan_, request.count,
                         request.spacing > 0 ? request.spacing : request.min_distance)) {
    if (request.count > sites_.rows.size()) {
      throw BadField("count", "the count is {}, but {} has only {} distinct points", request.count,
                     request.cloud->name, sites_.rows.size());
    }
    // A stray point far from the rest stands for no more than one sample.
    const size_t samples = request.count > 0 ? request.count : 1 + sites_.rows.size() / 16;
    const double most = WeightAPlace(sites_.extents, samples);
    for (const double extent : sites_.extents) extent_ += std::min(extent, most);
  }

  [[nodiscard]] Space space() const override { return {Geometry::kFlat, 3}; }
  [[nodiscard]] int dimension() const override { return sites_.dimension; }

  [[nodiscard]] PointSet Positions(const Places& places) const override {
    const std::span<const double> rows = places.coordinates();
    return scan_.Only(std::vector<uint32_t>(rows.begin(), rows.end()));
  }

  [[nodiscard]] std::vector<double> Densities(const Places& places) const override {
    std::vector<double> densities(places.size(), 1 / extent_);
    return densities;
  }

  [[nodiscard]] Places Draw(size_t count, Random random) const override {
    count = std::min(count, sites_.rows.size());
    return PlacesOf(StratifiedSubset(sites_.positions, sites_.extents, count, random));
  }

  [[nodiscard]] double ImpliedCount() const override {
    const double radius = request_.spacing / kGapOverRadius[dimension() - 1];
    const double count = extent_ / Space{Geometry::kFlat, dimension()}.BallVolume(radius);
    return std::clamp(std::round(count), 1.0, static_cast<double>(sites_.rows.size()));
  }

  [[nodiscard]] Placement Spread(const Request& request, size_t count,
                                 Progress& progress) const override {
    progress.Begin("choose", 0.9);
    return {PlacesOf(SpreadSubset(space(), sites_.positions, sites_.extents,
                                  std::min(count, sites_.rows.size()), Random(request.seed)))};
  }

  void AddColumns(const Placement& placement, ColumnPlan& plan) const override {
    const auto row_of = [&placement](size_t i) {
      return static_cast<uint32_t>(placement.places[i][0]);
    };
    plan.AddRecipe({"x", "y", "z"}, [this, row_of](size_t i, std::span<double> values) {
      std::ranges::copy(scan_[row_of(i)], values.begin());
    });
    AddDensityColumns(
        {Geometry::kFlat, dimension()}, placement.count,
        [&] { return Densities(placement.places); }, plan);
    plan.Add({"index"}, [row_of](size_t i) { return std::array{row_of(i)}; });
    for (const Column& column : request_.cloud->columns) {
      const auto add = [&](const auto& values) {
        if (values.size() != scan_.size()) {
          throw BadField("cloud", "{}: the column {} has {} values for {} points",
                         request_.cloud->name, column.name, values.size(), scan_.size());
        }
        plan.Add({plan.FreeName(column.name)},
                 [&values, row_of](size_t i) { return std::array{values[row_of(i)]}; });
      };
      std::visit(add, column.values);
    }
  }

  [[nodiscard]] Places PlacesIn(const Samples& samples,
                                const Progress& /*progress*/) const override {
    const PointSet positions = PointsOf(request_, samples);
    const Neighbours tree(space(), scan_);
    Places places(positions.size(), 1);
    for (size_t i = 0; i < places.size(); ++i) places[i][0] = tree.Nearest(positions[i]).index;
    return places;
  }

 private:
  // In the order of the scan.
  [[nodiscard]] Places PlacesOf(std::vector<uint32_t> sites) const {
    for (uint32_t& site : sites) site = sites_.rows[site];
    std::ranges::sort(sites);
    Places places(sites.size(), 1);
    for (size_t i = 0; i < sites.size(); ++i) places[i][0] = sites[i];
    return places;
  }

  const Request& request_;
  PointSet scan_;
  Sites sites_;
  double extent_ = 0;
};

}  // namespace

std::unique_ptr<Target> MakeCloudTarget(const Request& request) {
  return std::make_unique<CloudTarget>(request);
}

}  // namespace nesots
