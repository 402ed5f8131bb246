// The figures are rounded up from the peaks that tests/bench/memory_bench.cc prints.
#include "nesots/memory.h"

#include <algorithm>

#include "core/base/parallel.h"
#include "core/pipeline/counted.h"
#include "core/relax/recipe.h"
#include "core/request/table.h"
#include "core/request/validate.h"
#include "core/request/whole.h"
#include "core/scatter/gaps.h"
#include "core/transport/sliced.h"

namespace nesots {
namespace {

constexpr uint64_t kBytesPerNumber = 48;  // Of a point list: itself, its copies and its tree.

// A request is estimated before it is checked.
Space SaneSpaceOf(const Request& request) {
  Space space = SpaceOf(request);
  space.dimension = std::clamp(space.dimension, 1, kMaxDimension);
  return space;
}

uint64_t BytesOf(const PointList& list) {
  return list.coordinates.size() * kBytesPerNumber +
         list.columns.size() * list.coordinates.size() / std::max<size_t>(list.width, 1) * 8;
}

uint64_t BytesOf(const Texture& texture) {
  uint64_t pixels = texture.image.pixels.size();
  for (const auto& [number, image] : texture.tiles) pixels += image.pixels.size();
  return pixels * kBytesPerPixel;
}

uint64_t InputMemory(const Request& request) {
  uint64_t bytes = request.mesh ? request.mesh->triangles.size() * kBytesPerTriangle : 0;
  for (const auto* list : {&request.start, &request.keep, &request.cloud}) {
    if (*list) bytes += BytesOf(**list);
  }
  for (const Avoidance& avoidance : request.avoid) bytes += BytesOf(avoidance.points);
  if (request.color) bytes += BytesOf(*request.color);
  if (const auto* points = std::get_if<PointList>(&request.density)) {
    bytes += 3 * BytesOf(*points);  // Each point also gives two charts.
  }
  if (const auto* texture = std::get_if<Texture>(&request.density)) bytes += BytesOf(*texture);
  if (const auto* map = std::get_if<EnvironmentMap>(&request.density)) {
    bytes += map->image.pixels.size() * kBytesPerPixel;
  }
  return bytes;
}

// The cells that are under way at once, with their margins.
uint64_t CellMemory(const Request& request, int dimension, size_t count) {
  // The top of the plan, and the atoms of a few samples.
  constexpr uint64_t kFixedBytes = 32 << 20;
  const bool best = request.quality == Quality::kBest;
  const bool even = std::holds_alternative<Uniform>(request.density);
  const uint64_t a_sample = (dimension == 2 ? 1100 : 3000) * (best ? 6 : even ? 2 : 3) / 2;
  const uint64_t at_once =
      (request.threads > 0 ? request.threads : ThreadCount()) * MostInCell(dimension);
  return kFixedBytes + a_sample * (request.start || request.keep || IsOneCell(request)
                                       ? count
                                       : std::min(count, at_once));
}

uint64_t MethodMemory(const Request& request, size_t count, bool whole) {
  const Space space = SaneSpaceOf(request);
  const int fixed = FactsOf(request.domain).dimension;
  const int dimension = fixed > 0 ? fixed : space.dimension;
  const bool in_cells = request.method == Method::kAuto && (dimension == 2 || dimension == 3);
  uint64_t bytes = in_cells ? CellMemory(request, dimension, count) : 0;
  if (whole)
    bytes += count * 8 * (2 * std::max<size_t>(space.width(), 4) + 8);  // Places and columns.
  if (in_cells && PolishSteps(request, count) == 0) return bytes;
  const bool homogeneous =
      space.curvature() > 0 && std::holds_alternative<Uniform>(request.density);
  return bytes + SlicedMemory(space, homogeneous, count, request.sliced);
}

// The stages around the method. What one of them frees is not always of use to the next.
uint64_t OptionMemory(const Request& request, size_t count, bool whole) {
  const uint64_t point = uint64_t{8} * std::max<size_t>(SaneSpaceOf(request).width(), 4);
  uint64_t bytes = 0;
  if (request.progressive) bytes += count * 3 * point;
  if (request.hull) bytes += count * 560;
  if (!request.classes.empty()) bytes += count * (400 + 4 * point);
  if (request.keep) bytes += count * 150;
  if (request.keep || (whole && request.min_distance > 0))
    bytes += MostCandidates(count) * (80 + 3 * point);
  return bytes;
}

}  // namespace

uint64_t MemoryFor(const Request& request, size_t count, bool whole) {
  if (whole) count = std::min(count, kMaxCount);  // More are refused.
  const size_t held = whole ? count : std::min(count, 2 * MostInCell(3));
  return InputMemory(request) + MethodMemory(request, count, whole) +
         OptionMemory(request, held, whole);
}

uint64_t EstimateMemory(const Request& request, size_t count) {
  return MemoryFor(request, count, !WhyWhole(request, count).empty());
}

}  // namespace nesots
