#include "core/analysis/findings.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/analysis/excerpt.h"
#include "core/analysis/spectrum.h"
#include "core/base/errors.h"
#include "core/base/parallel.h"
#include "core/domains/target.h"
#include "core/mesh/places.h"
#include "core/request/table.h"
#include "core/request/validate.h"
#include "nesots/analysis.h"

namespace nesots {
namespace {

// The figures do not depend on the count, so white noise need not be as large as the result.
constexpr size_t kMaxNoise = 4096;
// White noise is picked from a stratified draw, which is fine enough not to show.
constexpr size_t kDrawsANoisePoint = 256;
// The spectrum stops at the degree that this many products of a point and a harmonic allow.
constexpr double kSpectrumBudget = 3e9;
// No affordable draw is fine enough for a larger set, whose spacing is small beside its target.
constexpr size_t kMostWithReferences = 1 << 21;
// The samples at the middle of a patch, which have all of their neighbours in it.
constexpr size_t kPatchCentres = 4096;

std::vector<uint32_t> PickAtRandom(size_t count, size_t among) {
  std::vector<uint32_t> indices(among);
  std::iota(indices.begin(), indices.end(), 0);
  Random random(1);
  for (size_t k = 0; k < count; ++k) std::swap(indices[k], indices[k + random.Below(among - k)]);
  indices.resize(count);
  return indices;
}

size_t ReferenceCount(size_t count) { return std::clamp<size_t>(8 * count, 1 << 12, 1 << 20); }

void ExaminePairs(const Specimen& samples, const Specimen& noise, Findings& findings,
                  Progress& progress) {
  const double reach = ChooseReach(samples);
  findings.samples.pairs = MeasurePairs(samples, reach, progress);
  progress.Advance(0.7);
  findings.white_noise.pairs = MeasurePairs(noise, reach, progress);
}

void ExamineSpectra(const PointSet& samples, const PointSet& noise, const PointSet& target,
                    Findings& findings, Progress& progress) {
  progress.Begin("spectrum", 0.9);
  // The peak of blue noise lies near the degree 1.9 sqrt(n).
  const auto points = static_cast<double>(samples.size() + 2 * target.size() + noise.size());
  const double wanted = std::max(5 * std::sqrt(static_cast<double>(samples.size())), 16.0);
  const auto degrees =
      static_cast<size_t>(std::min(wanted, std::sqrt(2 * kSpectrumBudget / points)));
  const auto spectrum_of = [&](const PointSet& pattern) {
    const std::vector<double> spectrum = PowerSpectrum(pattern, target, degrees, progress);
    return std::vector(spectrum.begin() + 1, spectrum.end());
  };
  findings.samples.spectrum = spectrum_of(samples);
  progress.Advance(0.5);
  findings.white_noise.spectrum = spectrum_of(noise);
}

void ExamineOn(const Target& target, const Request& request, const Places& samples,
               Findings& findings, Progress& progress) {
  const Space space = target.space();
  // Searches are by brute force in high dimensions, and the fine draw would be large.
  const size_t thinning = space.dimension > 4 ? 8 : 1;
  // A finer draw than a pattern needs would put thousands of references around each of its points.
  const auto references_for = [&](size_t count) {
    return target.Draw(ReferenceCount(count) / thinning, Random(2));
  };
  const size_t noise_count = std::min(findings.set_count, kMaxNoise);
  const Places fine = target.Draw(kDrawsANoisePoint / thinning * noise_count, Random(3));
  const Places noise = fine.Only(PickAtRandom(noise_count, fine.size()));

  std::optional<Hinges> hinges;
  if (request.domain == Domain::kMesh)
    hinges.emplace(*request.mesh, Connectivity(*request.mesh), 1);
  const auto around = [&](const Places& centres, const Places& others) {
    return hinges ? SurroundingsOn(*hinges, FromPlaces(centres), FromPlaces(others), progress)
                  : SurroundingsIn(space, target.Positions(centres), target.Positions(others));
  };
  const auto specimen_of = [&](const Places& centres, const Places& places, size_t count) {
    progress.Advance(0.2);
    Specimen specimen = {target.dimension(), count, target.Densities(centres),
                         around(centres, places)};
    if (count > kMostWithReferences) return specimen;
    const Places references = references_for(count);
    specimen.references = around(centres, references);
    specimen.reference_count = references.size();
    return specimen;
  };
  findings.dimension = target.dimension();
  std::vector<uint32_t> centres(
      std::min(samples.size(), samples.size() < findings.count ? kPatchCentres : SIZE_MAX));
  std::iota(centres.begin(), centres.end(), 0);
  ExaminePairs(specimen_of(samples.Only(centres), samples, findings.set_count),
               specimen_of(noise, noise, noise.size()), findings, progress);
  if (space.geometry == Geometry::kSphere && space.dimension == 2 &&
      samples.size() == findings.set_count) {
    const bool even = std::holds_alternative<Uniform>(request.density);
    ExamineSpectra(samples, noise, even ? PointSet() : references_for(samples.size()), findings,
                   progress);
  }
}

std::string SubjectOf(const Request& request) {
  if (request.mesh) return request.mesh->name;
  if (request.cloud) return request.cloud->name;
  if (const auto* picture = std::get_if<Texture>(&request.density)) return picture->image.name;
  if (const auto* map = std::get_if<EnvironmentMap>(&request.density)) return map->image.name;
  const auto* list = std::get_if<PointList>(&request.density);
  return list != nullptr ? list->name : "";
}

Findings Examine(const Request& request, const Excerpt& excerpt, const Result& result,
                 Progress& progress) {
  ValidateDomain(request);
  if (excerpt.rows() == 0)
    throw BadInput("there are no samples, so a report has nothing to measure");
  progress.Begin("pairs", 0.6);
  const std::unique_ptr<Target> target = MakeTarget(request);
  const Places samples = excerpt.step() > 1 ? target->PlacesIn(excerpt.Patch(), progress)
                                            : target->PlacesIn(excerpt.share(), progress);
  Findings findings = {.domain = std::string(FactsOf(request.domain).name),
                       .subject = SubjectOf(request),
                       .count = excerpt.rows(),
                       .set_count = excerpt.set_count(),
                       .examined = samples.size(),
                       .shown = excerpt.share().size(),
                       .stages = result.stages,
                       .warnings = result.warnings};
  ExamineOn(*target, request, samples, findings, progress);
  return findings;
}

}  // namespace

Report MakeReport(const Request& request, const Excerpt& excerpt, const Result& result,
                  const Observer& observer) {
  Progress progress(observer);
  Findings findings;
  WithThreads(
      std::max(request.threads, 0), [&] { findings = Examine(request, excerpt, result, progress); },
      observer.stop);
  progress.Begin("preview", 1);
  const std::string preview = DrawPreview(request, excerpt, {.stop = observer.stop});
  return {FindingsAsJson(findings), FindingsAsHtml(findings, preview)};
}

Report MakeReport(const Request& request, const Result& result, const Observer& observer) {
  return MakeReport(request, ExcerptOf(request, result.samples), result, observer);
}

}  // namespace nesots
