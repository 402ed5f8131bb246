#include "server/api/tokens.h"

#include <openssl/crypto.h>
#include <strings.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "proto/digest.h"
#include "server/base/service_error.h"

namespace nesots::server {
namespace {

constexpr size_t kMinTokenLength = 16;

std::string DigestOf(std::string_view token) { return proto::Sha256().Add(token).Bytes(); }

bool IsPlainAscii(std::string_view word) {
  return std::ranges::all_of(word, [](char letter) { return letter > ' ' && letter <= '~'; });
}

}  // namespace

Tokens::Tokens(const std::filesystem::path& file) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  std::ifstream in(file);
  if (!in) throw BadInput("tokens", "cannot read {}", file.string());
  std::string line;
  for (int number = 1; std::getline(in, line); ++number) {
    if (line.starts_with(kByteOrderMark)) line.erase(0, kByteOrderMark.size());
    std::string owner;
    std::string token;
    std::string role;
    std::string rest;
    std::istringstream(line) >> owner >> token >> role >> rest;
    if (owner.empty() || owner.starts_with('#')) continue;
    const auto fault = [&](std::string_view cause) {
      return BadInput("tokens", "{}:{}: {}", file.string(), number, cause);
    };
    if (token.empty() || !(role.empty() || role == "operator") || !rest.empty() ||
        !IsPlainAscii(owner + token)) {
      throw fault("expected OWNER TOKEN, two words of printable ASCII, and perhaps \"operator\"");
    }
    if (token.size() < kMinTokenLength) {
      throw fault(fmt::format("a token needs at least {} characters", kMinTokenLength));
    }
    if (std::ranges::count(entries_, DigestOf(token), &Entry::digest) > 0) {
      throw fault("an earlier line has the same token");
    }
    entries_.push_back({.caller = {owner, !role.empty()}, .digest = DigestOf(token)});
  }
  if (entries_.empty()) throw BadInput("tokens", "{} has no tokens", file.string());
}

Caller Tokens::Identify(std::string_view authorization) const {
  constexpr std::string_view kScheme = "Bearer ";
  const std::string scheme(authorization.substr(0, kScheme.size()));
  if (strcasecmp(scheme.c_str(), std::string(kScheme).c_str()) != 0) {
    throw ServiceError(v1::ERROR_REASON_UNAUTHENTICATED, "the server needs a bearer token");
  }
  // Digests have one length, and all are compared in full, so the time tells nothing of a token.
  const std::string digest = DigestOf(authorization.substr(kScheme.size()));
  const Entry* match = nullptr;
  for (const Entry& entry : entries_) {
    if (CRYPTO_memcmp(entry.digest.data(), digest.data(), digest.size()) == 0) match = &entry;
  }
  if (match == nullptr) {
    throw ServiceError(v1::ERROR_REASON_UNAUTHENTICATED, "the server does not know this token");
  }
  return match->caller;
}

}  // namespace nesots::server
