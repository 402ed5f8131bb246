#include "core/atlas/space_atlas.h"

#include <algorithm>
#include <cmath>
#include <list>
#include <numeric>
#include <utility>

#include "core/atlas/tiling.h"
#include "core/base/parallel.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 4096;

template <int kWidth>
using Position = std::array<double, kWidth>;

template <int kWidth>
struct Atom {
  static constexpr float mass = 1;  // NOLINT(readability-identifier-naming): `Halves` reads it.

  Position<kWidth> position;
};

template <int kWidth>
Position<kWidth> Embedded(const Space& space, Space::In point) {
  const double scale = space.curvature() < 0 ? 1 / (1 + point.back()) : 1;
  Position<kWidth> position;
  for (int axis = 0; axis < kWidth; ++axis) position[axis] = scale * point[axis];
  return position;
}

template <int kWidth>
void Unembed(const Space& space, const Position<kWidth>& position, Space::Out point) {
  const double square = std::inner_product(position.begin(), position.end(), position.begin(), 0.0);
  const double scale = space.curvature() < 0 ? 2 / std::max(1 - square, 1e-9) : 1;
  for (int axis = 0; axis < kWidth; ++axis) point[axis] = scale * position[axis];
  space.Normalize(point);
}

template <int kWidth>
Place<kWidth> Between(const Position<kWidth>& from, const Position<kWidth>& to, double unit) {
  Place<kWidth> place;
  for (int axis = 0; axis < kWidth; ++axis) {
    place[axis] = static_cast<float>((to[axis] - from[axis]) * (1 / unit));
  }
  return place;
}

template <int kWidth>
struct PlacedTile {
  Position<kWidth> origin;
  Tile<kWidth> tile;
};

template <int kWidth>
struct Cutter {
  const Measure& target;
  const Resolution& resolution;
  size_t count;
  double atom_mass;
  double unit;
  bool may_be_even;
  std::vector<Speck<kWidth>> specks;
  std::vector<PlacedTile<kWidth>> tiles;

  std::span<Atom<kWidth>> Take(const Piece<Atom<kWidth>>& piece, double /*heaviest*/) {
    const Space& space = target.space();
    const Position<kWidth> origin = CentreOf(piece.atoms);
    specks.clear();
    float furthest = 0;
    float squares = 0;
    for (const Atom<kWidth>& atom : piece.atoms) {
      specks.push_back(
          {Between<kWidth>(origin, atom.position, unit), static_cast<float>(atom_mass)});
      furthest = std::max(furthest, Square(specks.back().place));
      squares += Square(specks.back().place);
    }
    // A few far atoms would link the dense rest to all the tiles between. A square's ratio is 3.
    constexpr float kMostLopsided = 4.5;
    const bool lopsided = furthest * piece.mass > kMostLopsided * squares;
    if (lopsided && piece.mass * atom_mass > kLightestCut) return piece.atoms;
    constexpr double kRim = 1.15;  // The mass reaches a little beyond its outermost atom.
    const bool even = may_be_even && target.IsEvenAround(origin, kRim * unit * std::sqrt(furthest));
    constexpr float kLeastSpacing = 1e-9;  // For atoms that coincide.
    const float spacing = even ? SpacingAt(origin) : kLeastSpacing;
    tiles.push_back({origin, MakeTile<kWidth>(specks, space.dimension, spacing, even, resolution)});
    if (space.curvature() > 0) tiles.back().tile.pole = Between<kWidth>({}, origin, 1);
    return {};
  }

  std::vector<PlacedTile<kWidth>> Finish() { return std::move(tiles); }

  [[nodiscard]] Position<kWidth> CentreOf(std::span<const Atom<kWidth>> atoms) const {
    Position<kWidth> centre = {};
    for (const Atom<kWidth>& atom : atoms) {
      for (int axis = 0; axis < kWidth; ++axis) centre[axis] += atom.position[axis];
    }
    for (double& coordinate : centre) coordinate /= static_cast<double>(atoms.size());
    if (target.space().curvature() <= 0) return centre;
    if (target.space().Dot(centre, centre) < 1e-6) return atoms.front().position;
    target.space().Normalize(centre);
    return centre;
  }

