#include "server/worker/sampling.h"

#include <algorithm>
#include <utility>

#include "server/base/service_error.h"
#include "server/worker/inputs.h"

namespace nesots::server {
namespace {

constexpr int kMaxWarnings = 100;
constexpr size_t kMaxEnergies = 4096;

Request SettingsOn(const v1::SampleSpec& spec, const Request& at_rest) {
  Request request = SettingsOf(spec);
  request.mesh = at_rest.mesh;
  return request;
}

}  // namespace

Posing::Posing(const v1::SampleSpec& spec, const Request& at_rest, const Mesh& pose)
    : request_(SettingsOn(spec, at_rest)), pose_(request_, pose) {}

Samples Posing::Carry(const Samples& rows) {
  return pose_.Carry(rows, std::exchange(done_, done_ + rows.size()));
}

void MoveToPose(Mesh pose, Request& request) {
  request.mesh->positions = std::move(pose.positions);
  request.mesh->normals.clear();
  // These hold for the mesh at rest, and could leave nothing of a pose.
  request.slope = request.height = std::nullopt;
  request.exposed = false;
  request.avoid.clear();
  request.within.reset();
}

void AddWarnings(const std::vector<std::string>& warnings, v1::Result& summary) {
  for (const std::string& warning : warnings) {
    if (summary.warnings_size() < kMaxWarnings) summary.add_warnings(Printable(warning));
  }
}

void AddStages(const std::vector<Stage>& stages, v1::Result& summary) {
  for (const Stage& stage : stages) {
    v1::Stage& added = *summary.add_stages();
    added.set_name(stage.name);
    added.set_seconds(stage.seconds);
    const size_t size = stage.energies.size();
    const size_t kept = std::min(size, kMaxEnergies);
    for (size_t i = 0; i < kept; ++i) {
      added.add_energies(stage.energies[i * (size - 1) / std::max<size_t>(kept - 1, 1)]);
    }
  }
}

}  // namespace nesots::server
