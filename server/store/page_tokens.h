// A page's token holds the serial number of a job, which counts the jobs of all owners. So it is
// encrypted, with a key that the servers of a store share.
#pragma once

#include <cstdint>
#include <string>

#include "server/store/database.h"

namespace nesots::server {

[[nodiscard]] std::string MakePageToken(Database& database, int64_t number);

// Throws `ServiceError` unless `MakePageToken` made it for this store.
[[nodiscard]] int64_t ReadPageToken(Database& database, const std::string& token);

}  // namespace nesots::server
