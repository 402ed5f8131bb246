#include "core/atlas/surface_atlas.h"

#include <algorithm>
#include <cmath>
#include <list>
#include <utility>

#include "core/atlas/link_chains.h"
#include "core/atlas/surface_atoms.h"
#include "core/atlas/tiling.h"
#include "core/base/index_map.h"
#include "core/base/parallel.h"
#include "core/geometry/vec3.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 64;  // Tiles.

// How far, in gaps, two ways of unfolding a tile may disagree. Less gives smaller tiles and takes
// longer; more lets samples come close across a cut. The misfit is at the rim, of which a heavy
// tile has less for each sample, so it may have more.
constexpr double kMostMisfit = 0.1;
constexpr double kMisfitASample = 0.04;

// The side of a square that holds one sample's mass, on the heaviest triangle.
double TypicalSpacing(const SurfaceMeasure& target, size_t count) {
  const size_t heaviest = std::ranges::max_element(target.masses()) - target.masses().begin();
  const double area = Norm(AreaNormal(target.mesh(), heaviest)) / 2;
  return std::sqrt(area / target.masses()[heaviest] / static_cast<double>(count));
}

struct AnchoredTile {
  SurfacePoint anchor;
  Tile<2> tile;
  Layout layout;
  bool curled;
};

// Makes a tile of the atoms that lie together along the surface, if their chart is true enough.
class Cutter {
 public:
  Cutter(const SurfaceMeasure& target, const Hinges& hinges, const Resolution& resolution,
         double samples_a_density)
      : target_(target),
        resolution_(resolution),
        samples_a_density_(samples_a_density),
        unfolding_(hinges) {}

  std::span<SurfaceAtom> Take(const Piece<SurfaceAtom>& piece, double& heaviest) {
    const auto [central, extent] = CentralAtom(piece);
    const SurfacePoint anchor = central.point();
    const double spacing = SpacingAt(anchor);
    // A long tile has many links, and the samples at its ends far from its anchor.
    constexpr double kLongest =
        1.1;  // Of the side of a square of its mass, whose own ratio is 0.7.
    const bool is_long = piece.mass > 5 && extent > kLongest * std::sqrt(piece.mass) * spacing;
    if (is_long && piece.atoms.size() > 1) return piece.atoms;
    // Paths along the surface are longer than straight lines, and a border lies beyond its atoms.
    const double radius = 1.15 * extent + 0.25 * spacing;
    // On a cable the gap between samples is the length of their share, whatever its area.
    const double gap = std::max(spacing, extent / std::max(piece.mass, 1.0));
    const bool may_cut = piece.mass > kLightestCut && piece.atoms.size() > 1;
    const double most_misfit =
        may_cut ? gap * std::max(kMostMisfit, kMisfitASample * piece.mass) : INFINITY;
    const std::span<const LaidTriangle> layout = unfolding_.LayOut(anchor, radius, most_misfit);
    if (unfolding_.misfit() > most_misfit) {
      // Tiles of about the part that was laid will fit, and more where curvature is sparse.
      const double laid = layout.back().square / (radius * radius);
      heaviest = std::min(heaviest, std::max(2 * laid * piece.mass, kLightestCut));
      return piece.atoms;
    }

    specks_.clear();
    float mass = 0;
    size_t left = 0;
    float bend = 0;  // The most by which a squared distance in the chart exceeds that in space.
    for (SurfaceAtom& atom : piece.atoms) {
      const LaidTriangle* laid = unfolding_.Find(atom.triangle);
      const Vec2 place = laid == nullptr ? Vec2{INFINITY} : laid->At(atom.second, atom.third);
      if (Dot(place, place) <= radius * radius || atom == central) {
        specks_.push_back({Narrowed(place), atom.mass});
        mass += atom.mass;
        const Place<3> chord = Place<3>{atom.position} - Place<3>{central.position};
        bend = std::max(bend, Square(specks_.back().place) - Square(chord));
      } else {
        std::swap(atom, piece.atoms[left++]);
      }
    }
    // A tile that reached far round a pipe would touch another on both sides, with one near link.
    // This bend is that of some 60 degrees either way. Around a mere cable, one link will do.
    const bool wraps = bend > 0.07 * extent * extent && extent < 2 * spacing * mass;
    if (wraps && mass > 4 && piece.atoms.size() > 1) return piece.atoms;
    const bool even = target_.IsUniform() && !unfolding_.met_border() &&
                      extent <= spacing * std::max(mass, 1.0F) &&
                      unfolding_.misfit() < resolution_.even_misfit * mass * spacing;
    tiles_.push_back({anchor,
                      MakeTile<2>(specks_, 2, static_cast<float>(spacing), even, resolution_),
                      Layout(layout), bend > 0.005 * extent * extent});
    return piece.atoms.first(left);
  }

  std::vector<AnchoredTile> Finish() { return std::move(tiles_); }

 private:
  // The atom nearest to the middle of all, and the distance from it to the furthest.
  static std::pair<SurfaceAtom, double> CentralAtom(const Piece<SurfaceAtom>& piece) {
    const auto offset = [&](const SurfaceAtom& atom) {
      return Place<3>{atom.position} - Place<3>{piece.atoms.front().position};
    };
    Place<3> middle = {};
    for (const SurfaceAtom& atom : piece.atoms) middle += offset(atom);
    middle = 1 / static_cast<float>(piece.atoms.size()) * middle;
    const SurfaceAtom* central = nullptr;
    float nearest = INFINITY;
    for (const SurfaceAtom& atom : piece.atoms) {
      if (central != nullptr && Square(offset(atom) - middle) >= nearest) continue;
      nearest = Square(offset(atom) - middle);
      central = &atom;
    }
    float furthest = 0;
    for (const SurfaceAtom& atom : piece.atoms) {
      furthest = std::max(furthest, Square(offset(atom) - offset(*central)));
    }
    return {*central, std::sqrt(furthest)};
  }

