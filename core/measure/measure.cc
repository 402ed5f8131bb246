#include "core/measure/measure.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/errors.h"
#include "core/geometry/neighbours.h"
#include "core/measure/environment.h"
#include "core/measure/point_cloud.h"
#include "core/measure/repeats.h"
#include "core/measure/uniform.h"
#include "core/request/table.h"

namespace nesots {
namespace {

// Coordinates written with three decimals still pass.
constexpr double kManifoldTolerance = 2e-3;
// About 14.5 from the origin. Much further out, doubles no longer tell distances.
constexpr double kMaxHyperboloidHeight = 1e6;

void CheckPoint(const PointList& list, size_t i, const Space& space, const char* field) {
  const Space::In point(&list.coordinates[i * list.width], list.width);
  const auto fault = [&](const std::string& cause) {
    return BadField(field, "{}: {}", PlaceOf(list.name, list.lines, i), cause);
  };
  if (!std::ranges::all_of(point, [](double x) { return std::isfinite(x); })) {
    throw fault("a coordinate is NaN or infinite");
  }
  if (space.curvature() > 0) {
    const double length = std::sqrt(space.Dot(point, point));
    if (std::abs(length - 1) > kManifoldTolerance) {
      throw fault(fmt::format("the point is off the unit sphere: its length is {:.6g}", length));
    }
  } else if (space.curvature() < 0) {
    const double height =
        std::sqrt(std::inner_product(point.begin(), point.end() - 1, point.begin(), 1.0));
    if (!(std::abs(point.back() / height - 1) <= kManifoldTolerance)) {
      throw fault(
          fmt::format("the point is off the hyperboloid: its last coordinate is {:.6g}, but the "
                      "others ask for {:.6g}",
                      point.back(), height));
    }
    if (height > kMaxHyperboloidHeight) {
      throw fault(fmt::format("the point is {:.3g} from the origin, and the limit is {:.3g}",
                              std::acosh(height), std::acosh(kMaxHyperboloidHeight)));
    }
  }
}

}  // namespace

WeightedPoints Measure::Cover(size_t count, Random random) const {
  return {Draw(count, random), std::vector(count, 1 / static_cast<double>(count))};
}

double Measure::TypicalDensity() const {
  std::vector<double> densities = Densities(Draw(63, Random(0)));
  std::ranges::sort(densities);
  return densities[densities.size() / 2];
}

std::vector<uint8_t> Measure::Strays(const PointSet& points) const {
  const std::vector<double> densities = Densities(points);
  std::vector<uint8_t> strays(points.size());
  std::ranges::transform(densities, strays.begin(), [](double density) { return density == 0; });
  return strays;
}

// Each stray takes the nearest free place of a fine draw.
void Measure::Confine(PointSet& points, Random random) const {
  std::vector<uint8_t> strays = Strays(points);
  FlagRepeats([&](size_t i) { return points[i]; }, strays);
  const size_t count = std::ranges::count(strays, 1);
  if (count == 0) return;

  const size_t fine = std::clamp<size_t>(16 * points.size(), 256, 1 << 19);
  const PointSet places = Draw(std::max(fine, 2 * count), random);
  const Neighbours neighbours(space_, places);
  std::vector<bool> taken(places.size());
  for (size_t i = 0; i < points.size(); ++i) {
    if (strays[i] == 0) continue;
    const std::vector<Neighbour> nearest = neighbours.Nearest(points[i], 16);
    const auto free = std::ranges::find_if(nearest, [&](auto near) { return !taken[near.index]; });
    size_t place = (free == nearest.end() ? nearest.front() : *free).index;
    while (taken[place]) place = (place + 1) % places.size();  // Draws are in spatial order.
    taken[place] = true;
    std::ranges::copy(places[place], points[i].begin());
  }
}

PointSet Measure::Checked(const PointList& list, const char* field) const {
  return CheckedPoints(list, space_, field);
}

std::unique_ptr<Measure> MakeMeasure(const Request& request) {
  const Space space = SpaceOf(request);
  if (std::holds_alternative<Uniform>(request.density)) {
    return MakeUniformMeasure(space, request.radius);
  }
  if (const auto* list = std::get_if<PointList>(&request.density)) {
    return MakePointCloudMeasure(space, *list, request.count);
  }
  if (const auto* map = std::get_if<EnvironmentMap>(&request.density)) {
    return MakeEnvironmentMeasure(space, *map);
  }
  throw BadField(
      "density",
      "this density needs a mesh; other domains take a point list or an environment map");
}

PointSet CheckedPoints(const PointList& list, const Space& space, const char* field) {
  if (list.coordinates.empty()) throw BadField(field, "{}: there are no points", list.name);
  if (list.width != space.width() || list.coordinates.size() % list.width != 0) {
    throw BadField(
        field,
        "{}: dimension {} needs {} coordinates a point, but there are {} numbers in rows of {}",
        list.name, space.dimension, space.width(), list.coordinates.size(), list.width);
  }
  PointSet points(list.coordinates.size() / list.width, list.width);
  for (size_t i = 0; i < points.size(); ++i) {
    CheckPoint(list, i, space, field);
    std::copy_n(&list.coordinates[i * list.width], list.width, points[i].begin());
    space.Normalize(points[i]);
  }
  return points;
}

}  // namespace nesots
