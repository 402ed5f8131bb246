#pragma once

#include <stdexcept>
#include <string>

namespace nesots::cli {

// Scripts depend on these numbers. docs/cli.md lists them.
enum class ExitStatus {
  kSuccess = 0,
  kOther = 1,
  kBadUsage = 2,
  kBadInput = 3,
  kJobFailed = 4,
  kUnreachable = 5,
  kDenied = 6,
};

// Ends the program with a message and a status.
class Failure : public std::runtime_error {
 public:
  Failure(ExitStatus status, const std::string& message)
      : std::runtime_error(message), status_(status) {}

  [[nodiscard]] ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

inline void Require(bool condition, const std::string& message,
                    ExitStatus status = ExitStatus::kBadUsage) {
  if (!condition) throw Failure(status, message);
}

}  // namespace nesots::cli
