// From the command's files to a job and back, wherever the job runs.
#pragma once

#include <filesystem>
#include <functional>

#include "client/cli/arguments.h"
#include "client/cli/terminal.h"

namespace nesots::cli {

// Finds a mistake in the names of the outputs before any work is done.
void CheckOutputs(const Arguments& arguments);

// Hands a file to whatever runs the job, and returns the name by which the spec refers to it.
using AddFile = std::function<v1::Asset(const std::filesystem::path&)>;

[[nodiscard]] v1::JobSpec SpecOf(const Arguments& arguments, const AddFile& add);

// Asks only for the columns that the outputs need.
void Narrow(const Arguments& arguments, v1::SampleSpec& spec);

// Whether the job was narrowed for another output, and lacks what this one needs.
[[nodiscard]] bool IsTooNarrow(const v1::Job& job, const OutputFormat& format);

// All but the hull.
[[nodiscard]] WriteOptions WriteOptionsOf(const OutputFiles& outputs, const v1::SampleSpec& spec);

void PrintWarnings(const v1::Job& job);

// Ends the bar with a summary, and prints the job if --json asks for it.
void PrintOutcome(const Arguments& arguments, const v1::Job& job, ProgressBar& bar);

}  // namespace nesots::cli
