// The options that say what to sample and where to write it.
#pragma once

#include <CLI/CLI.hpp>

#include "client/cli/arguments.h"

namespace nesots::cli {

void AddSamplingOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs);
void AddOutputOptions(CLI::App& command, OutputFiles& outputs);

// These follow the parsing, and throw `Failure` for a mistake of usage. The server checks the rest.
void CompleteSampling(v1::SampleSpec& spec, const InputFiles& inputs);
void CompleteSamplesOutput(Arguments& arguments, bool has_format);

}  // namespace nesots::cli
