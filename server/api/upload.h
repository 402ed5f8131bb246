#pragma once

#include <functional>
#include <string>

#include "nesots/v1/service.pb.h"
#include "server/api/service.h"
#include "server/store/store.h"

namespace nesots::server {

// Stores the file whose pieces `read` gives, until it returns false. Throws `ServiceError`.
void ReceiveUpload(Store& store, const ServiceOptions& options, const std::string& owner,
                   const std::function<bool(v1::UploadAssetRequest&)>& read);

// How much the store has kept of an upload that broke off.
[[nodiscard]] uint64_t ReceivedBytes(Store& store, const std::string& owner,
                                     const std::string& sha256, const std::string& upload_id);

}  // namespace nesots::server
