// The solid within a mesh, with the same density throughout.
#include <algorithm>
#include <cmath>
#include <optional>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/domains/space_target.h"
#include "core/domains/volume/solid.h"
#include "core/geometry/vec3.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

// A cell that the surface crosses costs a winding number, and saves a search for each point in it.
constexpr double kSamplesACell = 16;
constexpr double kFewestCells = 1 << 12;
constexpr double kMostCells = 1 << 21;
// Draws are picked from the cells. If less of those is solid than the first, they are made finer,
// and if it stays below the second, the mesh is a sheet.
constexpr double kPoorYield = 0.1;
constexpr double kLeastYield = 0.002;
constexpr size_t kProbes = 1 << 16;  // They tell the volume to a thousandth.
// The inverse powers of the plastic ratio. Their multiples spread evenly over a square.
constexpr std::array kPlasticSteps = {0.7548776662466927, 0.5698402909980532};

Vec3 AsVector(Space::In point) { return {point[0], point[1], point[2]}; }

// The cells of a solid. Where the surface crosses a box, probes tell how much of it is solid.
class SolidCharts final : public Charts {
 public:
  SolidCharts(const TriangleTree& tree, const Solid& solid, double density, size_t samples)
      : tree_(tree),
        solid_(solid),
        cell_mass_(density * solid.CellVolume()),
        samples_(static_cast<double>(samples)) {}

  [[nodiscard]] size_t size() const override { return solid_.cells().size(); }

  void PointAt(uint32_t chart, const Vec3& cube, Space::Out point) const override {
    std::ranges::copy(solid_.At(solid_.cells()[chart], cube), point.begin());
  }

  [[nodiscard]] double DensityAt(uint32_t chart, const Vec3& cube) const override {
    return solid_.Holds(solid_.At(solid_.cells()[chart], cube)) ? cell_mass_ : 0;
  }

  [[nodiscard]] Contents Within(const ChartBox& box) const override {
    const double share = box.size[0] * box.size[1] * box.size[2];
    const Contents full = {share * cell_mass_, share * solid_.CellVolume()};
    const uint32_t cell = solid_.cells()[box.chart];
    if (solid_.IsFull(cell)) return full;
    const Vec3 centre = solid_.At(cell, box.low + 0.5 * box.size);
    if (share < 1 &&
        std::isinf(tree_.Nearest(centre, Norm(centre - solid_.At(cell, box.low))).distance)) {
      return solid_.Holds(centre) ? full : Contents();
    }
    const auto probes =
        static_cast<int>(std::clamp(kProbesASample * samples_ * full.mass, 8.0, 256.0));
    double sum = 0;
    for (int k = 0; k < probes; ++k) {
      const double step = k + 0.5;
      Vec3 cube = {step * kPlasticSteps[0], step * kPlasticSteps[1], step / probes};
      for (int axis = 0; axis < 3; ++axis) {
        cube[axis] = box.low[axis] + box.size[axis] * (cube[axis] - static_cast<int>(cube[axis]));
      }
      sum += DensityAt(box.chart, cube);
    }
    return {share * sum / probes, full.volume, false};
  }

 private:
  static constexpr double kProbesASample = 16;

  const TriangleTree& tree_;
  const Solid& solid_;
  double cell_mass_;
  double samples_;
};

