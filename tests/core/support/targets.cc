#include "tests/core/support/targets.h"

#include <cmath>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/vec3.h"
#include "tests/core/support/paper.h"

namespace nesots {

EnvironmentMap GreyMap(size_t width, size_t height,
                       const std::function<double(size_t, size_t)>& brightness) {
  EnvironmentMap map = {{.name = "grey.hdr", .width = width, .height = height}};
  for (size_t i = 0; i < width * height; ++i) {
    const auto grey = static_cast<float>(brightness(i % width, i / width));
    map.image.pixels.push_back({grey, grey, grey});
  }
  return map;
}

EnvironmentMap SunAndSky(size_t width) {
  const auto size = static_cast<double>(width);
  return GreyMap(width, width / 2, [&](size_t x, size_t y) {
    if (x == width / 3 && y == width / 6) return 0.085 * size * size;
    return y < width / 4 ? 1 - 2 * static_cast<double>(y) / size : 0.2;
  });
}

PointSet Cluster(const Space& space, size_t count, double deviation, uint64_t seed) {
  Random random(seed);
  PointSet points(count, space.width());
  std::vector<double> tangent(space.width());
  for (size_t i = 0; i < count; ++i) {
    for (int k = 0; k < space.dimension; ++k) tangent[k] = deviation * random.Normal();
    points[i].back() = 1;
    paper::Exp(space, points[i], tangent, points[i]);
  }
  return points;
}

PointList ListOf(const PointSet& points) {
  return {"cloud.pts", points.width(), {points.coordinates().begin(), points.coordinates().end()}};
}

PointList Scan(size_t rows, bool uneven) {
  PointList scan = {.name = "scan", .width = 3};
  scan.coordinates.reserve(3 * rows);
  Random random(1);
  while (scan.coordinates.size() < 3 * rows) {
    const Vec3 point = Normalized({random.Normal(), random.Normal(), random.Normal()});
    if (uneven && random.Uniform() > std::pow(0.1, (1 + point[2]) / 2)) continue;
    scan.coordinates.insert(scan.coordinates.end(), point.begin(), point.end());
  }
  return scan;
}

PointList KeepListOf(const Samples& samples) {
  PointList list = {.name = "earlier", .width = samples.coordinate_columns};
  for (size_t i = 0; i < samples.size(); ++i) {
    for (const Column& axis : std::span(samples.columns).first(list.width)) {
      list.coordinates.push_back(std::get<std::vector<double>>(axis.values)[i]);
    }
  }
  for (const Column& column : std::span(samples.columns).subspan(list.width)) {
    const auto as_doubles = [](auto& all) { return std::vector<double>(all.begin(), all.end()); };
    list.columns.push_back({column.name, std::visit(as_doubles, column.values)});
  }
  return list;
}

}  // namespace nesots
