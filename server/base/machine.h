// What this process may use of the machine, within its container if it has one.
#pragma once

#include <cstdint>
#include <filesystem>

namespace nesots::server {

// Both read cgroups of version 1 and 2, from /proc and /sys under `root`.

// The CPUs that the process may run on, or its CPU quota rounded up if that is less.
[[nodiscard]] int AvailableThreads(const std::filesystem::path& root = "/");

// The bytes of physical memory, or the least at which a cgroup kills or throttles the process.
[[nodiscard]] uint64_t AvailableMemory(const std::filesystem::path& root = "/");

}  // namespace nesots::server
