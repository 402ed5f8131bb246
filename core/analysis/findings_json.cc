#include <nlohmann/json.hpp>

#include "core/analysis/findings.h"

namespace nesots {
namespace {

using Json = nlohmann::ordered_json;

Json ToJson(const PatternFindings& pattern) {
  const PairStatistics& pairs = pattern.pairs;
  Json json = {{"spacing", nullptr},
               {"order", nullptr},
               {"pair_correlation", {{"distance", pairs.distances}, {"value", pairs.correlation}}},
               {"spectrum", pattern.spectrum}};
  if (pairs.order > 0) json["order"] = pairs.order;
  if (pairs.measured > 0) {
    json["spacing"] = {{"mean", pairs.mean_gap},
                       {"p1", pairs.p1_gap},
                       {"min", pairs.min_gap},
                       {"mean_distance", pairs.mean_distance},
                       {"measured", pairs.measured}};
  }
  return json;
}

}  // namespace

std::string FindingsAsJson(const Findings& findings) {
  Json stages = Json::array();
  for (const Stage& stage : findings.stages) {
    stages.push_back(
        {{"name", stage.name}, {"seconds", stage.seconds}, {"energies", stage.energies}});
  }
  const Json json = {{"domain", findings.domain},
                     {"subject", findings.subject},
                     {"dimension", findings.dimension},
                     {"count", findings.count},
                     {"set_count", findings.set_count},
                     {"examined", findings.examined},
                     {"shown", findings.shown},
                     {"samples", ToJson(findings.samples)},
                     {"white_noise", ToJson(findings.white_noise)},
                     {"stages", stages},
                     {"warnings", findings.warnings}};
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace nesots
