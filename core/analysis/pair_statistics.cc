#include "core/analysis/pair_statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <optional>

#include "core/base/parallel.h"

namespace nesots {
namespace {

constexpr size_t kMaxCentres = 4096;
constexpr size_t kBins = 60;
constexpr double kNeighboursInReach = 40;

using Histogram = std::array<double, kBins>;

struct Centre {
  double spacing = 0;
  double gap = INFINITY;
  std::optional<double> order;
  Histogram pairs = {};
  Histogram references = {};
  double vote = 0;  // Evens the centres out: one beside a peak has thousands of neighbours.
};

double SpacingAt(const Specimen& pattern, size_t point) {
  const double share = 1 / (static_cast<double>(pattern.count) * pattern.densities[point]);
  return pattern.dimension == 2 ? std::sqrt(2 / std::numbers::sqrt3 * share)
                                : std::pow(share, 1.0 / pattern.dimension);
}

// The points that a flat and even target has within so many spacings of a place.
double FlatNeighbours(int dimension, double reach) {
  const double half = dimension / 2.0;
  const double ball = std::pow(std::numbers::pi * reach * reach, half) / std::tgamma(half + 1);
  return dimension == 2 ? 2 / std::numbers::sqrt3 * ball : ball;
}

Histogram FlatShells(int dimension, double reach) {
  Histogram shells;
  for (size_t bin = 0; bin < kBins; ++bin) {
    shells[bin] = FlatNeighbours(dimension, reach * static_cast<double>(bin + 1) / kBins) -
                  FlatNeighbours(dimension, reach * static_cast<double>(bin) / kBins);
  }
  return shells;
}

// At most `most` of the points, evenly through the list, but none at which the density is zero.
std::vector<size_t> PickCentres(const Specimen& pattern, size_t most) {
  const size_t count = pattern.densities.size();
  const size_t picks = std::min(count, most);
  std::vector<size_t> centres;
  for (size_t k = 0; k < picks; ++k) {
    if (pattern.densities[k * count / picks] > 0) centres.push_back(k * count / picks);
  }
  return centres;
}

Histogram Bin(std::span<const Sighting> sightings, double reach) {
  Histogram histogram = {};
  for (const auto [distance, angle] : sightings)
    ++histogram[std::min(static_cast<size_t>(distance / reach * kBins), kBins - 1)];
  return histogram;
}

Centre LookAround(const Specimen& pattern, size_t point, double reach) {
  Centre centre = {.spacing = SpacingAt(pattern, point)};
  reach *= centre.spacing;
  std::vector<Sighting> others = pattern.points(point, reach);
  std::ranges::sort(others, {}, &Sighting::distance);
  if (!others.empty()) others.erase(others.begin());  // The point itself.
  if (!others.empty()) centre.gap = others.front().distance;
  if (pattern.dimension == 2 && others.size() >= 6) {
    std::complex<double> sum = 0;
    for (size_t k = 0; k < 6; ++k) sum += std::polar(1.0, 6 * others[k].angle);
    centre.order = std::abs(sum) / 6;
  }
  centre.pairs = Bin(others, reach);
  centre.references = pattern.references ? Bin(pattern.references(point, reach), reach)
                                         : FlatShells(pattern.dimension, reach / centre.spacing);
  centre.vote = 1 / std::accumulate(centre.references.begin(), centre.references.end(), 1.0);
  return centre;
}

void SummariseGaps(const std::vector<Centre>& centres, PairStatistics& statistics) {
  std::vector<double> gaps;
  double distances = 0;
  for (const Centre& centre : centres) {
    if (std::isinf(centre.gap)) continue;
    gaps.push_back(centre.gap / centre.spacing);
    distances += centre.gap;
  }
  if (gaps.empty()) return;
  std::ranges::sort(gaps);
  statistics.measured = gaps.size();
  statistics.mean_gap =
      std::accumulate(gaps.begin(), gaps.end(), 0.0) / static_cast<double>(gaps.size());
  statistics.p1_gap = gaps[gaps.size() / 100];
  statistics.min_gap = gaps.front();
  statistics.mean_distance = distances / static_cast<double>(gaps.size());
}

}  // namespace

double ChooseReach(const Specimen& pattern) {
  if (!pattern.references) {
    return std::pow(kNeighboursInReach / FlatNeighbours(pattern.dimension, 1),
                    1.0 / pattern.dimension);
  }
  const std::vector<size_t> centres = PickCentres(pattern, 16);
  const double mass = std::min(kNeighboursInReach / static_cast<double>(pattern.count), 0.9);
  const double wanted = mass * static_cast<double>(pattern.reference_count);
  double reach = 0.5;
  for (int tries = 0; tries < 20 + 4 * pattern.dimension;
       ++tries, reach *= std::pow(1.5, 1.0 / pattern.dimension)) {
    const auto enough = std::ranges::count_if(centres, [&](size_t centre) {
      return static_cast<double>(
                 pattern.references(centre, reach * SpacingAt(pattern, centre)).size()) >= wanted;
    });
    if (2 * static_cast<size_t>(enough) >= centres.size()) break;
  }
  return reach;
}

// Counting references in the same shells, in place of their volume, allows for curvature, borders
// and changes of density all at once.
PairStatistics MeasurePairs(const Specimen& pattern, double reach, const Progress& progress) {
  const std::vector<size_t> picks = PickCentres(pattern, kMaxCentres);
  std::vector<Centre> centres(picks.size());
  ParallelFor(picks.size(), 8, [&](size_t k) {
    progress.ThrowIfCancelled();
    centres[k] = LookAround(pattern, picks[k], reach);
  });

  PairStatistics statistics;
  SummariseGaps(centres, statistics);
  double ordered = 0;
  for (const Centre& centre : centres) {
    if (centre.order) statistics.order += (*centre.order - statistics.order) / ++ordered;
  }
  const double weight = pattern.references ? static_cast<double>(pattern.count - 1) /
                                                 static_cast<double>(pattern.reference_count)
                                           : 1;
  for (size_t bin = 0; bin < kBins; ++bin) {
    double pairs = 0;
    double expected = 0;
    for (const Centre& centre : centres) {
      pairs += centre.vote * centre.pairs[bin];
      expected += centre.vote * weight * centre.references[bin];
    }
    if (expected == 0) continue;
    statistics.distances.push_back((static_cast<double>(bin) + 0.5) * reach / kBins);
    statistics.correlation.push_back(pairs / expected);
  }
  return statistics;
}

}  // namespace nesots
