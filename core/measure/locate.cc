#include "core/measure/locate.h"

#include <algorithm>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/measure/measure.h"
#include "core/mesh/check.h"
#include "core/mesh/triangle_tree.h"

namespace nesots {
namespace {

constexpr double kTolerance = 0.01;  // Of the bounding box's diagonal.

}  // namespace

std::vector<SurfacePoint> LocateOnMesh(const PointList& start, const Mesh& mesh,
                                       const Progress& progress) {
  const PointSet positions = CheckedPoints(start, {Geometry::kFlat, 3}, "start");
  const TriangleTree tree(mesh);
  std::vector<SurfacePoint> points(positions.size());
  std::vector<double> distances(positions.size());
  ParallelFor(points.size(), 256, [&](size_t i) {
    progress.ThrowIfCancelled();
    const TriangleTree::Hit hit = tree.Nearest({positions[i][0], positions[i][1], positions[i][2]});
    points[i] = hit.point;
    distances[i] = hit.distance;
  });

  const double limit = kTolerance * tree.bounds().Diagonal();
  const auto is_far = [&](double distance) { return distance > limit; };
  const size_t first = std::ranges::find_if(distances, is_far) - distances.begin();
  if (first == points.size()) return points;
  throw BadField("start",
                 "{}: the point is {:.4g} from {}, past the limit of {:.4g}, a hundredth of the "
                 "mesh's diagonal; {} of the {} points are too far",
                 PlaceOf(start.name, start.lines, first), distances[first], NameOf(mesh), limit,
                 std::ranges::count_if(distances, is_far), points.size());
}

}  // namespace nesots
