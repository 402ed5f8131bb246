// The third axis of a chart only chooses one of the two right triangles that the height over the
// longest side leaves. In those, the first axis runs along the longer leg and the second across it.
// So the pieces of any triangle, even of a needle, become nearly square.
#include "core/atlas/surface_atlas.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/mesh/unfolding.h"

namespace nesots {
namespace {

Position Widened(const Vec3& v) { return {{v[0], v[1], v[2], 0}}; }

// A right triangle. Its point (u, v) is `tip` + u `along` + u v `across`.
template <typename Vector>
struct Wedge {
  Vector tip;
  Vector along;
  Vector across;

  [[nodiscard]] Vector At(double u, double v) const { return tip + u * (along + v * across); }
};

// One half of a chart.
struct Half {
  Wedge<Vec3> weights;
  Wedge<Position> positions;
  double length = 0;  // Along, and across at the wide end.
  double width = 0;

  [[nodiscard]] double AreaOf(double u, double du, double dv) const {
    return length * width * (u + du / 2) * du * dv;
  }
};

// Of the part of a wedge between two values of u.
double CentroidOf(double from, double to) {
  return 2 * (from * from + from * to + to * to) / (3 * (from + to));
}

// The side of a square that holds one sample's mass, on the heaviest triangle.
double TypicalSpacing(const SurfaceMeasure& target, size_t count) {
  const size_t heaviest = std::ranges::max_element(target.masses()) - target.masses().begin();
  const double area = Norm(AreaNormal(target.mesh(), heaviest)) / 2;
  return std::sqrt(area / target.masses()[heaviest] / static_cast<double>(count));
}

class SurfaceAtlas final : public Atlas {
 public:
  SurfaceAtlas(const SurfaceMeasure& target, size_t count)
      : Atlas({.count = count,
               .charts = target.masses().size(),
               .place_width = 4,
               .unit = TypicalSpacing(target, count),
               .uniform = target.IsUniform(),
               .may_fold = true}),
        target_(target),
        mesh_(target.mesh()),
        scale_(1 / facts().unit),
        samples_a_density_(static_cast<double>(count) * facts().unit * facts().unit),
        hinges_(mesh_, Connectivity(mesh_, target.repeated()), facts().unit),
        faces_(mesh_.triangles.size()) {
    ParallelFor(faces_.size(), 1 << 13, [&](size_t triangle) {
      faces_[triangle].normal = Widened(Normalized(AreaNormal(mesh_, triangle))).As<float>();
    });
    CutFolds();
    FindParts();
  }

  void AddGrid(const Piece& piece, double count, std::vector<GridPoint>& grid) const override {
    const double side = std::sqrt(piece.volume / count);
    if (count < 1.5 && (piece.radius < kLongestStep * side / 2 || count < 1 / kMostCrowding)) {
      grid.push_back({piece.centre, piece.mass, piece.volume});
      return;
    }
    ChartBox box = piece.box();
    const std::array<Half, 2> halves = HalvesOf(piece.chart);
    for (const int k : {0, 1}) {
      if (box.size[2] == 1 || box.low[2] == k / 2.0) AddGrid(piece, halves[k], side, grid);
    }
  }

  [[nodiscard]] Site SiteIn(const Piece& piece, const Vec3& cube) const override {
    const auto [chart, low, size] = piece.box();
    const std::array<Half, 2> halves = HalvesOf(chart);
    const double first = halves[0].AreaOf(0, 1, 1);
    const bool second =
        size[2] == 1 ? cube[2] * (first + halves[1].AreaOf(0, 1, 1)) > first : low[2] > 0;
    const double u = low[0] + size[0] * LinearQuantile(low[0], low[0] + size[0], cube[0]);
    return {chart, halves[second ? 1 : 0].positions.At(u, low[1] + size[1] * cube[1])};
  }

  [[nodiscard]] uint32_t PartOf(uint32_t chart) const override { return faces_[chart].part; }

  [[nodiscard]] Offset NormalAt(const Site& site) const override {
    return faces_[site.chart].normal;
  }

