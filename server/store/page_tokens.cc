#include "server/store/page_tokens.h"

#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <array>
#include <charconv>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

constexpr size_t kWordDigits = 16;

// A synthetic nonce: the first word authenticates the number, and seeds the mask that hides it.
class Cipher {
 public:
  explicit Cipher(Database& database)
      : key_(database.Read("SELECT page_key FROM secrets")[0].String()) {}

  [[nodiscard]] std::string Seal(uint64_t number) const {
    const uint64_t tag = Hash(kTag, number);
    return fmt::format("{:016x}{:016x}", tag, number ^ Hash(kMask, tag));
  }

  // The result means something only if it seals to the same token.
  [[nodiscard]] uint64_t Open(std::string token) const {
    token.resize(2 * kWordDigits);
    const auto word = [&](size_t index) {
      uint64_t value = 0;
      const char* first = &token[index * kWordDigits];
      std::from_chars(first, first + kWordDigits, value, 16);
      return value;
    };
    return word(1) ^ Hash(kMask, word(0));
  }

 private:
  enum Purpose : uint64_t { kTag, kMask };

  [[nodiscard]] uint64_t Hash(Purpose purpose, uint64_t value) const {
    const std::array<uint64_t, 2> message = {purpose, value};
    std::array<uint64_t, SHA256_DIGEST_LENGTH / sizeof(uint64_t)> digest{};
    HMAC(EVP_sha256(), key_.data(), static_cast<int>(key_.size()),
         reinterpret_cast<const unsigned char*>(message.data()), sizeof(message),
         reinterpret_cast<unsigned char*>(digest.data()), nullptr);
    return digest[0];
  }

  std::string key_;
};

}  // namespace

std::string MakePageToken(Database& database, int64_t number) {
  return Cipher(database).Seal(number);
}

int64_t ReadPageToken(Database& database, const std::string& token) {
  const Cipher cipher(database);
  const uint64_t number = cipher.Open(token);
  if (cipher.Seal(number) != token)
    throw BadInput("page_token", "\"{}\" is not the token of a page", token);
  return static_cast<int64_t>(number);
}

}  // namespace nesots::server
