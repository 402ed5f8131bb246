// The steps of a sampling job that are the same on a worker and in the command's own process.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "nesots/sample.h"
#include "nesots/v1/job.pb.h"

namespace nesots::server {

// Carries the rows of `AtRest(spec)` to the spec's pose.
class Posing {
 public:
  Posing(const v1::SampleSpec& spec, const Request& at_rest, const Mesh& pose);
  Posing(const Posing&) = delete;
  Posing& operator=(const Posing&) = delete;

  // The next rows.
  [[nodiscard]] Samples Carry(const Samples& rows);

 private:
  Request request_;
  Pose pose_;
  size_t done_ = 0;
};

// Makes a request describe its samples on a pose, for a preview or a report.
void MoveToPose(Mesh pose, Request& request);

// A summary travels in every message about its job, so these keep it small.
void AddWarnings(const std::vector<std::string>& warnings, v1::Result& summary);
void AddStages(const std::vector<Stage>& stages, v1::Result& summary);

}  // namespace nesots::server
