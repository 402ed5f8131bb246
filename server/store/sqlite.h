#pragma once

#include <filesystem>

#include "server/store/database.h"

namespace nesots::server {

// The file nesots.db in `directory`; both are made if missing. Processes on one machine may share
// it, and notice each other's changes within `kPollInterval`.
[[nodiscard]] Database::Driver SqliteDriver(const std::filesystem::path& directory);

}  // namespace nesots::server
