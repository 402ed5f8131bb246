#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "nesots/client.h"
#include "nesots/io.h"

namespace nesots::cli {

enum class Command {
  kSample,
  kSubmit,
  kFetch,
  kReport,
  kStatus,
  kList,
  kCancel,
  kRetry,
  kDelete,
  kUsage,
  kInspect,
  kHealth,
};

// Paths as the user gave them; empty where none was given.
struct InputFiles {
  std::string shape;  // The mesh or the cloud.
  uint32_t uv_set = 0;
  std::string density;
  std::string sphere_map;
  std::string start;
  std::string pose;
  std::string keep;
  std::string color;
  std::vector<std::string> avoid;  // One for each of the spec's.
};

struct OutputFiles {
  std::string samples;
  Format format = Format::kPts;
  std::vector<std::string> prototypes;
  std::string preview;
  std::string report;
  bool report_as_json = false;
};

struct Arguments {
  Command command = Command::kSample;
  std::string server;  // Empty to run the job in this process.
  client::Options connection;

  v1::SampleSpec spec;  // Without the files of `inputs`.
  v1::JobOptions job_options;
  std::string request_id;
  InputFiles inputs;
  OutputFiles outputs;

  std::string job_id;
  std::string asset;  // A file to delete from the server, or its digest.
  v1::ListJobsRequest filter;
  size_t limit = std::numeric_limits<size_t>::max();

  bool only_ids = false;
  bool json = false;
  bool quiet = false;
};

// Reads the command line and the environment. Returns nothing if it has answered --help or
// --version. Throws `Failure`.
[[nodiscard]] std::optional<Arguments> ParseArguments(int argc, const char* const* argv);

}  // namespace nesots::cli
