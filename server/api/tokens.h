#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace nesots::server {

struct Caller {
  std::string owner;
  bool is_operator = false;

  bool operator==(const Caller&) const = default;
};

// The bearer tokens that a server accepts, and whom each names. Only their digests are kept, and no
// message quotes one. Immutable, so threads may share it.
class Tokens {
 public:
  // Reads lines of "OWNER TOKEN", which may end in "operator". Blank lines and those that begin
  // with # are skipped.
  explicit Tokens(const std::filesystem::path& file);

  // Takes the value of a call's "authorization" metadata. Throws `ServiceError` for a stranger.
  [[nodiscard]] Caller Identify(std::string_view authorization) const;

  bool operator==(const Tokens&) const = default;

 private:
  struct Entry {
    Caller caller;
    std::string digest;

    bool operator==(const Entry&) const = default;
  };

  std::vector<Entry> entries_;
};

}  // namespace nesots::server
