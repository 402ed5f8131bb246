#include "core/atlas/space_atlas.h"

#include <algorithm>
#include <cmath>

namespace nesots {
namespace {

// Along a side that is shorter than the gap between samples, a periodic box is as good as a thin
// wall, and the samples spread out along the other sides.
Position PeriodsOf(const Space& space, double unit) {
  std::vector<double> sides = space.periods;
  std::ranges::sort(sides);
  double gap = unit;
  for (int k = 0; k + 1 < std::ssize(sides) && sides[k] < gap; ++k) {
    gap *= std::pow(gap / sides[k], 1.0 / (space.dimension - k - 1));
  }
  Position periods = {};
  for (size_t axis = 0; axis < sides.size(); ++axis) {
    if (space.periods[axis] >= gap * (1 - 1e-9)) periods[axis] = space.periods[axis] / unit;
  }
  return periods;
}

Atlas::Facts FactsOf(const Measure& target, size_t count, double volume, size_t charts) {
  const Space& space = target.space();
  const double unit = std::pow(volume, 1.0 / space.dimension);
  const Position periods = PeriodsOf(space, unit);
  const bool thin = std::ranges::count(periods, 0) > 4 - std::ssize(space.periods);
  return {.count = count,
          .dimension = space.dimension,
          .charts = charts,
          .place_width = space.width(),
          .unit = unit,
          .curvature = space.curvature() > 0 ? unit : 0,
          .projective = space.geometry == Geometry::kProjective,
          .periods = periods,
          .uniform = target.IsUniform(),
          .seamless = target.IsSeamless() && !thin};
}

class SpaceAtlas final : public Atlas {
 public:
  SpaceAtlas(const Measure& target, size_t count, double volume, std::unique_ptr<Charts> charts,
             Random random)
      : Atlas(FactsOf(target, count, volume, charts->size())),
        target_(target),
        space_(target.space()),
        width_(space_.dimension + (space_.curvature() > 0 ? 1 : 0)),
        volume_(volume),
        charts_(std::move(charts)) {
    // The charts end somewhere, and a fixed end would leave samples a little too rare along it.
    if (!facts().seamless) return;
    for (int axis = 0; axis < width_; ++axis) {
      if (space_.curvature() > 0) mirror_[axis] = random.Normal();
      shift_[axis] = facts().periods[axis] * random.Uniform();
    }
    if (space_.curvature() > 0) mirror_ = 1 / Norm(mirror_) * mirror_;
  }

  void AddGrid(const Piece& piece, double count, std::vector<GridPoint>& grid) const override {
    if (count < 1.5) {
      grid.push_back({piece.centre, piece.mass, piece.volume});
      return;
    }
    const ChartBox box = piece.box();
    const std::array<int, 3> counts = CountsAlong(ReachesOf(box, piece.centre), count);
    const int total = counts[0] * counts[1] * counts[2];
    const double share = box.size[0] * box.size[1] * box.size[2] / total;
    const double volume = piece.volume * StretchAt(piece.centre) / total;
    for (int k = 0; k < total; ++k) {
      Vec3 cube;
      for (int axis = 0, rest = k; axis < 3; rest /= counts[axis++]) {
        cube[axis] = box.low[axis] + box.size[axis] * (rest % counts[axis] + 0.5) / counts[axis];
      }
      const Position position = PositionAt(box.chart, cube);
      const double mass =
          piece.even ? piece.mass / total : share * Count() * charts_->DensityAt(box.chart, cube);
      grid.push_back({position, mass, volume / StretchAt(position)});
    }
  }

  [[nodiscard]] Site SiteIn(const Piece& piece, const Vec3& cube) const override {
    auto [chart, low, size] = piece.box();
    for (int axis = 0; axis < 3; ++axis) low[axis] += size[axis] * cube[axis];
    return {chart, PositionAt(chart, low)};
  }

  // A flat space lies level in the space of one more dimension.
  [[nodiscard]] Offset NormalAt(const Site& site) const override {
    if (space_.curvature() > 0)
      return (1 / (Norm(site.position) + 1e-300) * site.position).As<float>();
    Offset normal = {};
    normal[width_] = 1;
    return normal;
  }

  bool Move(Site& site, const Position& towards) const override {
    if (space_.curvature() <= 0) {
      site.position = towards;
    } else if (Square(towards) > 0) {
      site.position = 1 / (facts().unit * Norm(towards)) * towards;
    }
    return true;
  }