  bool Move(Site& site, const Position& towards) const override {
    SurfacePoint point = {site.chart, WeightsOf({site.chart, towards})};
    if (std::ranges::min(point.weights) <= 0) point = hinges_.Walk(PointOf(site), point.weights);
    site = {point.triangle, Widened(scale_ * PositionOf(point, mesh_))};
    return std::ranges::min(point.weights) > 0;
  }

  double SetKeysByPaths(std::span<PathPoint> points) const override {
    for (PathPoint& point : points) point.position = facts().unit * point.position;
    return nesots::SetKeysByPaths(mesh_, hinges_, points);
  }

  [[nodiscard]] std::unique_ptr<Sheet> MakeSheet() const override {
    return std::make_unique<Unfolded>(*this);
  }

  [[nodiscard]] PointSet PlacesOf(std::span<const Site> sites,
                                  std::span<float> densities) const override {
    PointSet places(sites.size(), 4);
    for (size_t i = 0; i < sites.size(); ++i) {
      const SurfacePoint point = PointOf(sites[i]);
      places[i][0] = point.triangle;
      std::ranges::copy(point.weights, places[i].begin() + 1);
      const bool has_mass = target_.masses()[point.triangle] > 0;
      densities[i] =
          has_mass ? static_cast<float>(samples_a_density_ * target_.DensityAt(point)) : 0;
    }
    return places;
  }

  [[nodiscard]] Site SiteOf(std::span<const double> place) const override {
    const SurfacePoint point = {static_cast<uint32_t>(place[0]), {place[1], place[2], place[3]}};
    return {point.triangle, Widened(scale_ * PositionOf(point, mesh_))};
  }

 private:
  // Along a needle, the points of a grid are at most so many of the grid's sides apart, unless that
  // takes more than so many times the points that were asked for.
  static constexpr double kLongestStep = 2;
  static constexpr double kMostCrowding = 8;

  struct Face {
    Offset normal = {};
    uint32_t part = Connectivity::kNone;
  };

  class Unfolded final : public Sheet {
   public:
    explicit Unfolded(const SurfaceAtlas& atlas) : atlas_(atlas), unfolding_(atlas.hinges_) {}

    void Unfold(const Site& site, double radius) override {
      unfolding_.LayOut(atlas_.PointOf(site), radius);
    }

    [[nodiscard]] bool Reaches(uint32_t chart) const override {
      return unfolding_.Find(chart) != nullptr;
    }

    [[nodiscard]] Offset Flat(const Site& site) const override {
      const Vec3 weights = atlas_.WeightsOf(site);
      const Vec2 flat = unfolding_.Find(site.chart)->At(weights[1], weights[2]);
      return Position{{flat.x, flat.y, 0, 0}}.As<float>();
    }

   private:
    const SurfaceAtlas& atlas_;
    Unfolding unfolding_;
  };

  void Describe(Piece& piece) const override {
    const auto [chart, low, size] = piece.box();
    if (target_.masses()[chart] == 0) return;
    const auto count = static_cast<double>(facts().count);
    piece.even = target_.field().IsConstantOn(chart);
    if (size[2] == 1) {
      piece.centre = Widened(scale_ * PositionOf(CentreOf(chart), mesh_));
      piece.mass = count * target_.masses()[chart];
      piece.volume = static_cast<float>(scale_ * scale_ * Norm(AreaNormal(mesh_, chart)) / 2);
      piece.radius = static_cast<float>(scale_ * RadiusOf(CornersOf(mesh_, chart)));
      piece.longest = 2;
      return;
    }
    const std::array<Half, 2> halves = HalvesOf(chart);
    const Half& half = halves[low[2] > 0 ? 1 : 0];
    const double u = low[0] + size[0];
    const double v = low[1] + size[1];
    const double area = half.AreaOf(low[0], size[0], size[1]);
    const double whole = halves[0].AreaOf(0, 1, 1) + halves[1].AreaOf(0, 1, 1);
    piece.centre = half.positions.At(CentroidOf(low[0], u), low[1] + size[1] / 2);
    piece.volume = static_cast<float>(area);
    piece.radius = static_cast<float>(
        std::sqrt(std::max(Square(half.positions.At(low[0], low[1]) - piece.centre),
                           Square(half.positions.At(u, v) - piece.centre))));
    piece.longest = half.length * size[0] >= half.width * u * size[1] ? 0 : 1;
    if (piece.even) {
      piece.mass = count * target_.masses()[chart] * area / whole;
      return;
    }
    const auto mass_beside = [&](const Vec3& corner) {
      return target_.MassOf(
          {chart, {half.weights.At(low[0], low[1]), corner, half.weights.At(u, v)}});
    };
    const double mass = mass_beside(half.weights.At(u, low[1])) +
                        (low[0] > 0 ? mass_beside(half.weights.At(low[0], v)) : 0);
    piece.mass = samples_a_density_ * whole * mass;
  }