class VolumeMeasure final : public Measure {
 public:
  VolumeMeasure(const Mesh& mesh, size_t count) : Measure({Geometry::kFlat, 3}), tree_(mesh) {
    const Vec3 extent = tree_.bounds().high - tree_.bounds().low;
    PointSet probes;
    double cells =
        std::clamp(static_cast<double>(count) / kSamplesACell, kFewestCells, kMostCells / 8);
    for (; std::ranges::min(extent) > 1e-12 * Norm(extent) && cells <= kMostCells; cells *= 8) {
      solid_.emplace(tree_, cells);
      probes = Hits(kProbes, Random(0));
      yield_ = static_cast<double>(probes.size()) / kProbes;
      if (yield_ == 0 || yield_ >= kPoorYield) break;
    }
    // Under the hills of an open sheet the winding number passes a half, but never comes near one.
    size_t enclosed = 0;
    const size_t stride = 1 + probes.size() / 64;
    for (size_t i = 0; i < probes.size(); i += stride) {
      if (std::abs(tree_.Winding(AsVector(probes[i]))) > 0.8) enclosed += stride;
    }
    if (yield_ < kLeastYield || 4 * enclosed < probes.size()) {
      throw BadField("mesh",
                     "{} encloses nothing: it is open, has no thickness or has faces wound both "
                     "ways; close it, or sample its surface with the mesh domain",
                     NameOf(mesh));
    }
    density_ = 1 / (yield_ * static_cast<double>(solid_->cells().size()) * solid_->CellVolume());
  }

  [[nodiscard]] bool IsUniform() const override { return true; }

  [[nodiscard]] std::unique_ptr<Charts> MakeCharts(size_t samples) const override {
    return std::make_unique<SolidCharts>(tree_, *solid_, density_, samples);
  }

  [[nodiscard]] PointSet Draw(size_t count, Random random) const override {
    // Each point that is left out again leaves a gap, so the surplus starts small.
    for (double surplus = 0.003;; surplus *= 3) {
      const double tries = static_cast<double>(count + 2) * (1 + surplus) / yield_;
      const PointSet hits = Hits(static_cast<size_t>(tries), random);
      if (hits.size() < count) continue;
      PointSet points(count, 3);
      ParallelFor(count, 1 << 14, [&](size_t i) {
        std::ranges::copy(hits[(2 * i + 1) * hits.size() / (2 * count)], points[i].begin());
      });
      return points;
    }
  }

  [[nodiscard]] std::vector<double> Densities(const PointSet& points) const override {
    std::vector<double> densities(points.size());
    ParallelFor(points.size(), 1024, [&](size_t i) {
      if (solid_->Holds(AsVector(points[i]))) densities[i] = density_;
    });
    return densities;
  }

 private:
  // Those points of a lattice through the cells that lie in the solid. It is evenly spaced along
  // the columns, and steps by the powers of the plastic ratio across them.
  [[nodiscard]] PointSet Hits(size_t tries, Random random) const {
    constexpr size_t kBlock = 4096;
    const std::vector<uint32_t>& cells = solid_->cells();
    const Vec3 shifts = {random.Uniform(), random.Uniform(), 0.99 * random.Uniform()};
    const double stride = static_cast<double>(cells.size()) / static_cast<double>(tries);
    std::vector<PointSet> blocks((tries + kBlock - 1) / kBlock, PointSet(0, 3));
    ParallelFor(cells.empty() ? 0 : tries, kBlock, [&](size_t i) {
      const auto step = static_cast<double>(i);
      Vec3 within = {shifts[0] + step * kPlasticSteps[0], shifts[1] + step * kPlasticSteps[1],
                     (shifts[2] + step) * stride};
      const uint32_t cell = cells[static_cast<size_t>(within[2])];
      for (double& part : within) part -= static_cast<double>(static_cast<int64_t>(part));
      const Vec3 position = solid_->At(cell, within);
      if (solid_->Holds(position)) blocks[i / kBlock].Append(position);
    });
    PointSet hits(0, 3);
    for (const PointSet& block : blocks) hits.Append(block.coordinates());
    return hits;
  }

  TriangleTree tree_;
  std::optional<Solid> solid_;
  double yield_ = 0;  // The part of the cells that is solid.
  double density_ = 0;
};

}  // namespace

std::unique_ptr<Target> MakeVolumeTarget(const Request& request) {
  CheckMesh(*request.mesh);
  return MakeSpaceTarget(request, std::make_unique<VolumeMeasure>(*request.mesh, request.count));
}

}  // namespace nesots
