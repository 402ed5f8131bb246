#include "server/api/upload.h"

#include <algorithm>
#include <utility>

#include "proto/digest.h"
#include "server/api/checks.h"
#include "server/base/service_error.h"

namespace nesots::server {
namespace {

// Any server can tell from the request alone which draft an upload belongs to.
std::string DraftId(const std::string& owner, const std::string& sha256,
                    const std::string& upload_id) {
  constexpr size_t kMaxIdBytes = 128;
  CheckLimit("upload_id", upload_id.size(), kMaxIdBytes, "bytes");
  return proto::Sha256().Add(fmt::format("{}\n{}\n{}", owner, sha256, upload_id)).Hex();
}

// Nothing is evicted for a file that could never fit.
void CheckSize(uint64_t size, const Limits& limits) {
  for (const uint64_t limit :
       {limits.max_asset_bytes, limits.max_owner_bytes, limits.max_store_bytes}) {
    if (limit > 0) CheckLimit("size", size, limit, "bytes in a file");
  }
}

proto::Sha256 DigestOfStart(Store& store, const BlobWriter& blob, uint64_t size) {
  proto::Sha256 digest;
  for (uint64_t done = 0; done < size;) {
    const Chunk chunk = ReadChunk(store.database(), blob.id(), done);
    digest.Add(chunk.data);
    done += chunk.data.size();
  }
  return digest;
}

}  // namespace

void ReceiveUpload(Store& store, const ServiceOptions& options, const std::string& owner,
                   const std::function<bool(v1::UploadAssetRequest&)>& read) {
  v1::UploadAssetRequest piece;
  if (!read(piece)) throw BadInput("sha256", "the upload has no messages");
  const std::string sha256 = piece.sha256();
  const uint64_t size = piece.size();
  const bool resumable = !piece.upload_id().empty();
  CheckDigest("sha256", sha256);
  CheckSize(size, options.limits);
  if (piece.offset() > (resumable ? size : 0)) {
    throw BadInput("offset", "an offset needs an upload id, and must lie within the file");
  }

  const auto blob =
      store.NewBlob(owner, resumable ? DraftId(owner, sha256, piece.upload_id()) : RandomId());
  const uint64_t kept = resumable ? blob->Resume() : 0;
  uint64_t position = piece.offset();
  try {
    if (position > kept) {
      throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE,
                         "the upload resumes at byte {}, but the store has only {}", position,
                         kept);
    }
    proto::Sha256 digest = DigestOfStart(store, *blob, kept);
    do {
      std::string& data = *piece.mutable_data();
      const uint64_t known = kept - std::min(kept, position);
      position += data.size();
      data.erase(0, known);
      digest.Add(data);
      if (position <= size) blob->Append(std::move(data));
    } while (position <= size && read(piece));

    if (position != size) {
      throw ServiceError(v1::ERROR_REASON_DIGEST_MISMATCH,
                         "the upload announced {} bytes, but {} arrived", size, position);
    }
    if (digest.Hex() != sha256) {
      throw ServiceError(v1::ERROR_REASON_DIGEST_MISMATCH,
                         "the upload announced the digest {}, but has {}", sha256, digest.Hex());
    }
    store.AddAsset(owner, sha256, *blob);
  } catch (const ServiceError& error) {
    const bool broke_off = error.reason() == v1::ERROR_REASON_CANCELLED ||
                           error.reason() == v1::ERROR_REASON_STORE_UNAVAILABLE;
    if (resumable && broke_off) blob->Keep();
    throw;
  }
}

uint64_t ReceivedBytes(Store& store, const std::string& owner, const std::string& sha256,
                       const std::string& upload_id) {
  return SizeOfBlob(store.database(), DraftId(owner, sha256, upload_id));
}

}  // namespace nesots::server
