#pragma once

#include <fmt/core.h>

#include <chrono>
#include <exception>
#include <string>
#include <string_view>
#include <utility>

#include "nesots/v1/job.pb.h"

namespace nesots::server {

// The exception of the server: an error of the API, ready to end a call or a job.
class ServiceError : public std::exception {
 public:
  template <typename... Args>
  ServiceError(v1::ErrorReason reason, fmt::format_string<Args...> format, Args&&... args) {
    Set(reason, fmt::format(format, std::forward<Args>(args)...));
  }

  explicit ServiceError(v1::Error error) : error_(std::move(error)) {}

  // Names the field at fault, unless one is named already.
  [[nodiscard]] ServiceError At(std::string_view field) &&;

  [[nodiscard]] const v1::Error& error() const { return error_; }
  [[nodiscard]] v1::ErrorReason reason() const { return error_.reason(); }
  [[nodiscard]] const char* what() const noexcept override { return error_.message().c_str(); }

 private:
  void Set(v1::ErrorReason reason, std::string_view message);

  v1::Error error_;
};

template <typename... Args>
[[nodiscard]] ServiceError BadInput(std::string_view field, fmt::format_string<Args...> format,
                                    Args&&... args) {
  return ServiceError(v1::ERROR_REASON_BAD_INPUT, format, std::forward<Args>(args)...).At(field);
}

// Throws if `amount` is past `limit`. `what` is a plural, such as "samples".
void CheckLimit(std::string_view field, uint64_t amount, uint64_t limit, std::string_view what);

[[nodiscard]] ServiceError OutOfTime(std::chrono::duration<double> limit);

// The exception that is being handled, whatever its type.
[[nodiscard]] ServiceError CurrentError();

// The name of a reason without the prefix of its enum, such as "BAD_INPUT".
[[nodiscard]] std::string ReasonName(v1::ErrorReason reason);

// Text that may quote a user's file, as one line of valid UTF-8 that fits in gRPC's metadata.
[[nodiscard]] std::string Printable(std::string_view text);

}  // namespace nesots::server
