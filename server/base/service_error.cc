#include "server/base/service_error.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/status.h>

#include <algorithm>
#include <bit>
#include <new>

#include "nesots/error.h"

namespace nesots::server {
namespace {

grpc_status_code CodeOf(v1::ErrorReason reason) {
  switch (reason) {
    case v1::ERROR_REASON_BAD_INPUT:
      return GRPC_STATUS_INVALID_ARGUMENT;
    case v1::ERROR_REASON_OVER_LIMIT:
      return GRPC_STATUS_OUT_OF_RANGE;
    case v1::ERROR_REASON_METHOD_FAILED:
    case v1::ERROR_REASON_ATTEMPTS_EXHAUSTED:
      return GRPC_STATUS_ABORTED;
    case v1::ERROR_REASON_CANCELLED:
      return GRPC_STATUS_CANCELLED;
    case v1::ERROR_REASON_TIME_LIMIT:
      return GRPC_STATUS_DEADLINE_EXCEEDED;
    case v1::ERROR_REASON_JOB_NOT_FOUND:
      return GRPC_STATUS_NOT_FOUND;
    case v1::ERROR_REASON_ASSET_MISSING:
    case v1::ERROR_REASON_JOB_NOT_FINISHED:
    case v1::ERROR_REASON_NO_SUCH_OUTPUT:
      return GRPC_STATUS_FAILED_PRECONDITION;
    case v1::ERROR_REASON_DIGEST_MISMATCH:
      return GRPC_STATUS_DATA_LOSS;
    case v1::ERROR_REASON_REQUEST_ID_REUSED:
      return GRPC_STATUS_ALREADY_EXISTS;
    case v1::ERROR_REASON_QUEUE_FULL:
    case v1::ERROR_REASON_SERVER_BUSY:
    case v1::ERROR_REASON_STORE_FULL:
      return GRPC_STATUS_RESOURCE_EXHAUSTED;
    case v1::ERROR_REASON_STORE_UNAVAILABLE:
    case v1::ERROR_REASON_SHUTTING_DOWN:
      return GRPC_STATUS_UNAVAILABLE;
    case v1::ERROR_REASON_UNAUTHENTICATED:
      return GRPC_STATUS_UNAUTHENTICATED;
    case v1::ERROR_REASON_NOT_AN_OPERATOR:
      return GRPC_STATUS_PERMISSION_DENIED;
    default:
      return GRPC_STATUS_INTERNAL;
  }
}

v1::ErrorReason ReasonOf(Error::Kind kind) {
  switch (kind) {
    case Error::Kind::kBadInput:
      return v1::ERROR_REASON_BAD_INPUT;
    case Error::Kind::kOverLimit:
      return v1::ERROR_REASON_OVER_LIMIT;
    case Error::Kind::kFailed:
      return v1::ERROR_REASON_METHOD_FAILED;
    case Error::Kind::kCancelled:
      return v1::ERROR_REASON_CANCELLED;
  }
  return v1::ERROR_REASON_INTERNAL;
}

}  // namespace

ServiceError ServiceError::At(std::string_view field) && {
  if (error_.field().empty()) error_.set_field(std::string(field));
  return std::move(*this);
}

void ServiceError::Set(v1::ErrorReason reason, std::string_view message) {
  error_.set_code(CodeOf(reason));
  error_.set_reason(reason);
  error_.set_message(Printable(message));
}

void CheckLimit(std::string_view field, uint64_t amount, uint64_t limit, std::string_view what) {
  if (amount <= limit) return;
  throw ServiceError(v1::ERROR_REASON_OVER_LIMIT, "{}: {} {} are more than the limit of {}", field,
                     amount, what, limit)
      .At(field);
}

ServiceError OutOfTime(std::chrono::duration<double> limit) {
  return {v1::ERROR_REASON_TIME_LIMIT, "the job ran past its time limit of {} s", limit.count()};
}

ServiceError CurrentError() {
  try {
    throw;
  } catch (const ServiceError& error) {
    return error;
  } catch (const Error& error) {
    return ServiceError(ReasonOf(error.kind()), "{}", error.what()).At(error.field());
  } catch (const std::bad_alloc&) {
    return {v1::ERROR_REASON_OVER_LIMIT, "the machine has too little memory for this request"};
  } catch (const std::exception& error) {
    return {v1::ERROR_REASON_INTERNAL, "internal error: {}", error.what()};
  }
}

std::string ReasonName(v1::ErrorReason reason) {
  constexpr std::string_view kPrefix = "ERROR_REASON_";
  const std::string& name = v1::ErrorReason_Name(reason);
  return name.empty() ? "UNKNOWN" : name.substr(kPrefix.size());
}

std::string Printable(std::string_view text) {
  // A status carries its message three times, once percent-encoded, in 8 KiB of metadata.
  constexpr size_t kMaxBytes = 800;
  std::string line;
  while (!text.empty() && line.size() < kMaxBytes) {
    const auto lead = static_cast<unsigned char>(text.front());
    const std::string character(text.substr(0, std::max(1, std::countl_one(lead))));
    const bool valid = google::protobuf::internal::IsStructurallyValidUTF8(character);
    if (!valid) {
      line += "\uFFFD";
    } else {
      line += lead < ' ' || lead == 0x7f ? " " : character;
    }
    text.remove_prefix(valid ? character.size() : 1);
  }
  return text.empty() ? line : line + "...";
}

}  // namespace nesots::server