  [[nodiscard]] PointSet PlacesOf(std::span<const Site> sites,
                                  std::span<float> densities) const override {
    PointSet points(sites.size(), space_.width());
    for (size_t i = 0; i < sites.size(); ++i) {
      const Position position = facts().unit * sites[i].position;
      double scale = space_.curvature() < 0 ? 2 / std::max(1 - Square(position), 1e-9) : 1;
      if (facts().projective && position[width_ - 1] < 0) scale = -1;
      for (int axis = 0; axis < width_; ++axis) points[i][axis] = scale * position[axis];
      space_.Normalize(points[i]);
    }
    std::ranges::fill(densities, 1);
    if (facts().seamless) return points;
    const std::vector<double> found = target_.Densities(points);
    const std::vector<uint8_t> strays = target_.Strays(points);
    for (size_t i = 0; i < sites.size(); ++i) {
      const double samples = Count() * volume_ * found[i] * StretchAt(sites[i].position);
      densities[i] = strays[i] != 0 ? 0 : static_cast<float>(samples);
    }
    return points;
  }

  [[nodiscard]] Site SiteOf(std::span<const double> place) const override {
    const double scale = 1 / (facts().unit * (space_.curvature() < 0 ? 1 + place.back() : 1));
    Site site;
    for (int axis = 0; axis < width_; ++axis) site.position[axis] = scale * place[axis];
    return site;
  }

 private:
  void Describe(Piece& piece) const override {
    const ChartBox box = piece.box();
    const Contents contents = charts_->Within(box);
    piece.mass = Count() * contents.mass;
    if (piece.mass == 0) return;
    piece.centre = PositionAt(box.chart, box.low + 0.5 * box.size);
    piece.volume = static_cast<float>(contents.volume / (volume_ * StretchAt(piece.centre)));
    piece.even = contents.even;
    const Vec3 reaches = ReachesOf(box, piece.centre);
    piece.longest = std::ranges::max_element(reaches) - reaches.begin();
    // Where the chart is curved, a corner may be as far as the ways along all axes together.
    piece.radius = static_cast<float>(space_.curvature() == 0 ? Norm(reaches)
                                                              : Dot(reaches, Vec3{1.1, 1.1, 1.1}));
  }

  [[nodiscard]] double Count() const { return static_cast<double>(facts().count); }

  [[nodiscard]] Position PositionAt(uint32_t chart, const Vec3& cube) const {
    std::array<double, 4> numbers;
    const Space::Out point = std::span(numbers).first(space_.width());
    charts_->PointAt(chart, cube, point);
    const Position position = SiteOf(point).position;
    return position - 2 * Dot(position, mirror_) * mirror_ + shift_;
  }

  // The true volume of a unit of volume at a position.
  [[nodiscard]] double StretchAt(const Position& position) const {
    if (space_.curvature() >= 0) return 1;
    const double side = 2 / std::max(1 - Square(facts().unit * position), 1e-9);
    return side * side * (space_.dimension == 3 ? side : 1);
  }

  // How far the sides of a box are from its centre, along each axis.
  [[nodiscard]] Vec3 ReachesOf(const ChartBox& box, const Position& centre) const {
    Vec3 reaches = {};
    for (int axis = 0; axis < space_.dimension; ++axis) {
      for (const double end : {0.0, 1.0}) {
        Vec3 cube = box.low + 0.5 * box.size;
        cube[axis] = box.low[axis] + end * box.size[axis];
        reaches[axis] = std::max(reaches[axis], Norm(PositionAt(box.chart, cube) - centre));
      }
    }
    return reaches;
  }

  // Divides a box into about `count` that are as near to cubes as they can be.
  [[nodiscard]] std::array<int, 3> CountsAlong(const Vec3& sides, double count) const {
    std::array<int, 3> counts = {1, 1, 1};
    for (double total = 1;;) {
      int axis = 0;
      for (int k = 1; k < space_.dimension; ++k) {
        if (sides[k] * counts[axis] > sides[axis] * counts[k]) axis = k;
      }
      const double more = total / counts[axis] * (counts[axis] + 1);
      if (more * total > count * count) return counts;
      total = more;
      ++counts[axis];
    }
  }

  const Measure& target_;
  const Space& space_;
  int width_;      // Of positions.
  double volume_;  // Of a cube of one unit.
  std::unique_ptr<Charts> charts_;
  Position mirror_ = {};  // The normal of a plane in which the charts are reflected.
  Position shift_ = {};
};

}  // namespace

std::unique_ptr<Atlas> MakeAtlas(const Measure& target, size_t count, Random random) {
  constexpr double kWidestShare = 0.35;  // The radius of a ball, in radii of curvature.
  const Space& space = target.space();
  if (space.dimension != 2 && space.dimension != 3) return nullptr;
  const double volume = 1 / (target.TypicalDensity() * static_cast<double>(count));
  if (space.curvature() < 0 && volume > space.BallVolume(kWidestShare)) return nullptr;
  return std::make_unique<SpaceAtlas>(target, count, volume, target.MakeCharts(count), random);
}

}  // namespace nesots