  [[nodiscard]] std::array<Half, 2> HalvesOf(uint32_t triangle) const {
    const std::array<Vec3, 3> corners = CornersOf(mesh_, triangle);
    const Vec3 squares = OppositeSquares(corners);
    const auto apex = static_cast<int>(std::ranges::max_element(squares) - squares.begin());
    const std::array ends = {(apex + 1) % 3, (apex + 2) % 3};
    const Vec3 base = corners[ends[1]] - corners[ends[0]];
    const double along =
        std::clamp(Dot(corners[apex] - corners[ends[0]], base) / squares[apex], 0.0, 1.0);
    Vec3 foot = {};
    foot[ends[0]] = 1 - along;
    foot[ends[1]] = along;
    const Vec3 up = corners[apex] - corners[ends[0]] - along * base;
    const double height = scale_ * Norm(up);
    const double length = scale_ * std::sqrt(squares[apex]);

    std::array<Half, 2> halves;
    for (const int k : {0, 1}) {
      const double leg = foot[ends[1 - k]] * length;
      const Vec3 out = (k == 0 ? -along : 1 - along) * base;
      const bool low = leg >= height;
      const int tip = low ? ends[k] : apex;
      const Facet whole;
      halves[k] = {{whole.corners[tip], foot - whole.corners[tip],
                    whole.corners[low ? apex : ends[k]] - foot},
                   {Widened(scale_ * corners[tip]), Widened(-scale_ * (low ? out : up)),
                    Widened(scale_ * (low ? up : out))},
                   std::max(leg, height),
                   std::min(leg, height)};
    }
    return halves;
  }

  // Columns across the half, each with as many rows as its width takes.
  void AddGrid(const Piece& piece, const Half& half, double side,
               std::vector<GridPoint>& grid) const {
    const auto [chart, low, size] = piece.box();
    const double count = half.AreaOf(low[0], size[0], size[1]) / (side * side);
    const double steps = half.length * size[0] / side;
    const bool needle = 2 * count < steps;
    const double columns =
        std::max(std::floor(0.5 + (needle ? std::min(steps / kLongestStep, kMostCrowding * count)
                                          : std::min(steps, count))),
                 1.0);
    // The columns of needles that lie side by side must not line up.
    const double phase = needle ? Random(chart).Uniform() : 0;
    const double step = size[0] / columns;
    const double density = piece.mass / piece.volume;
    for (int column = 0; column - phase < columns; ++column) {
      const double from = low[0] + step * std::max(column - phase, 0.0);
      const double to = low[0] + step * std::min(column + 1 - phase, columns);
      const double whole = half.AreaOf(from, to - from, size[1]);
      const int rows = static_cast<int>(std::max(whole / (side * side) + 0.5, 1.0));
      const double u = CentroidOf(from, to);
      const double area = whole / rows;
      const double across = size[1] / rows;
      for (int row = 0; row < rows && area > 0; ++row) {
        const double v = low[1] + across * (row + 0.5);
        const double here =
            piece.even ? density
                       : samples_a_density_ * target_.DensityAt({chart, half.weights.At(u, v)});
        grid.push_back({half.positions.At(u, v), area * here, area});
      }
    }
  }