  [[nodiscard]] float SpacingAt(const Position<kWidth>& origin) const {
    PointSet point(0, kWidth);
    point.Append(origin);
    const double volume = 1 / (target.Densities(point)[0] * static_cast<double>(count));
    return static_cast<float>(std::pow(volume, 1.0 / target.space().dimension) / unit);
  }
};

// A space that is glued to itself is cut open at a random place. Tiles end at the cut, and a fixed
// one would leave samples a little too rare along it.
template <int kWidth>
std::vector<Atom<kWidth>> DrawAtoms(const Measure& target, const Position<kWidth>& periods,
                                    size_t count, Random random) {
  const Space& space = target.space();
  const PointSet drawn = target.Draw(count, random.Fork(0));
  Position<kWidth> cut;
  for (int axis = 0; axis < kWidth; ++axis) {
    cut[axis] = space.curvature() > 0 ? random.Normal() : random.Uniform() * periods[axis];
  }
  std::vector<Atom<kWidth>> atoms(count);
  ParallelFor(count, kBlock, [&](size_t i) {
    Position<kWidth> position = Embedded<kWidth>(space, drawn[i]);
    const bool flips = space.geometry == Geometry::kProjective && space.Dot(position, cut) < 0;
    for (int axis = 0; axis < kWidth; ++axis) {
      if (flips) position[axis] = -position[axis];
      if (position[axis] < cut[axis]) position[axis] += periods[axis];
    }
    atoms[i] = {position};
  });
  return atoms;
}

}  // namespace

template <int kWidth>
SpaceAtlas<kWidth>::SpaceAtlas(const Measure& target, size_t count, const Resolution& resolution,
                               Random random)
    : target_(target), count_(static_cast<double>(count)), resolution_(resolution) {
  const Space& space = target.space();
  bool may_be_even = space.curvature() >= 0;
  if (space.curvature() == 0) {
    const double volume = 1 / (target.TypicalDensity() * static_cast<double>(count));
    unit_ = std::pow(volume, 1.0 / kWidth);
    // Along a side that is shorter than a spacing, the box is as good as a thin wall.
    for (size_t axis = 0; axis < space.periods.size(); ++axis) {
      periods_[axis] = space.periods[axis] >= unit_ ? space.periods[axis] : 0;
      may_be_even = may_be_even && periods_[axis] > 0;
    }
  }
  const auto draws = static_cast<size_t>(resolution.atoms * static_cast<double>(count));
  std::vector<Atom<kWidth>> atoms = DrawAtoms<kWidth>(target, periods_, draws, random);
  const double atom_mass = static_cast<double>(count) / static_cast<double>(draws);
  std::list<std::vector<PlacedTile<kWidth>>> runs =
      TilesOf(Piece<Atom<kWidth>>::Of(atoms), HeaviestTile(space.dimension) / atom_mass,
              Cutter<kWidth>{target, resolution, count, atom_mass, unit_, may_be_even});

  atlas_ = {.dimension = space.dimension, .curvature = space.curvature() > 0 ? 1.0F : 0.0F};
  std::vector<Ball> balls;
  atlas_.tiles.reserve(TilesIn(runs));
  for (std::vector<PlacedTile<kWidth>>& tiles : runs) {
    for (auto& [origin, tile] : tiles) {
      balls.push_back({origin, unit_ * tile.radius});
      widest_ = std::max(widest_, balls.back().radius);
      atlas_.tiles.push_back(std::move(tile));
    }
  }
  balls_ = BallTree<kWidth>(std::move(balls));
}

