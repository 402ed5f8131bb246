// Most triangles lie wholly on one side of the masks. For each of the others, the square that the
// field warps is cut into cells of equal mass, and a list of those that remain stands for it.
#include "core/scatter/mask.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

// So many cells to a sample put a border within an eighth of a spacing.
constexpr double kCellsASample = 16;
// In all: enough to tell the area to a thousandth, and few enough to take about a second.
constexpr double kFewestCells = 1 << 18;
constexpr double kMostCells = 1 << 24;

using Masks = std::span<const Mask>;

double ClearanceOf(Masks masks, const Vec3& position, uint32_t triangle) {
  double least = INFINITY;
  for (const Mask& mask : masks) {
    least = std::min(least, mask.clearance(position, triangle));
    if (least < 0) break;
  }
  return least;
}

// What the masks leave of one triangle. The square has bands along it and columns across.
class Remainder {
 public:
  Remainder() = default;

  Remainder(const Mesh& mesh, const SurfaceField& field, Masks masks, uint32_t triangle,
            double cells) {
    const double cell_size = ChooseCells(mesh, field, triangle, cells);
    // Warping several bands at once shares the field's work on the triangle.
    const uint32_t batch = std::max<uint32_t>((1 << 14) / columns_, 1);
    std::vector<SurfacePoint> centres;
    uint32_t kept = 0;
    for (uint32_t band = 0; band < bands_; ++band) {
      if (band % batch == 0) {
        centres.resize(size_t{std::min(batch, bands_ - band)} * columns_);
        for (uint32_t k = 0; k < centres.size(); ++k) {
          centres[k].weights = InSquare(band + k / columns_, k % columns_, 0.5, 0.5);
        }
        field.Warp(triangle, centres);
      }
      const auto row = std::span(centres).subspan(size_t{band % batch} * columns_, columns_);
      AddBand(band, Clearances(mesh, masks, row, cell_size), cell_size, kept);
    }
    runs_.push_back({kept, bands_});
  }

  [[nodiscard]] double Share() const { return runs_.back().before / (1.0 * bands_ * columns_); }

  // Carries a point of the square into a cell that remains. If a border may cross that cell, it
  // returns a place at its centre to fall back on.
  std::optional<Vec3> Squeeze(Vec3& square) const {
    const auto run_at = [&](double cell) {
      return std::ranges::upper_bound(runs_, cell, {}, &Run::before) - 1;
    };
    constexpr double kBelowOne = 1 - 1e-9;
    const double wanted = std::clamp(square[0], 0.0, kBelowOne) * runs_.back().before;
    const auto band = std::ranges::equal_range(runs_, run_at(wanted)->band, {}, &Run::band);
    const double first = band.begin()->before;
    const double cells = band.end()->before - first;
    const double cell = first + std::min(square[1], kBelowOne) * cells;
    const Run& run = *run_at(cell);
    const auto skipped = static_cast<uint32_t>(cell - run.before);
    const double along = (wanted - first) / cells;
    const double across = cell - run.before - skipped;
    square = InSquare(run.band, run.column + skipped, along, across);
    if (run.sure) return std::nullopt;
    // Not the very centre, so that points stay distinct.
    return InSquare(run.band, run.column + skipped, 0.5 + 1e-7 * along, 0.5 + 1e-7 * across);
  }

 private:
  // Cells that follow each other in a band.
  struct Run {
    uint32_t before;  // The cells of all earlier runs.
    uint32_t band;
    uint32_t column;
    bool sure;  // No border crosses them.
  };

  [[nodiscard]] Vec3 InSquare(uint32_t band, uint32_t column, double along, double across) const {
    return {(band + along) / bands_, (column + across) / columns_};
  }