  // Of the foot of the site in the plane of its triangle.
  [[nodiscard]] Vec3 WeightsOf(const Site& site) const {
    const auto [a, b, c] = CornersOf(mesh_, site.chart);
    const Vec3 way = facts().unit * Vec3{site.position[0], site.position[1], site.position[2]} - a;
    const Vec3 normal = Cross(b - a, c - a);
    if (Dot(normal, normal) == 0) return CentreOf(0).weights;
    const Vec3 turned = (1 / Dot(normal, normal)) * Cross(normal, way);
    const double second = Dot(turned, c - a);
    const double third = -Dot(turned, b - a);
    return {1 - second - third, second, third};
  }

  [[nodiscard]] SurfacePoint PointOf(const Site& site) const {
    SurfacePoint point = {site.chart, WeightsOf(site)};
    if (std::ranges::min(point.weights) >= 0) return point;
    for (double& weight : point.weights) weight = std::max(weight, 0.0);
    return Balanced(point);
  }

  // A straight line tells little of the way round a sharp fold. So each side of it is sampled as if
  // it ended there, which leaves the gaps across it as wide as others. The sides of a thin prism
  // are too narrow for that.
  void CutFolds() {
    constexpr float kSharp = -0.15;  // The cosine between the normals.
    std::vector<std::pair<uint32_t, uint32_t>> folds;
    for (uint32_t side = 0; side < 3 * faces_.size(); ++side) {
      const uint32_t across = hinges_[side].across;
      if (across == Connectivity::kNone || across < side) continue;
      const float cosine = Dot(faces_[side / 3].normal, faces_[across / 3].normal);
      if ((hinges_[side].opposed ? cosine : -cosine) < kSharp) folds.emplace_back(side, across);
    }
    for (const auto& [side, across] : folds) hinges_.Join(side, Connectivity::kNone);
    std::erase_if(folds,
                  [&](const auto& fold) { return IsWide(fold.first) || IsWide(fold.second); });
    for (const auto& [side, across] : folds) hinges_.Join(side, across);
  }

  // Whether a walk from a side's triangle, straight away from that side, finds room for a sample.
  [[nodiscard]] bool IsWide(uint32_t side) const {
    constexpr double kRoom = 0.6;  // In spacings.
    const double mass = static_cast<double>(facts().count) * target_.masses()[side / 3];
    if (mass == 0) return true;
    const double spacing = std::sqrt(Norm(AreaNormal(mesh_, side / 3)) / (2 * mass));
    const std::array<Vec3, 3> corners = CornersOf(mesh_, side / 3);
    const Vec3 edge = corners[NextSide(side % 3)] - corners[side % 3];
    const Vec3 away = Normalized(Cross(AreaNormal(mesh_, side / 3), edge));
    const Vec3 goal =
        0.5 * (corners[side % 3] + corners[NextSide(side % 3)]) + kRoom * spacing * away;
    const SurfacePoint end =
        hinges_.Walk(CentreOf(side / 3), WeightsOf({side / 3, Widened(scale_ * goal)}));
    return std::ranges::min(end.weights) > 0;
  }

  // Floods each part, and turns the normals of triangles that are wound against its first.
  void FindParts() {
    std::vector<std::pair<uint32_t, bool>> waiting;
    for (uint32_t first = 0; first < faces_.size(); ++first) {
      if (faces_[first].part != Connectivity::kNone) continue;
      faces_[first].part = first;
      for (waiting = {{first, false}}; !waiting.empty();) {
        const auto [triangle, turned] = waiting.back();
        waiting.pop_back();
        if (turned) faces_[triangle].normal = -1 * faces_[triangle].normal;
        for (uint32_t side = 3 * triangle; side < 3 * triangle + 3; ++side) {
          const uint32_t next = hinges_[side].across / 3;
          if (hinges_.IsBorder(side) || faces_[next].part != Connectivity::kNone) continue;
          faces_[next].part = first;
          waiting.emplace_back(next, turned == hinges_[side].opposed);
        }
      }
    }
  }

  const SurfaceMeasure& target_;
  const Mesh& mesh_;
  double scale_;              // From the mesh's lengths.
  double samples_a_density_;  // On a square of one unit.
  Hinges hinges_;
  std::vector<Face> faces_;
};

}  // namespace

std::unique_ptr<Atlas> MakeAtlas(const SurfaceMeasure& target, size_t count) {
  return std::make_unique<SurfaceAtlas>(target, count);
}

}  // namespace nesots