  // By the density, or by its mean over the triangle where that is more: near a place where it
  // falls to zero, the spacing does not grow without bound.
  [[nodiscard]] double SpacingAt(const SurfacePoint& point) const {
    const double area = Norm(AreaNormal(target_.mesh(), point.triangle)) / 2;
    const double density =
        std::max(target_.DensityAt(point), target_.masses()[point.triangle] / area);
    return 1 / std::sqrt(samples_a_density_ * density);
  }

  const SurfaceMeasure& target_;
  const Resolution& resolution_;
  double samples_a_density_;  // On a square of one unit.
  Unfolding unfolding_;
  std::vector<Speck<2>> specks_;
  std::vector<AnchoredTile> tiles_;
};

}  // namespace

SurfaceAtlas::SurfaceAtlas(const SurfaceMeasure& target, size_t count, const Resolution& resolution,
                           Random random)
    : target_(target),
      count_(static_cast<double>(count)),
      resolution_(resolution),
      unit_(TypicalSpacing(target, count)) {
  const Connectivity connectivity(target.mesh(), target.repeated());
  const Hinges hinges(target.mesh(), connectivity, unit_);
  const SurfaceAtoms atoms =
      DrawAtoms(target, connectivity, count, resolution.atoms, unit_, random);
  const Cutter blank(target, hinges, resolution, static_cast<double>(count) * unit_ * unit_);
  std::vector<std::list<std::vector<AnchoredTile>>> by_part(atoms.parts.size());
  ParallelFor(by_part.size(), by_part.size() / 64 + 1, [&](size_t part) {
    by_part[part] = TilesOf(Piece<SurfaceAtom>::Of(atoms.parts[part]), HeaviestTile(2), blank);
  });
  std::list<std::vector<AnchoredTile>> runs;
  for (auto& part : by_part) runs.splice(runs.end(), part);
  layouts_.reserve(TilesIn(runs));
  atlas_.tiles.reserve(TilesIn(runs));
  std::vector<BallTree<3>::Ball> balls;
  for (std::vector<AnchoredTile>& tiles : runs) {
    for (auto& [anchor, tile, layout, curled] : tiles) {
      layouts_.push_back(std::move(layout));
      curled_.push_back(curled);
      balls.push_back({PositionOf(anchor, target.mesh()), unit_ * tile.radius});
      atlas_.tiles.push_back(std::move(tile));
    }
  }
  balls_ = BallTree<3>(std::move(balls));
}

std::vector<std::vector<Link<2>>> SurfaceAtlas::NearLinks() const {
  std::vector<std::vector<Link<2>>> near(layouts_.size());
  ParallelBlocks(near.size(), kBlock, [&](size_t begin, size_t end) {
    IndexMap triangles;
    for (size_t tile = begin; tile < end; ++tile) {
      near[tile].reserve(12);
      layouts_[tile].Index(triangles);
      balls_.ForEachMeeting(balls_[tile], tile + 1, [&](uint32_t other) {
        const auto link = layouts_[tile].LinkTo(other, layouts_[other], triangles);
        if (link) near[tile].push_back(*link);
      });
    }
  });
  for (uint32_t tile = 0; tile < near.size(); ++tile) {
    for (const Link<2>& link : near[tile]) {
      if (link.tile > tile) near[link.tile].push_back(Reversed(link, tile));
    }
  }
  ParallelFor(near.size(), 4 * kBlock, [&](size_t tile) {
    std::ranges::sort(near[tile], {}, [](const Link<2>& link) { return Square(link.origin); });
  });
  return near;
}

void SurfaceAtlas::Connect() {
  const std::vector<std::vector<Link<2>>> near = NearLinks();
  ParallelBlocks(near.size(), kBlock, [&](size_t begin, size_t end) {
    LinkChains chains(atlas_, near);
    for (uint32_t index = begin; index < end; ++index) {
      Tile<2>& tile = atlas_.tiles[index];
      const auto is_curled = [&](const Link<2>& link) { return curled_[link.tile]; };
      const bool copies = curled_[index] || std::ranges::any_of(near[index], is_curled);
      tile.links = chains.From(index, resolution_.ReachOf(tile), copies);
    }
  });
  atlas_.Seal();
}

std::vector<std::optional<ChartPoint<2>>> SurfaceAtlas::ToCharts(
    std::span<const SurfacePoint> points) const {
  std::vector<std::optional<ChartPoint<2>>> charted(points.size());
  ParallelFor(points.size(), 256, [&](size_t i) {
    float nearest = INFINITY;
    balls_.ForEachMeeting({PositionOf(points[i], target_.mesh()), 0}, 0, [&](uint32_t tile) {
      const std::optional<Place<2>> place = layouts_[tile].PlaceOf(points[i]);
      if (!place || Square(*place) >= nearest) return;
      nearest = Square(*place);
      charted[i] = {tile, *place};
    });
  });
  return charted;
}

std::vector<float> SurfaceAtlas::FromCharts(std::span<const ChartPoint<2>> samples,
                                            std::span<const uint32_t> rows, Points& points) const {
  std::vector<float> masses(rows.size());
  ParallelFor(rows.size(), 512, [&](size_t k) {
    points[rows[k]] = PointAt(samples[rows[k]]);
    masses[k] = MassAround(points[rows[k]], samples[rows[k]].spacing);
    // One that fell beyond a border or into a tear was put on an edge, and is half in the dark.
    if (std::ranges::min(points[rows[k]].weights) == 0) masses[k] /= 2;
  });
  return masses;
}

}  // namespace nesots
