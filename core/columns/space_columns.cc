#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/columns/columns.h"
#include "core/columns/coordinates.h"
#include "core/columns/lights.h"
#include "core/request/table.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 4096;

// The inverse of `Space::BallVolume`, by bisection of the radius's logarithm.
double RadiusOf(const Space& space, double volume) {
  double low = 1e-30;
  double high = std::min(space.Diameter(), 32.0);
  while (space.dimension == 1 && space.curvature() < 0 && 2 * high < volume) high *= 2;
  for (int step = 0; step < 60; ++step) {
    const double middle = std::sqrt(low * high);
    (space.BallVolume(middle) < volume ? low : high) = middle;
  }
  return high;
}

// The radius of the ball that holds one sample's share of the mass, or zero where there is no mass.
// In logarithms, radius and volume are nearly proportional, so a table of them is enough.
std::vector<double> Radii(const Space& space, uint64_t count, const std::vector<double>& pdf) {
  constexpr size_t kSteps = 1024;
  const auto has_mass = [](double density) { return std::isnormal(density) && density > 0; };
  const auto share = [&](double density) { return 1 / (density * static_cast<double>(count)); };
  double least = std::numeric_limits<double>::infinity();
  double most = 0;
  for (const double density : pdf) {
    if (!has_mass(density)) continue;
    least = std::min(least, density);
    most = std::max(most, density);
  }
  std::vector<double> radii(pdf.size());
  if (most == 0) return radii;
  if (space.curvature() == 0) {
    const double unit_ball = space.BallVolume(1);
    ParallelFor(pdf.size(), kBlock, [&](size_t i) {
      if (!has_mass(pdf[i])) return;
      const double power = share(pdf[i]) / unit_ball;
      radii[i] = space.dimension == 2 ? std::sqrt(power) : std::pow(power, 1.0 / space.dimension);
    });
    return radii;
  }
  const double smallest = RadiusOf(space, share(most));
  const double growth = std::log(RadiusOf(space, share(least)) / smallest) / kSteps;
  std::vector<double> volumes(growth > 0 ? kSteps + 1 : 0);
  for (size_t k = 0; k < volumes.size(); ++k) {
    volumes[k] = std::log(space.BallVolume(smallest * std::exp(growth * static_cast<double>(k))));
  }
  ParallelFor(pdf.size(), kBlock, [&](size_t i) {
    if (!has_mass(pdf[i])) return;
    radii[i] = smallest;
    if (volumes.empty()) return;
    const double volume = std::log(share(pdf[i]));
    const auto above = std::upper_bound(volumes.begin() + 1, volumes.end() - 1, volume);
    const double part = (volume - above[-1]) / (above[0] - above[-1]);
    const auto steps = static_cast<double>(above - 1 - volumes.begin());
    radii[i] *= std::exp(growth * (steps + (part > 0 ? std::min(part, 1.0) : 0)));
  });
  return radii;
}

std::vector<std::string> NamesOf(const Request& request) {
  const std::vector<Coordinates> systems = CoordinatesOf(request.domain);
  if (std::ranges::find(systems, request.coordinates) == systems.end()) {
    throw BadField("coordinates", "these coordinates belong to another domain");
  }
  return CoordinateNames(request.domain, request.dimension, request.coordinates);
}

}  // namespace

void AddDensityColumns(const Space& space, uint64_t count, const PdfSource& pdf, ColumnPlan& plan) {
  plan.AddWhole({"pdf", "radius"}, [&] {
    ColumnPlan::Values values(2);
    values[0] = pdf();
    values[1] = Radii(space, count, values[0]);
    return values;
  });
}

void AddSpaceColumns(const Request& request, const Placement& placement, const PdfSource& pdf,
                     ColumnPlan& plan) {
  const PointSet& points = placement.places;
  plan.AddRecipe(NamesOf(request), [&](size_t row, std::span<double> values) {
    FromStandard(request.coordinates, points[row], values);
  });
  AddDensityColumns(SpaceOf(request), placement.count, pdf, plan);
  if (const auto* map = std::get_if<EnvironmentMap>(&request.density)) {
    const bool two_sided = request.domain == Domain::kProjective;
    plan.AddWhole({"u", "v", "r", "g", "b"},
                  [&] { return LightColumns(*map, points, placement.count, two_sided); });
  }
}

PointSet PointsOf(const Request& request, const Samples& samples) {
  std::vector<const std::vector<double>*> columns;
  for (const std::string& name : NamesOf(request)) {
    columns.push_back(samples.FindReals(name));
    if (columns.back() == nullptr) throw BadInput("the samples have no column {}", name);
  }
  PointSet points(samples.size(), SpaceOf(request).width());
  std::vector<double> given(columns.size());
  for (size_t i = 0; i < points.size(); ++i) {
    for (size_t k = 0; k < given.size(); ++k) given[k] = columns[k]->at(i);
    ToStandard(request.coordinates, given, points[i]);
  }
  return points;
}

}  // namespace nesots