  // Makes the cells about as long as wide on the surface, and returns their size there.
  double ChooseCells(const Mesh& mesh, const SurfaceField& field, uint32_t triangle, double cells) {
    constexpr double kFewest = 4;
    if (cells <= kFewest * kFewest) {
      bands_ = columns_ = kFewest;
      return 2 * RadiusOf(mesh, triangle) / kFewest;
    }
    std::array<SurfacePoint, 4> cross = {
        {{0, {0.1, 0.5}}, {0, {0.5, 0.1}}, {0, {0.5, 0.9}}, {0, {0.9, 0.5}}}};
    field.Warp(triangle, cross);
    const auto span = [&](int a, int b) {
      return Norm(PositionOf(cross[a], mesh) - PositionOf(cross[b], mesh)) + 1e-300;
    };
    bands_ = std::clamp(std::sqrt(cells * span(0, 3) / span(1, 2)), kFewest, cells / kFewest);
    columns_ = std::ceil(cells / bands_);
    return 1.5 * (span(0, 3) / bands_ + span(1, 2) / columns_);
  }

  // Asks the masks only where the last answer does not reach. After a change of sign it asks again
  // for the cells in between, since a mask may have guessed.
  static std::vector<double> Clearances(const Mesh& mesh, Masks masks,
                                        std::span<const SurfacePoint> row, double cell_size) {
    std::vector<double> found(row.size());
    const auto ask = [&](size_t k) {
      return ClearanceOf(masks, PositionOf(row[k], mesh), row[k].triangle);
    };
    size_t asked = 0;
    found[0] = ask(0);
    for (size_t k = 1; k < row.size(); ++k) {
      const double left =
          std::abs(found[asked]) - Norm(PositionOf(row[k], mesh) - PositionOf(row[asked], mesh));
      if (left > cell_size && k + 1 < row.size()) {
        found[k] = std::copysign(left, found[asked]);
        continue;
      }
      found[k] = ask(k);
      if ((found[k] < 0) != (found[asked] < 0)) {
        for (size_t j = asked; j <= k; ++j) found[j] = std::min(ask(j), 0.0);
      }
      asked = k;
    }
    return found;
  }

  void AddBand(uint32_t band, std::span<const double> clearances, double cell_size,
               uint32_t& kept) {
    for (uint32_t column = 0; column < columns_; ++column) {
      if (clearances[column] < 0) continue;
      const bool sure = clearances[column] > cell_size;
      if (column == 0 || clearances[column - 1] < 0 || runs_.back().sure != sure) {
        runs_.push_back({kept, band, column, sure});
      }
      ++kept;
    }
  }

  uint32_t bands_ = 0;
  uint32_t columns_ = 0;
  std::vector<Run> runs_;  // The last one is empty.
};

class MaskedField final : public SurfaceField {
 public:
  MaskedField(const Mesh& mesh, std::shared_ptr<const SurfaceField> field, Masks masks,
              const CountGuess& count)
      : mesh_(mesh),
        field_(std::move(field)),
        masks_(masks.begin(), masks.end()),
        exact_(std::ranges::all_of(masks, &Mask::exact)),
        means_(mesh.triangles.size()),
        slots_(mesh.triangles.size(), kWhole) {
    ParallelFor(means_.size(), 1024, [&](size_t triangle) {
      const double clearance = ClearanceOf(masks_, PositionOf(CentreOf(triangle), mesh), triangle);
      const double radius = RadiusOf(mesh, triangle);
      if (clearance < -radius) return;
      means_[triangle] = field_->MeanOver(triangle);
      if (clearance <= radius && MassOf(triangle) > 0) slots_[triangle] = 0;
    });
    std::vector<uint32_t> cut;
    double whole_mass = 0;
    double cut_mass = 0;
    for (uint32_t triangle = 0; triangle < slots_.size(); ++triangle) {
      (slots_[triangle] == kWhole ? whole_mass : cut_mass) += MassOf(triangle);
      if (slots_[triangle] == kWhole) continue;
      slots_[triangle] = cut.size();
      cut.push_back(triangle);
    }
    // The less remains, the more samples fall on it, and the finer its cells must be.
    const auto cells_for = [&](double integral) {
      const double samples =
          integral > 0 ? count(integral * Unit()) * cut_mass / integral : INFINITY;
      return std::clamp(kCellsASample * samples, kFewestCells, kMostCells);
    };
    const double cells = cells_for(whole_mass + cut_mass);
    integral_ = whole_mass + Tabulate(cut, cells / cut_mass);
    if (const double finer = cells_for(integral_); finer > 4 * cells) {
      integral_ = whole_mass + Tabulate(cut, (integral_ > 0 ? finer : 8 * cells) / cut_mass);
    }
  }

