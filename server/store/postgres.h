#pragma once

#include <string>

#include "server/base/limits.h"
#include "server/store/database.h"

namespace nesots::server {

// Longer than any statement but a migration's takes, yet short enough to find a frozen database
// within a lease.
inline constexpr Duration kStoreTimeout = std::chrono::seconds(10);

// The database at a libpq URL: the first of its hosts that takes writes. One that turns read-only,
// or leaves a statement unanswered for `timeout`, is dropped and the hosts are tried again.
//
// It opens up to `connections` of them, which must be at least 3: one
// hears the changes of other processes, and the rest are split between readers and writers.
[[nodiscard]] Database::Driver PostgresDriver(const std::string& url, int connections,
                                              Duration timeout = kStoreTimeout);

}  // namespace nesots::server
