#include "core/refine/surface_atlas.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/mesh/nearest_on_triangle.h"
#include "core/refine/bisect.h"
#include "core/refine/surface_strata.h"

namespace nesots {
namespace {

constexpr size_t kBlock = 64;
constexpr size_t kMostTilesAStratum = 2;
constexpr float kBulk = 3000;  // See `CutRule`.
constexpr float kLeastTileMass = 0.01;

Place<2> Narrowed(Vec2 v) { return {static_cast<float>(v.x), static_cast<float>(v.y)}; }

// The side of a square that holds one sample's mass, on the heaviest triangle.
double TypicalSpacing(const SurfaceMeasure& target, size_t count) {
  const size_t heaviest = std::ranges::max_element(target.masses()) - target.masses().begin();
  const double area = Norm(AreaNormal(target.mesh(), heaviest)) / 2;
  return std::sqrt(area / target.masses()[heaviest] / static_cast<double>(count));
}

float MassOf(std::span<const SurfaceAtom> atoms) {
  float mass = 0;
  for (const SurfaceAtom& atom : atoms) mass += atom.mass;
  return mass;
}

// The atom with mass that is nearest to the centroid.
const SurfaceAtom& CentralAtom(std::span<const SurfaceAtom> atoms, const SurfaceCuts& cuts) {
  Vec3 centre = {};
  for (const SurfaceAtom& atom : atoms) centre = centre + atom.mass * cuts.PositionOf(atom);
  centre = (1.0 / MassOf(atoms)) * centre;
  const SurfaceAtom* central = atoms.data();
  double nearest = INFINITY;
  for (const SurfaceAtom& atom : atoms) {
    const Vec3 offset = cuts.PositionOf(atom) - centre;
    if (atom.mass == 0 || Dot(offset, offset) >= nearest) continue;
    nearest = Dot(offset, offset);
    central = &atom;
  }
  return *central;
}

// A radius that takes in all the atoms if they form one blob or one line, but not a second blob.
double ClusterRadius(std::span<const SurfaceAtom> atoms, const SurfaceAtom& central,
                     const SurfaceCuts& cuts) {
  std::vector<double> squares(atoms.size());
  std::ranges::transform(atoms, squares.begin(), [&](const SurfaceAtom& atom) {
    const Vec3 offset = cuts.PositionOf(atom) - cuts.PositionOf(central);
    return Dot(offset, offset);
  });
  const auto inner = squares.begin() + 2 * std::ssize(squares) / 5;
  std::ranges::nth_element(squares, inner);
  return 3 * std::sqrt(*inner);
}

// Calls `body(i, unfolding)` for each i below `count`.
template <typename Body>
void ForEachUnfolding(const Hinges& hinges, size_t count, const Progress& progress,
                      const Body& body) {
  ParallelBlocks(count, std::clamp<size_t>(count / 16, 1, kBlock), [&](size_t begin, size_t end) {
    Unfolding unfolding(hinges, progress);
    for (size_t i = begin; i < end; ++i) body(i, unfolding);
  });
}

}  // namespace

SurfaceAtlas::SurfaceAtlas(const SurfaceMeasure& target, size_t count, const Resolution& resolution,
                           Random random, const Progress& progress)
    : SurfaceAtlas(target, Connectivity(target.mesh()), count, resolution, random, progress) {}

SurfaceAtlas::SurfaceAtlas(const SurfaceMeasure& target, const Connectivity& connectivity,
                           size_t count, const Resolution& resolution, Random random,
                           const Progress& progress)
    : target_(target),
      progress_(progress),
      count_(count),
      unit_(TypicalSpacing(target, count)),
      hinges_(target.mesh(), connectivity, unit_),
      atlas_(kMostTilesAStratum * count, resolution) {
  const std::vector<std::vector<uint32_t>> parts = connectivity.Parts();
  const SurfaceCuts cuts(target.mesh(), connectivity, parts, unit_, {resolution.flatness, kBulk},
                         progress);
  SurfaceStrata strata = Stratify(target, parts, cuts, count, resolution.atoms, random, progress);
  for (auto& pieces = strata.pieces; !pieces.empty();) {
    const size_t first = atlas_.size();
    atlas_.Grow(pieces.size());
    anchors_.resize(atlas_.size());
    centroids_.resize(atlas_.size());
    ForEachUnfolding(hinges_, pieces.size(), progress, [&](size_t k, Unfolding& unfolding) {
      pieces[k] = SetTile(first + k, pieces[k], cuts, unfolding);
    });
    std::erase_if(pieces, [](auto rest) { return MassOf(rest) < kLeastTileMass; });
    if (atlas_.size() + pieces.size() > kMostTilesAStratum * count) break;
  }
}

double SurfaceAtlas::CellArea(const SurfacePoint& point) const {
  const double density = target_.DensityAt(point) * static_cast<double>(count_) * unit_ * unit_;
  return density > 0 ? 1 / density : 0;
}

std::span<SurfaceAtom> SurfaceAtlas::SetTile(size_t tile, std::span<SurfaceAtom> atoms,
                                             const SurfaceCuts& cuts, Unfolding& unfolding) {
  const SurfaceAtom central = CentralAtom(atoms, cuts);
  anchors_[tile] = central.point();
  const double radius =
      std::max(ClusterRadius(atoms, central, cuts), std::sqrt(CellArea(anchors_[tile]))) + 1e-4;
  unfolding.Start(anchors_[tile], radius);
  std::vector<Speck<2>> specks;
  specks.reserve(atoms.size());
  size_t left = 0;
  for (const SurfaceAtom atom : atoms) {
    if (atom.mass == 0) continue;
    const LaidTriangle* laid = unfolding.Find(atom.triangle);
    while (laid == nullptr && unfolding.Next() != nullptr) laid = unfolding.Find(atom.triangle);
    const SurfacePoint point = atom.point();
    const Vec2 place =
        laid == nullptr ? Vec2{INFINITY} : laid->At(point.weights[1], point.weights[2]);
    if (Dot(place, place) <= radius * radius) {
      specks.push_back({Narrowed(place), atom.mass, static_cast<float>(CellArea(point))});
    } else {
      atoms[left++] = atom;
    }
  }
  centroids_[tile] = atlas_.SetTile(tile, specks);
  return atoms.first(left);
}

void SurfaceAtlas::FindLinks(const SurfacePoint& origin, double radius, Unfolding& unfolding,
                             std::vector<Link<2>>& links) const {
  std::vector<AnchorIndex::Found> found;
  unfolding.Start(origin, radius);
  while (const LaidTriangle* laid = unfolding.Next()) {
    found.clear();
    index_->Find(*laid, radius, found);
    if (found.empty()) continue;
    const auto [x, y] = laid->Axes();
    for (const auto& [tile, place] : found) {
      const Vec2 centroid = place + centroids_[tile][0] * x + centroids_[tile][1] * y;
      links.push_back({tile, Narrowed(centroid), {Narrowed(x), Narrowed(y)}});
    }
  }
}

void SurfaceAtlas::Connect() {
  index_.emplace(hinges_, target_.mesh().triangles.size(), anchors_);
  ForEachUnfolding(hinges_, atlas_.size(), progress_, [&](size_t tile, Unfolding& unfolding) {
    std::vector<Link<2>> links;
    links.reserve(32);
    FindLinks(anchors_[tile],
              atlas_[tile].radius + atlas_.resolution().reach * atlas_[tile].spacing, unfolding,
              links);
    std::erase_if(links, [&](const Link<2>& link) { return link.tile == tile; });
    for (Link<2>& link : links) {
      for (int axis = 0; axis < 2; ++axis) link.origin[axis] -= centroids_[tile][axis];
    }
    atlas_.SetLinks(tile, links);
  });
}

std::vector<std::optional<ChartPoint<2>>> SurfaceAtlas::ToCharts(
    std::span<const SurfacePoint> points) const {
  std::vector<std::optional<ChartPoint<2>>> charted(points.size());
  ForEachUnfolding(hinges_, points.size(), progress_, [&](size_t i, Unfolding& unfolding) {
    const double spacing = std::sqrt(CellArea(points[i]));
    std::vector<Link<2>> links;
    for (int radius = 1; radius <= 16 && links.empty(); radius *= 4) {
      FindLinks(points[i], radius * spacing, unfolding, links);
    }
    if (links.empty()) return;
    const auto nearest =
        std::ranges::min(links, {}, [](const auto& link) { return SquareDistance(link.origin); });
    charted[i] = {nearest.tile, nearest.ToThere({})};
  });
  return charted;
}

std::vector<SurfacePoint> SurfaceAtlas::FromCharts(std::span<const ChartPoint<2>> points) const {
  std::vector<SurfacePoint> placed(points.size());
  ForEachUnfolding(hinges_, points.size(), progress_, [&](size_t i, Unfolding& unfolding) {
    const auto& [tile, place] = points[i];
    const Vec3 goal = {place[0] + centroids_[tile][0], place[1] + centroids_[tile][1], 0};
    placed[i] = anchors_[tile];
    double nearest = INFINITY;
    unfolding.Start(anchors_[tile], 1.01 * Norm(goal));
    while (const LaidTriangle* laid = unfolding.Next()) {
      if (target_.masses()[laid->triangle] == 0) continue;
      const auto& [a, b, c] = laid->corners;
      const Foot foot = NearestOnTriangle(goal, {Vec3{a.x, a.y}, Vec3{b.x, b.y}, Vec3{c.x, c.y}});
      if (foot.square >= nearest) continue;
      nearest = foot.square;
      placed[i] = {laid->triangle, foot.weights};
      if (nearest <= 1e-12 * Dot(goal, goal)) break;
    }
  });
  return placed;
}

}  // namespace nesots