template <int kWidth>
template <typename Visit>
void SpaceAtlas<kWidth>::ForEachCopy(const Ball& ball, const Visit& visit) const {
  const auto search = [&](const Position<kWidth>& centre, float sign) {
    balls_.ForEachMeeting({centre, ball.radius}, 0, [&](uint32_t tile) {
      visit(Link<kWidth>{tile, sign * Between<kWidth>(centre, balls_[tile].centre, unit_), sign});
    });
  };
  const auto wrap = [&](const auto& self, Position<kWidth> centre, int axis) -> void {
    if (axis == kWidth) return search(centre, 1);
    const double period = periods_[axis];
    if (period == 0) return self(self, centre, axis + 1);
    const double reach = ball.radius + widest_;  // Tiles lie within two periods of zero.
    const auto last = static_cast<int>(std::floor((reach - ball.centre[axis]) / period)) + 2;
    for (auto turn = static_cast<int>(std::ceil((-reach - ball.centre[axis]) / period));
         turn <= last; ++turn) {
      centre[axis] = ball.centre[axis] + turn * period;
      self(self, centre, axis + 1);
    }
  };
  wrap(wrap, ball.centre, 0);
  if (target_.space().geometry != Geometry::kProjective) return;
  Position<kWidth> opposite = ball.centre;
  for (double& coordinate : opposite) coordinate = -coordinate;
  search(opposite, -1);
}

template <int kWidth>
void SpaceAtlas<kWidth>::Connect() {
  ParallelBlocks(atlas_.tiles.size(), 64, [&](size_t begin, size_t end) {
    std::vector<Link<kWidth>> links;
    for (uint32_t index = begin; index < end; ++index) {
      Tile<kWidth>& tile = atlas_.tiles[index];
      links = {{index}};
      ForEachCopy({balls_[index].centre, unit_ * resolution_.ReachOf(tile)},
                  [&](const Link<kWidth>& link) {
                    if (link.tile != index || Square(link.origin) > 0) links.push_back(link);
                  });
      tile.links = links;
    }
  });
  atlas_.Seal();
}

template <int kWidth>
std::vector<std::optional<ChartPoint<kWidth>>> SpaceAtlas<kWidth>::ToCharts(
    const Points& points) const {
  std::vector<std::optional<ChartPoint<kWidth>>> charted(points.size());
  ParallelFor(points.size(), 256, [&](size_t i) {
    float nearest = INFINITY;
    const Ball point = {Embedded<kWidth>(target_.space(), points[i]), 0};
    ForEachCopy(point, [&](const Link<kWidth>& link) {
      if (Square(link.origin) >= nearest) return;
      nearest = Square(link.origin);
      charted[i] = {link.tile, link.ToThere({})};
    });
  });
  return charted;
}

template <int kWidth>
std::vector<float> SpaceAtlas<kWidth>::FromCharts(std::span<const ChartPoint<kWidth>> samples,
                                                  std::span<const uint32_t> rows,
                                                  Points& points) const {
  const Space& space = target_.space();
  std::vector<float> masses(rows.size(), 1);
  ParallelBlocks(rows.size(), kBlock, [&](size_t begin, size_t end) {
    PointSet doubtful = Blank(0);
    std::vector<size_t> indices;
    for (size_t k = begin; k < end; ++k) {
      const auto& [tile, place, spacing] = samples[rows[k]];
      Position<kWidth> position = balls_[tile].centre;
      for (int axis = 0; axis < kWidth; ++axis) position[axis] += unit_ * place[axis];
      const Space::Out point = points[rows[k]];
      Unembed<kWidth>(space, position, point);
      if (space.geometry == Geometry::kProjective && point.back() < 0) {
        for (double& coordinate : point) coordinate = -coordinate;
      }
      if (atlas_.tiles[tile].plain) continue;
      doubtful.Append(point);
      indices.push_back(k);
    }
    const std::vector<double> densities = target_.Densities(doubtful);
    for (size_t i = 0; i < indices.size(); ++i) {
      const double stretch = space.curvature() < 0 ? 1 + doubtful[i].back() : 1;
      const double side = stretch * unit_ * samples[rows[indices[i]]].spacing;
      const double volume = side * side * (space.dimension == 3 ? side : 1);
      masses[indices[i]] = static_cast<float>(count_ * densities[i] * volume);
    }
  });
  return masses;
}

template class SpaceAtlas<2>;
template class SpaceAtlas<3>;
template class SpaceAtlas<4>;

}  // namespace nesots