  [[nodiscard]] bool IsEmpty() const { return integral_ == 0; }

  [[nodiscard]] double At(const SurfacePoint& point) const override {
    if (means_[point.triangle] == 0) return 0;
    const double value = field_->At(point);
    return (exact_ && slots_[point.triangle] == kWhole) || (value > 0 && Admits(point)) ? value : 0;
  }

  [[nodiscard]] double MeanOver(uint32_t triangle) const override {
    const uint32_t slot = slots_[triangle];
    return means_[triangle] * (slot == kWhole ? 1 : remainders_[slot].Share());
  }

  void Warp(uint32_t triangle, std::span<SurfacePoint> points) const override {
    if (slots_[triangle] == kWhole) return field_->Warp(triangle, points);
    std::vector<std::pair<size_t, Vec3>> unsure;
    for (size_t i = 0; i < points.size(); ++i) {
      const std::optional<Vec3> centre = remainders_[slots_[triangle]].Squeeze(points[i].weights);
      if (centre) unsure.emplace_back(i, *centre);
    }
    field_->Warp(triangle, points);
    std::erase_if(unsure, [&](const auto& each) { return Admits(points[each.first]); });
    if (unsure.empty()) return;
    std::vector<SurfacePoint> centres(unsure.size());
    for (size_t k = 0; k < unsure.size(); ++k) centres[k].weights = unsure[k].second;
    field_->Warp(triangle, centres);
    for (size_t k = 0; k < unsure.size(); ++k) points[unsure[k].first] = centres[k];
  }

  [[nodiscard]] double Unit() const override { return field_->Unit(); }

 private:
  static constexpr uint32_t kWhole = ~uint32_t{0};

  [[nodiscard]] bool Admits(const SurfacePoint& point) const {
    return ClearanceOf(masks_, PositionOf(point, mesh_), point.triangle) >= 0;
  }

  // Before the masks cut it.
  [[nodiscard]] double MassOf(uint32_t triangle) const {
    return means_[triangle] * Norm(AreaNormal(mesh_, triangle)) / 2;
  }

  // Returns the mass that remains of these triangles.
  double Tabulate(std::span<const uint32_t> cut, double cells_a_mass) {
    remainders_.resize(cut.size());
    ParallelFor(cut.size(), 1 + cut.size() / 256, [&](size_t k) {
      remainders_[k] = Remainder(mesh_, *field_, masks_, cut[k], cells_a_mass * MassOf(cut[k]));
    });
    double mass = 0;
    for (size_t k = 0; k < cut.size(); ++k) mass += MassOf(cut[k]) * remainders_[k].Share();
    return mass;
  }

  const Mesh& mesh_;
  std::shared_ptr<const SurfaceField> field_;
  std::vector<Mask> masks_;
  bool exact_;
  std::vector<double> means_;    // Of the field; zero where the masks leave nothing.
  std::vector<uint32_t> slots_;  // In `remainders_`.
  std::vector<Remainder> remainders_;
  double integral_ = 0;
};

}  // namespace

double RadiusOf(const Mesh& mesh, uint32_t triangle) {
  const Vec3 centre = PositionOf(CentreOf(triangle), mesh);
  double square = 0;
  for (const Vec3& corner : CornersOf(mesh, triangle)) {
    square = std::max(square, Dot(corner - centre, corner - centre));
  }
  return std::sqrt(square);
}

std::unique_ptr<SurfaceField> Masked(const Mesh& mesh, std::unique_ptr<SurfaceField> field,
                                     std::vector<Mask> masks, const CountGuess& count) {
  if (masks.empty()) return field;
  const std::shared_ptr<const SurfaceField> shared = std::move(field);
  auto masked = std::make_unique<MaskedField>(mesh, shared, masks, count);
  if (!masked->IsEmpty()) return masked;
  size_t used = 0;
  while (used < masks.size() &&
         !MaskedField(mesh, shared, Masks(masks).first(used), count).IsEmpty()) {
    ++used;
  }
  if (used == 0) return masked;  // The field itself is at fault, as its measure will say.
  throw BadField("density", "no area of {} is left: {} removed the last of it", NameOf(mesh),
                 masks[used - 1].name);
}

}  // namespace nesots
