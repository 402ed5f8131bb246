// Most triangles lie wholly on one side of the masks. Each of the others is halved until the masks'
// borders are straight in the halves, which are then clipped.
#include "core/measure/mask.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

using Masks = std::span<const Mask>;

class MaskedField final : public SurfaceField {
 public:
  MaskedField(const Mesh& mesh, std::shared_ptr<const SurfaceField> field, Masks masks)
      : mesh_(mesh),
        field_(std::move(field)),
        masks_(masks.begin(), masks.end()),
        covers_(mesh.triangles.size(), Cover::kWhole) {
    ParallelFor(covers_.size(), 1024, [&](size_t triangle) {
      const Vec3 centre = PositionOf(CentreOf(triangle), mesh);
      const double radius = RadiusOf(CornersOf(mesh, triangle));
      for (size_t k = 0; k < masks_.size() && covers_[triangle] != Cover::kNone; ++k) {
        const double clearance = masks_[k].clearance(centre, triangle);
        if (clearance <= radius)
          covers_[triangle] = clearance < -radius ? Cover::kNone : Cover::kCut;
      }
    });
  }

  [[nodiscard]] bool IsEmpty() const {
    for (uint32_t triangle = 0; triangle < covers_.size(); ++triangle) {
      if (MeanOver({triangle}) * Norm(AreaNormal(mesh_, triangle)) > 0) return false;
    }
    return true;
  }

  [[nodiscard]] bool IsConstantOn(uint32_t triangle) const override {
    return covers_[triangle] != Cover::kCut && field_->IsConstantOn(triangle);
  }

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    if (covers_[point.triangle] == Cover::kNone) return 0;
    const double value = field_->At(point);
    if (covers_[point.triangle] == Cover::kWhole || value == 0) return value;
    const Vec3 position = PositionOf(point, mesh_);
    const auto admits = [&](const Mask& mask) {
      return mask.clearance(position, point.triangle) >= 0;
    };
    return std::ranges::all_of(masks_, admits) ? value : 0;
  }

  [[nodiscard]] double MeanOver(const Facet& facet) const override {
    if (covers_[facet.triangle] == Cover::kNone) return 0;
    if (covers_[facet.triangle] == Cover::kWhole) return field_->MeanOver(facet);
    double mass = 0;
    ForEachLeft(facet, masks_, [&](const Facet& left) { mass += field_->MassOf(left); });
    return mass > 0 && facet.Share() > 0 ? mass / facet.Share() : 0;
  }

  void Warp(const Facet& facet, std::span<SurfacePoint> points) const override {
    if (covers_[facet.triangle] == Cover::kWhole) return field_->Warp(facet, points);
    std::vector<Facet> facets;
    std::vector<double> masses;
    ForEachLeft(facet, masks_, [&](const Facet& left) {
      facets.push_back(left);
      masses.push_back(field_->MassOf(left));
    });
    WarpAmong(masses, points, [&](size_t k, std::span<SurfacePoint> run) {
      field_->Warp(facets[k], run);
      for (SurfacePoint& point : run) point = Admitted(point, facets[k]);
    });
  }

  [[nodiscard]] double Unit() const override { return field_->Unit(); }

 private:
  enum class Cover : uint8_t { kWhole, kCut, kNone };

  // Calls `visit` with facets that together are what the masks leave of this one.
  void ForEachLeft(const Facet& facet, Masks masks,
                   const std::function<void(const Facet&)>& visit) const {
    const std::array<Vec3, 3> corners = facet.Positions(mesh_);
    const Vec3 centre = (1.0 / 3) * (corners[0] + corners[1] + corners[2]);
    const double radius = RadiusOf(corners);
    for (; !masks.empty(); masks = masks.subspan(1)) {
      const auto clearance = [&](const Vec3& at) { return masks[0].clearance(at, facet.triangle); };
      const double at_centre = clearance(centre);
      if (at_centre < -radius) return;
      if (at_centre > radius) continue;
      if (2 * radius <= masks[0].grain) {
        return facet.Clip({clearance(corners[0]), clearance(corners[1]), clearance(corners[2])},
                          [&](const Facet& left) { ForEachLeft(left, masks.subspan(1), visit); });
      }
      ThrowIfStopRequested();
      const Vec3 squares = OppositeSquares(corners);
      const auto apex = std::ranges::max_element(squares) - squares.begin();
      const Vec3 middle = 0.5 * (facet.corners[(apex + 1) % 3] + facet.corners[(apex + 2) % 3]);
      for (const int moved : {1, 2}) {
        Facet half = facet;
        half.corners[(apex + moved) % 3] = middle;
        ForEachLeft(half, masks, visit);
      }
      return;
    }
    visit(facet);
  }

  // A clipped facet may reach a little over a border that curves. One of its corners does not.
  [[nodiscard]] SurfacePoint Admitted(const SurfacePoint& point, const Facet& facet) const {
    if (At(point) > 0) return point;
    for (const double way : {0.5, 0.9, 0.999}) {
      for (const Vec3& corner : facet.corners) {
        const SurfacePoint moved = {point.triangle, (1 - way) * point.weights + way * corner};
        if (At(moved) > 0) return moved;
      }
    }
    return point;
  }

  const Mesh& mesh_;
  std::shared_ptr<const SurfaceField> field_;
  std::vector<Mask> masks_;
  std::vector<Cover> covers_;  // By triangle.
};

}  // namespace

std::unique_ptr<SurfaceField> Masked(const Mesh& mesh, std::unique_ptr<SurfaceField> field,
                                     std::vector<Mask> masks) {
  if (masks.empty()) return field;
  const std::shared_ptr<const SurfaceField> shared = std::move(field);
  auto masked = std::make_unique<MaskedField>(mesh, shared, masks);
  if (!masked->IsEmpty()) return masked;
  size_t used = 0;
  while (used < masks.size() && !MaskedField(mesh, shared, Masks(masks).first(used)).IsEmpty()) {
    ++used;
  }
  if (used == 0) return masked;  // The field itself is at fault, as its measure will say.
  throw BadField("density", "no area of {} is left: {} removed the last of it", NameOf(mesh),
                 masks[used - 1].name);
}

}  // namespace nesots
