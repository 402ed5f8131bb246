#include "core/atlas/surface_atoms.h"

#include <cmath>
#include <numeric>

#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/geometry/vec3.h"
#include "core/geometry/z_order.h"
#include "core/mesh/check.h"

namespace nesots {
namespace {

// A triangle with less mass gets no atom, since products of floats would lose it.
constexpr double kLeastMass = 1e-18;

// The atoms of one triangle.
struct Allotment {
  uint32_t triangle;
  uint32_t origin;  // The vertex from which its part's positions are measured.
  size_t first = 0;
  size_t count = 0;
  double extra = 0;  // The atoms that a sliver would like besides.
};

// How many atoms, as far apart as `atoms` of them are in a well-shaped triangle of the same area,
// fit along a triangle. If that is more than `atoms`, it is a sliver.
double AtomsAlong(const Mesh& mesh, uint32_t triangle, double atoms) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  const auto square = [&](uint32_t from, uint32_t to) {
    const Vec3 side = mesh.positions[to] - mesh.positions[from];
    return Dot(side, side);
  };
  const double longest = std::max({square(a, b), square(b, c), square(c, a)});
  return std::sqrt(longest * atoms / Norm(AreaNormal(mesh, triangle)));
}

// Returns the number of atoms. Slivers get more than their mass asks for, up to half again in all.
size_t Allot(const SurfaceMeasure& target, double atoms, std::span<Allotment> allotments) {
  ParallelFor(allotments.size(), 8192, [&](size_t k) {
    Allotment& allotment = allotments[k];
    const double share = atoms * target.masses()[allotment.triangle];
    allotment.count = static_cast<size_t>(std::max(share + 0.7, 1.0));
    const double along = AtomsAlong(target.mesh(), allotment.triangle, share);
    allotment.extra = std::max(along - static_cast<double>(allotment.count), 0.0);
  });
  double extras = 1;
  for (const Allotment& allotment : allotments) extras += allotment.extra;
  constexpr double kFreeAtoms = 1 << 17;  // So few cost nothing.
  const double granted = std::min(1.0, std::max(atoms / 2, kFreeAtoms) / extras);
  size_t total = 0;
  for (Allotment& allotment : allotments) {
    allotment.first = total;
    allotment.count += static_cast<size_t>(granted * allotment.extra);
    total += allotment.count;
  }
  return total;
}

// The lattice is centred, so that the atoms' centroid is nearly the triangle's. On slivers it is
// shifted instead, lest the atoms of many of them line up.
Lattice LatticeOf(const Allotment& allotment, Random random) {
  const auto count = static_cast<double>(allotment.count);
  const double phase = allotment.extra >= 1 ? random.Uniform() : 0.5 - 1 / (18 * count);
  return {phase / count, 1 / count, 0.5 - Lattice::kTurn * (count - 1) / 2};
}

void Fill(const SurfaceMeasure& target, const Allotment& allotment, const Lattice& lattice,
          double mass, double unit, std::span<SurfaceAtom> atoms) {
  const Mesh& mesh = target.mesh();
  const auto& [a, b, c] = mesh.triangles[allotment.triangle];
  const Vec3 corner = (1 / unit) * (mesh.positions[a] - mesh.positions[allotment.origin]);
  const Vec3 first = (1 / unit) * (mesh.positions[b] - mesh.positions[a]);
  const Vec3 second = (1 / unit) * (mesh.positions[c] - mesh.positions[a]);
  thread_local std::vector<SurfacePoint> points;
  points.resize(atoms.size());
  target.Warp(lattice, allotment.triangle, points);
  for (size_t i = 0; i < atoms.size(); ++i) {
    const Vec3& weights = points[i].weights;
    const auto [x, y, z] = corner + weights[1] * first + weights[2] * second;
    atoms[i] = {{static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)},
                static_cast<float>(mass),
                allotment.triangle,
                static_cast<float>(weights[1]),
                static_cast<float>(weights[2])};
  }
}

// Along a curve through space, so that the parts too small for a sample each are thinned evenly.
std::vector<uint32_t> PartsInOrder(const Mesh& mesh, std::span<const std::vector<uint32_t>> parts) {
  PointSet marks(0, 3);
  for (const auto& part : parts) marks.Append(mesh.positions[mesh.triangles[part.front()][0]]);
  return ZOrder(marks, 3);
}

}  // namespace

SurfaceAtoms DrawAtoms(const SurfaceMeasure& target, const Connectivity& connectivity, size_t count,
                       double rate, double unit, Random random) {
  const Mesh& mesh = target.mesh();
  const auto samples = static_cast<double>(count);
  const std::vector<std::vector<uint32_t>> parts = connectivity.Parts();
  std::vector<Allotment> allotments;
  allotments.reserve(mesh.triangles.size());
  std::vector<size_t> ends;  // Of each part's allotments.
  for (const uint32_t part : PartsInOrder(mesh, parts)) {
    const size_t before = allotments.size();
    for (const uint32_t triangle : parts[part]) {
      if (samples * target.masses()[triangle] < kLeastMass) continue;
      const bool leads = allotments.size() == before;
      allotments.push_back(
          {triangle, leads ? mesh.triangles[triangle][0] : allotments.back().origin});
    }
    if (allotments.size() > before) ends.push_back(allotments.size());
  }
  if (allotments.empty()) {
    throw BadField("mesh", "{} has no area to speak of: its triangles are all but lines",
                   NameOf(mesh));
  }

  const size_t total = Allot(target, rate * samples, allotments);
  SurfaceAtoms atoms = {std::make_unique_for_overwrite<SurfaceAtom[]>(total)};
  const std::span<SurfaceAtom> all(atoms.storage.get(), total);
  ParallelFor(allotments.size(), 256, [&](size_t k) {
    const Allotment& allotment = allotments[k];
    const Lattice lattice = LatticeOf(allotment, random.Fork(k));
    const double mass = samples * target.masses()[allotment.triangle] * lattice.step;
    const auto fill = [&](size_t begin, size_t end) {
      Fill(target, allotment, lattice.From(begin), mass, unit,
           all.subspan(allotment.first + begin, end - begin));
    };
    constexpr size_t kAtomsATask = 1 << 14;
    allotment.count <= kAtomsATask ? fill(0, allotment.count)
                                   : ParallelBlocks(allotment.count, kAtomsATask, fill);
  });
  size_t first = 0;
  for (const size_t end : ends) {
    const size_t last = allotments[end - 1].first + allotments[end - 1].count;
    atoms.parts.push_back(all.subspan(first, last - first));
    first = last;
  }
  return atoms;
}

}  // namespace nesots
