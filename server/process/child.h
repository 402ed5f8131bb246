#pragma once

#include <string_view>

namespace nesots::server {

// The only argument of a job's process.
inline constexpr std::string_view kJobProcessFlag = "--job-process";

// The life of a job's process: it does the jobs that come over the socket on its standard input,
// one at a time, and exits when that closes. It has no connection to the store, and asks the
// server.
[[noreturn]] void ServeOrders();

}  // namespace nesots::server
