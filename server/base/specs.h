// What follows from a job's spec without opening its files.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "nesots/v1/spec.pb.h"

namespace nesots::server {

// Calls `visit` on a message, then on each message that is set inside it.
void ForEachMessage(google::protobuf::Message& message,
                    const std::function<void(google::protobuf::Message&)>& visit);

[[nodiscard]] std::vector<v1::Asset> AssetsOf(v1::JobSpec spec);

// The spec with the numbers of its inline arrays left out.
[[nodiscard]] v1::JobSpec Outline(v1::JobSpec spec);

// A digest that is equal for specs that ask for the same thing, however their messages were
// written: with defaults spelt out or not, with files under other names of the same extension.
[[nodiscard]] std::string CanonicalDigest(v1::JobSpec spec);

// The spec whose samples a pose carries. It has all columns, since other poses may need them, and
// for a part or a window the ids, which decide the spin.
[[nodiscard]] v1::SampleSpec AtRest(v1::SampleSpec spec);

// The names of stored results. They differ between owners and between versions of the engine.
struct ResultKeys {
  std::string result;  // What the job ends with.
  std::string basis;   // The samples from which that is derived; else the same as `result`.
};

// For a spec that samples or inspects.
[[nodiscard]] ResultKeys KeysOf(std::string_view owner, const v1::JobSpec& spec);

// For a preview or a report of the samples stored as `basis`.
[[nodiscard]] ResultKeys KeysOf(v1::JobSpec::KindCase kind, const std::string& basis);

}  // namespace nesots::server
