#include "server/base/machine.h"

#include <tbb/info.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

namespace nesots::server {
namespace {

using std::filesystem::path;

// The folders of the process's cgroups and of their ancestors, whose limits all apply.
std::vector<path> CgroupFolders(const path& root, const std::string& controller) {
  std::vector<path> folders;
  std::ifstream lines(root / "proc/self/cgroup");
  std::string id;
  std::string controllers;
  std::string group;
  while (std::getline(lines, id, ':') && std::getline(lines, controllers, ':') &&
         std::getline(lines, group)) {
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find("," + controller + ",") == std::string::npos) {
      continue;
    }
    folders.push_back(root / "sys/fs/cgroup" / (unified ? "" : controller));
    for (const path& part : path(group).relative_path()) folders.push_back(folders.back() / part);
  }
  return folders;
}

// The positive numbers with which a file begins. "max" and -1 stand for no limit, and give none.
std::vector<int64_t> NumbersIn(const path& file) {
  std::vector<int64_t> numbers;
  std::ifstream in(file);
  for (int64_t number = 0; in >> number && number > 0;) numbers.push_back(number);
  return numbers;
}

}  // namespace

int AvailableThreads(const path& root) {
  int64_t threads = tbb::info::default_concurrency();
  const auto apply = [&](int64_t quota, int64_t period) {
    threads = std::min(threads, (quota + period - 1) / period);
  };
  for (const path& folder : CgroupFolders(root, "cpu")) {
    if (const auto max = NumbersIn(folder / "cpu.max"); max.size() == 2) apply(max[0], max[1]);
    for (const int64_t quota : NumbersIn(folder / "cpu.cfs_quota_us")) {
      for (const int64_t period : NumbersIn(folder / "cpu.cfs_period_us")) apply(quota, period);
    }
  }
  return static_cast<int>(threads);
}

uint64_t AvailableMemory(const path& root) {
  int64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const path& folder : CgroupFolders(root, "memory")) {
    for (const char* file : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      for (const int64_t limit : NumbersIn(folder / file)) bytes = std::min(bytes, limit);
    }
  }
  return bytes;
}

}  // namespace nesots::server
