// A target as the default method sees it, whatever its domain. *Charts* map the unit cube onto the
// target, and boxes within them, called *pieces*, can be halved without end. All of it lies in a
// flat space of up to four dimensions, in which a short straight line is nearly a way along the
// target.
//
// Masses are in samples. Lengths are in typical *spacings*: sides of the square or cube that holds
// one sample's mass.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/geometry/point_set.h"
#include "core/geometry/vec4.h"
#include "core/measure/charts.h"
#include "core/mesh/paths.h"

namespace nesots {

using Position = Vec4<double>;
using Offset = Vec4<float>;  // From a position nearby.
using Box = Box4<double>;

struct Piece {
  Position centre = {};
  Vec3 low = {};  // In its chart.
  double mass = 0;
  float volume = 0;
  float radius = 0;  // Around the centre. It takes in the whole piece.
  uint32_t chart = 0;
  std::array<uint8_t, 3> halvings = {};
  uint8_t longest : 2 = 0;  // The axis across which it is halved next.
  bool even : 1 = false;  // Equal boxes within it are known to have the masses that the chart says.

  [[nodiscard]] ChartBox box() const {
    const auto size = [&](int axis) {
      return 1 / static_cast<double>(uint64_t{1} << halvings[axis]);
    };
    return {chart, low, {size(0), size(1), size(2)}};
  }
};

// A point of a grid over a piece, with the volume that it stands for times the density there.
struct GridPoint {
  Position position;
  double mass;
  double volume;
};

// A point of the target, and a chart that it lies in or beside.
struct Site {
  uint32_t chart = 0;
  Position position = {};
};

// In a space that is glued to itself, the copy `sign` x + `shift` of a position x is the same
// point.
struct Copy {
  double sign = 1;
  Position shift = {};

  [[nodiscard]] Position Of(const Position& position) const { return sign * position + shift; }
  [[nodiscard]] Box Of(const Box& box) const {
    return {Least(Of(box.low), Of(box.high)), Most(Of(box.low), Of(box.high))};
  }
  [[nodiscard]] Position Back(const Position& copy) const { return sign * (copy - shift); }
};

// The surface around one site, laid flat. Each thread needs its own.
class Sheet {
 public:
  Sheet() = default;
  Sheet(const Sheet&) = delete;
  Sheet& operator=(const Sheet&) = delete;
  virtual ~Sheet() = default;

  // Begins anew, with the site at the origin of the plane.
  virtual void Unfold(const Site& site, double radius) = 0;

  [[nodiscard]] virtual bool Reaches(uint32_t chart) const = 0;

  // Where a site whose chart it reaches lies in the plane.
  [[nodiscard]] virtual Offset Flat(const Site& site) const = 0;
};

// Immutable after construction, so threads may share it.
class Atlas {
 public:
  struct Facts {
    size_t count = 0;  // Of the samples.
    int dimension = 2;
    size_t charts = 1;
    size_t place_width = 0;  // The numbers in a place, as its target has them.
    double unit = 1;         // A length of one, in the target's own lengths.
    double curvature = 0;    // On a sphere around the origin, one over its radius.
    bool projective = false;
    Position periods = {};  // Zero along an axis that does not wrap.
    bool uniform = false;   // The density is known to be constant where it is not zero.
    bool seamless = false;  // Also, there is no border and all places are alike.
    bool may_fold = false;  // Places that are near in space may be far apart along it.
  };

  explicit Atlas(const Facts& facts) : facts_(facts) {}
  Atlas(const Atlas&) = delete;
  Atlas& operator=(const Atlas&) = delete;
  virtual ~Atlas() = default;

  [[nodiscard]] const Facts& facts() const { return facts_; }

  // Otherwise the last coordinate of every position is zero.
  [[nodiscard]] bool HasFourAxes() const { return facts_.dimension == 3 && facts_.curvature > 0; }

  // The side of a square or cube of that volume, and the way back.
  [[nodiscard]] float SideOf(float volume) const {
    return facts_.dimension == 2 ? std::sqrt(volume) : std::cbrt(volume);
  }
  [[nodiscard]] float VolumeOf(float side) const {
    return side * side * (facts_.dimension == 2 ? 1 : side);
  }

  [[nodiscard]] Piece Whole(uint32_t chart) const;

  // Their masses are measured anew, so they may add up to a little more or less than the piece's,
  // or even to nothing. Empty if doubles cannot tell the halves apart.
  [[nodiscard]] std::optional<std::array<Piece, 2>> Halves(const Piece& piece) const;

  // Appends a grid of about `count` points over the piece; more if it is a needle.
  virtual void AddGrid(const Piece& piece, double count, std::vector<GridPoint>& grid) const = 0;

  // Carries the unit cube to a piece.
  [[nodiscard]] virtual Site SiteIn(const Piece& piece, const Vec3& cube) const = 0;

  // Charts that are joined to each other have the same number.
  [[nodiscard]] virtual uint32_t PartOf(uint32_t /*chart*/) const { return 0; }

  // A unit vector. It points to the same side all over a part, if the part has two.
  [[nodiscard]] virtual Offset NormalAt(const Site& site) const = 0;

  // Moves a site along the target, towards a position nearby. False if a border stopped it.
  virtual bool Move(Site& site, const Position& towards) const = 0;

  // These two serve only a target that may fold. The first is its namesake in core/mesh/paths.h.
  virtual double SetKeysByPaths(std::span<PathPoint> /*points*/) const { return 0; }
  [[nodiscard]] virtual std::unique_ptr<Sheet> MakeSheet() const { return nullptr; }

  // The sites as places of the target, and the samples to a unit of volume at each.
  [[nodiscard]] virtual PointSet PlacesOf(std::span<const Site> sites,
                                          std::span<float> densities) const = 0;

  [[nodiscard]] virtual Site SiteOf(std::span<const double> place) const = 0;

  // Calls `visit` for each copy of the box that may come within `reach` of `near`.
  void ForEachCopy(const Box& box, const Box& near, double reach,
                   const std::function<void(const Copy&)>& visit) const;

 protected:
  // Fills in the rest of a piece from its box.
  virtual void Describe(Piece& piece) const = 0;

 private:
  Facts facts_;
};

}  // namespace nesots
