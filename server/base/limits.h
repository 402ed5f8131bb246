#pragma once

#include <chrono>
#include <cstdint>

namespace nesots::server {

using Duration = std::chrono::microseconds;

// The most that a server accepts. `Limits` in service.proto describes each member.
struct Limits {
  uint64_t max_samples = 100'000'000;
  uint64_t max_triangles = 50'000'000;
  uint64_t max_pixels = uint64_t{1} << 28;
  uint64_t max_asset_bytes = uint64_t{2} << 30;
  uint64_t max_message_bytes = uint64_t{4} << 20;
  uint64_t max_queued_jobs = 100'000;
  uint32_t max_streams = 1024;
  uint64_t max_memory_bytes = uint64_t{16} << 30;
  uint32_t max_attempts = 5;
  Duration max_run_time = std::chrono::hours(1);
  Duration retention = std::chrono::days(7);
  // These are zero for no limit.
  uint64_t max_store_bytes = 0;
  uint64_t max_owner_bytes = 0;
  uint32_t max_owner_jobs = 0;
  uint32_t max_owner_streams = 0;
};

}  // namespace nesots::server
