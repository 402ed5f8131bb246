#include "core/request/validate.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "core/base/errors.h"
#include "core/base/vector_unit.h"
#include "core/request/table.h"
#include "core/request/whole.h"

namespace nesots {
namespace {

constexpr int kMaxIterations = 1'000'000;
constexpr int kMaxSlices = 4096;
constexpr double kMaxStep = 1000;
constexpr int kMaxPatches = 100'000'000;
constexpr size_t kMaxClasses = 256;
constexpr size_t kMaxAvoidances = 64;

template <typename Number>
void CheckRange(const char* field, const char* what, Number value, Number low, Number high) {
  if (value >= low && value <= high) return;
  throw BadField(field, "{} is {}, but must be from {} to {}", what, value, low, high);
}

void CheckPositive(const char* field, const char* what, double value) {
  if (std::isfinite(value) && value > 0) return;
  throw BadField(field, "{} is {}, but must be positive", what, value);
}

void CheckInterval(const char* field, const std::optional<Interval>& interval, double low,
                   double high) {
  if (!interval) return;
  const auto [min, max] = *interval;
  if (min > max) {
    throw BadField(field, "the {} {}:{} is reversed; give the lower end first", field, min, max);
  }
  if (min >= low && max <= high) return;
  throw BadField(field, "the {} is {}:{}, but must lie within {}:{}", field, min, max, low, high);
}

size_t SizeOf(const PointList& list) {
  return list.coordinates.size() / std::max<size_t>(list.width, 1);
}

size_t CoordinateCount(const Request& request) {
  if (request.coordinates == Coordinates::kMatrix) return 9;
  return SpaceOf(request).width() - (request.coordinates == Coordinates::kPoincare ? 1 : 0);
}

void ValidatePart(const Part& part) {
  if (part.count == 0 || part.count > kMaxSetCount) {
    throw BadField("part", "the number of parts is {}, but must be from 1 to {}", part.count,
                   kMaxSetCount);
  }
  if (part.index < part.count) return;
  throw BadField("part", "there is no part {0} of {1}; parts count from 0, so the last is {2}/{1}",
                 part.index, part.count, part.count - 1);
}

void ValidateWindow(const Window& window, size_t coordinates) {
  if (window.low.size() != coordinates || window.high.size() != coordinates) {
    throw BadField("within",
                   "the corners of the window have {} and {} numbers, but the samples have {} "
                   "coordinate{}",
                   window.low.size(), window.high.size(), coordinates, coordinates > 1 ? "s" : "");
  }
  for (size_t axis = 0; axis < coordinates; ++axis) {
    const double low = window.low[axis];
    const double high = window.high[axis];
    if (low <= high) continue;
    throw BadField("within", "the window runs from {} to {} in coordinate {} of {}, which is {}",
                   low, high, axis + 1, coordinates,
                   low > high ? "reversed; give the lower corner first" : "not a number");
  }
}

// The rows of a window are counted as they are made.
void ValidateRows(const Request& request) {
  const size_t parts = request.part.value_or(Part()).count;
  const size_t rows = request.count / parts + (request.count % parts > 0 ? 1 : 0);
  if (request.count > kMaxSetCount || (parts == 1 && !request.within && rows > request.max_count)) {
    throw OverLimit("count", "the count is {}, but the limit is {}", request.count,
                    request.count > kMaxSetCount ? kMaxSetCount : request.max_count);
  }
  if (const std::string_view why = WhyWhole(request, request.count);
      !why.empty() && request.count > CountLimit(request)) {
    throw OverLimit("count", "the count is {}, but the limit is {}{}", request.count,
                    CountLimit(request), Because(why));
  }
  if (request.within || rows <= request.max_count) return;
  throw OverLimit("count",
                  "one of {} parts of {} samples has {}, but the limit is {}; use more parts",
                  parts, request.count, rows, request.max_count);
}

void ValidateCount(const Request& request) {
  if (request.part) ValidatePart(*request.part);
  ValidateRows(request);
  if (request.spacing != 0) CheckPositive("spacing", "the spacing", request.spacing);
  if (request.per_area != 0) CheckPositive("per_area", "the count per area", request.per_area);
  if (request.min_distance != 0) {
    CheckPositive("min_distance", "the minimum distance", request.min_distance);
  }
  const bool given = request.count > 0 || request.start;
  if (request.spacing > 0 && given) {
    throw BadField("spacing",
                   "a spacing sets the count, so give neither a count nor start points with it");
  }
  if (request.per_area > 0 && (given || request.spacing > 0)) {
    throw BadField("per_area", "a count per area takes no count, spacing or start points");
  }
  if (!given && request.spacing + request.per_area + request.min_distance == 0 && !request.keep) {
    throw BadField("count", "the count is 0, but must be at least 1");
  }
  if (request.keep && (request.start || request.method == Method::kSliced)) {
    throw BadField("keep", "samples are kept only by the auto method, and without start points");
  }
}

void ValidateOptions(const Request& request) {
  const std::initializer_list<std::pair<std::string_view, bool>> options = {
      {"mesh", request.mesh.has_value()},
      {"cloud", request.cloud.has_value()},
      {"density", !std::holds_alternative<Uniform>(request.density)},
      {"start", request.start.has_value()},
      {"sliced method", request.method == Method::kSliced},
      {"sphere_map", request.sphere_map.has_value()},
      {"size", !request.size.empty()},
      {"periodic", request.periodic},
      {"per_area", request.per_area != 0},
      {"min_distance", request.min_distance != 0},
      {"keep", request.keep.has_value()},
      {"select", !request.select.empty()},
      {"exposed", request.exposed},
      {"slope", request.slope.has_value()},
      {"height", request.height.has_value()},
      {"avoid", !request.avoid.empty()},
      {"align", request.align.has_value()},
      {"spin", request.spin},
      {"color", request.color.has_value()},
      {"carry", !request.carry.empty()}};
  for (const auto& [option, given] : options) {
    if (given) ValidateOption(request.domain, option);
  }
}

void ValidateCoordinates(const Request& request) {
  const auto has_them = [&](const DomainFacts& facts) {
    return std::ranges::count(facts.coordinates, request.coordinates) > 0;
  };
  if (has_them(FactsOf(request.domain))) return;
  throw BadField("coordinates", "these coordinates are for the {} domain",
                 std::ranges::find_if(Domains(), has_them)->name);
}

void ValidateSolver(const Request& request) {
  CheckRange("sliced.iterations", "the number of iterations", request.sliced.iterations, 0,
             kMaxIterations);
  CheckRange("sliced.slices", "the number of slices", request.sliced.slices, 0, kMaxSlices);
  CheckRange("sliced.step", "the step", request.sliced.step, 0.0, kMaxStep);
  CheckRange("patch.patches", "the number of patches", request.patch.patches, 0, kMaxPatches);
  const double height = request.patch.height;
  if (!std::isfinite(height) || (height != 0 && height <= 1)) {
    throw BadField("patch.height", "the patch height is {}, but must be above 1", height);
  }
  if (request.threads < 0) {
    throw BadField("threads", "the thread count is {}, but must not be negative", request.threads);
  }
}

void ValidateFactors(const Request& request) {
  const Density& density = request.density;
  if (request.invert && !std::holds_alternative<Texture>(density) &&
      !std::holds_alternative<Weights>(density) && !std::holds_alternative<MeshProperty>(density)) {
    throw BadField("density",
                   "only a texture, a box's picture, weights or a property can be inverted");
  }
  CheckInterval("slope", request.slope, 0, 180);
  CheckInterval("height", request.height, -INFINITY, INFINITY);
  CheckRange<size_t>("avoid", "the number of lists to avoid", request.avoid.size(), 0,
                     kMaxAvoidances);
  for (const Avoidance& avoidance : request.avoid) {
    CheckPositive("avoid", "the distance to keep", avoidance.distance);
  }
}

void ValidateInstances(const Request& request) {
  CheckRange<size_t>("classes", "the number of classes", request.classes.size(), 0, kMaxClasses);
  for (const double share : request.classes) CheckPositive("classes", "a class's share", share);
  if (request.align) CheckRange("align", "the alignment", *request.align, 0.0, 1.0);
  CheckInterval("scale", request.scale, 0, 1e30);
  if (request.color && std::ranges::count(request.carry, "color") > 0) {
    throw BadField("carry", "the colours can come from a texture or from the mesh, but not both");
  }
  for (const std::string& name : request.carry) {
    if (std::ranges::count(request.carry, name) == 1) continue;
    throw BadField("carry", "{:?} is carried twice", name);
  }
}

}  // namespace

size_t CountLimit(const Request& request) { return std::min(request.max_count, kMaxCount); }

size_t GivenCount(const Request& request) {
  if (request.start) return SizeOf(*request.start);
  const bool implied = request.spacing + request.per_area + request.min_distance > 0;
  return request.count == 0 && !implied && request.keep ? SizeOf(*request.keep) : request.count;
}

bool FillsUp(const Request& request) {
  return GivenCount(request) == 0 && request.spacing + request.per_area == 0;
}

void ValidateOption(Domain domain, std::string_view option) {
  if (FactsOf(domain).Takes(option)) return;
  std::vector<std::string_view> takers;
  for (const DomainFacts& facts : Domains()) {
    if (facts.Takes(option)) takers.push_back(facts.name);
  }
  const std::span others = std::span(takers).subspan(1);
  throw BadField(std::string(option == "sliced method" ? "method" : option),
                 "the {} domain takes no {}; only the {} domain does{}{}", FactsOf(domain).name,
                 option, takers[0], others.empty() ? "" : ", and ", fmt::join(others, ", "));
}

void ValidateDomain(const Request& request) {
  const DomainFacts& facts = FactsOf(request.domain);
  if ((facts.input == "mesh" && !request.mesh) || (facts.input == "cloud" && !request.cloud)) {
    throw BadField(std::string(facts.input), "the {} domain needs a {}", facts.name, facts.input);
  }
  ValidateOptions(request);
  if (facts.dimension == 0) {
    CheckRange("dimension", "the dimension", request.dimension, 1, kMaxDimension);
  }
  if (request.hull && (!facts.Takes("hull") || (facts.dimension == 0 && request.dimension != 2))) {
    throw BadField("hull", "a hull needs the sphere of dimension 2 or a mesh of genus 0");
  }
  if (!request.size.empty() && std::cmp_not_equal(request.size.size(), request.dimension)) {
    throw BadField("size", "the size has {} numbers, but the dimension is {}", request.size.size(),
                   request.dimension);
  }
  for (const double side : request.size) CheckPositive("size", "a side of the box", side);
}

void ValidateSettings(const Request& request) {
  ValidateCount(request);
  ValidateDomain(request);
  ValidateCoordinates(request);
  if (request.within) ValidateWindow(*request.within, CoordinateCount(request));
  ValidateSolver(request);
  ValidateFactors(request);
  ValidateInstances(request);
}

void Validate(const Request& request) {
  ChooseVectorUnit();
  ValidateSettings(request);
  for (const auto& [field, list] : {std::pair("start", &request.start), {"keep", &request.keep}}) {
    if (!*list) continue;
    const size_t points = SizeOf(**list);
    if (points == 0) throw BadField(field, "{}: there are no points", (*list)->name);
    if (points > CountLimit(request)) {
      throw OverLimit(field, "{} has {} points, but the limit is {}", (*list)->name, points,
                      CountLimit(request));
    }
  }
  if (request.start && request.count != 0 && request.count != SizeOf(*request.start)) {
    throw BadField("start", "the count is {}, but {} has {} points; leave the count out",
                   request.count, request.start->name, SizeOf(*request.start));
  }
}

void ValidateSamples(const Samples& rows, size_t count) {
  for (const Column& column : std::span(rows.columns).first(rows.coordinate_columns)) {
    const auto lost = std::ranges::count_if(std::get<std::vector<double>>(column.values),
                                            [](double value) { return !std::isfinite(value); });
    if (lost == 0) continue;
    throw Failed(
        "the arithmetic broke down on this input: at least {} of the {} samples have no finite {}",
        lost, count, column.name);
  }
}

}  // namespace nesots
