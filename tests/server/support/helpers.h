// Small things that the suites of the server share.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "nesots/client.h"
#include "nesots/data.h"

namespace nesots::testing {

inline constexpr std::string_view kTetrahedron =
    "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

// Whether `condition` comes to hold within a time that only a fault would exceed.
[[nodiscard]] bool Eventually(const std::function<bool()>& condition);

[[nodiscard]] std::string ReadText(const std::filesystem::path& file);

[[nodiscard]] std::vector<pid_t> ChildrenOf(pid_t parent);

// The child of a server that runs this job; 0 if there is none.
[[nodiscard]] pid_t ProcessOfJob(pid_t server, const std::string& job_id);

// The lines of a JSON log, with every value as text.
using LogLine = std::map<std::string, std::string>;
[[nodiscard]] std::vector<LogLine> ReadLog(const std::filesystem::path& file);

// The uniform sphere by the sliced method, whose time is in proportion to `iterations`.
[[nodiscard]] v1::JobSpec SphereSpec(uint64_t count, uint64_t seed = 1, int iterations = 2);

// What the sampler makes of a `SphereSpec` when it is called directly.
[[nodiscard]] Samples SampleDirectly(const v1::JobSpec& sphere_spec);

// A job that runs until it is stopped.
[[nodiscard]] v1::JobSpec EndlessSpec(uint64_t seed = 1);

[[nodiscard]] v1::JobSpec MeshSpec(const v1::Asset& mesh, uint64_t count);

[[nodiscard]] Samples ToCore(const client::Samples& samples);

// The reason for which the server or the client refused `action`; unspecified if neither did.
[[nodiscard]] v1::ErrorReason ReasonOf(const std::function<void()>& action);

[[nodiscard]] bool Reaches(const client::Client& client, const std::string& id, v1::JobState state);

}  // namespace nesots::testing
