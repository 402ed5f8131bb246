// The sampler. Its functions keep no state, print nothing and may run on several threads at once.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "nesots/data.h"
#include "nesots/error.h"
#include "nesots/request.h"

namespace nesots {

// Changes whenever the same request would give other samples.
inline constexpr std::string_view kEngineVersion = "3";

struct ProgressUpdate {
  std::string_view stage;
  double fraction = 0;           // Of the whole job. It never falls.
  std::optional<double> energy;  // The latest transport energy, once there is one.
};

struct Observer {
  // Called often, one call at a time. Keep it short.
  std::function<void(const ProgressUpdate&)> on_progress;
  // A stop request ends the work with `Error::Kind::kCancelled`.
  std::stop_token stop;
};

struct Stage {
  std::string name;
  double seconds = 0;
  std::vector<double> energies;  // By iteration, for a stage that iterates.
};

struct Result {
  Samples samples;
  std::vector<Triangle> hull;  // Rows of `samples`, if the request asked for them.
  std::vector<Stage> stages;   // In the order in which they ran.
  std::vector<std::string> warnings;
};

// Makes the samples. The same request always gives the same ones. Throws `Error`.
[[nodiscard]] Result Sample(const Request& request, const Observer& observer = {});

// Takes the next rows of a table that has `count` in all. With `Request::within`, that number is
// not known beforehand and `count` is zero. An empty table comes as one call without rows.
using RowSink = std::function<void(const Samples& rows, size_t count)>;

// The same without ever holding the whole table: it goes to `sink`, and not into the result.
[[nodiscard]] Result Sample(const Request& request, const Observer& observer, const RowSink& sink);

// The number of samples that `Sample` would make; for a `min_distance` alone, only roughly.
// Unless the request gives the count, this reads the whole density.
[[nodiscard]] size_t CountOf(const Request& request);

// Carries the samples of a request to another embedding with the same faces as its mesh.
class Pose {
 public:
  // The request must outlive the pose.
  Pose(const Request& request, const Mesh& pose);

  // Takes the rows from `first` on with all of their columns, and gives the request's columns.
  [[nodiscard]] Samples Carry(const Samples& rows, size_t first = 0) const;

 private:
  const Request* request_;
  Mesh posed_;
};

// The same for a whole table that was made without `up`, `align` and `spin`.
[[nodiscard]] Samples ApplyPose(const Samples& samples, const Mesh& rest, const Mesh& pose);

}  // namespace nesots
