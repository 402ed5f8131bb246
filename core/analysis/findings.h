#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/analysis/pair_statistics.h"
#include "nesots/sample.h"

namespace nesots {

struct PatternFindings {
  PairStatistics pairs;
  std::vector<double> spectrum;  // From degree 1. Only the ordinary sphere has one.
};

// What a report says, before it is written as JSON or as a page.
struct Findings {
  std::string domain;
  std::string subject;  // The name of the mesh or of the density, if there is one.
  int dimension = 2;
  size_t count = 0;
  size_t set_count = 0;  // More than `count` for a part or a window.
  size_t examined = 0;   // The samples among which gaps and pairs were sought.
  size_t shown = 0;      // Those in the preview.
  PatternFindings samples;
  PatternFindings white_noise;
  std::vector<Stage> stages;
  std::vector<std::string> warnings;
};

[[nodiscard]] std::string FindingsAsJson(const Findings& findings);

[[nodiscard]] std::string FindingsAsHtml(const Findings& findings, const std::string& preview_png);

}  // namespace nesots
