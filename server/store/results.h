// How a result lies in its blob. First come the samples, as one chunk for each batch of rows, with
// the batch's columns one after another. Then come the attachments, in the order of the summary.
#pragma once

#include <functional>
#include <stop_token>
#include <string_view>

#include "nesots/data.h"
#include "nesots/v1/service.pb.h"
#include "proto/digest.h"
#include "server/base/service_error.h"
#include "server/store/store.h"

namespace nesots::server {

// Describes a table that comes in pieces.
class TableSummary {
 public:
  explicit TableSummary(bool with_digest = true) : with_digest_(with_digest) {}

  // Brings `table` up to date with the next rows.
  void Add(const Samples& rows, v1::SampleTable& table);

 private:
  bool with_digest_;
  std::vector<proto::Sha256> digests_;
};

// Adds a table that comes in pieces to a draft, which must outlive this.
class TableWriter {
 public:
  explicit TableWriter(DraftResult& draft) : draft_(draft) {}

  // The next rows. The summary describes all that have come.
  void Add(const Samples& rows, const std::stop_token& stop);

 private:
  DraftResult& draft_;
  TableSummary summary_;
};

// As ATTACHMENT_KIND_HULL has them.
[[nodiscard]] std::string_view BytesOf(std::span<const Triangle> hull);

void DescribeAttachment(v1::AttachmentKind kind, std::string_view bytes, v1::Result& summary);

// These add to the draft's blob and describe the addition in its summary. Samples go first.
void AddHull(std::span<const Triangle> hull, DraftResult& draft);
void AddAttachment(v1::AttachmentKind kind, std::string_view bytes, DraftResult& draft);

// Calls `visit` with each batch of the rows from `offset` on. Only one chunk is in memory at a
// time.
void ReadBatches(Database& database, const StoredResult& result, uint64_t offset,
                 const std::function<void(v1::SampleBatch)>& visit,
                 size_t piece_bytes = kChunkBytes);

// The same as tables, each with the number of its first row. An empty one comes too.
void ReadRows(Database& database, const StoredResult& result, const std::stop_token& stop,
              const std::function<void(const Samples&, size_t first)>& visit);

// Calls `visit` with each piece of an attachment from the byte `offset` on.
void ReadPieces(Database& database, const StoredResult& result, v1::AttachmentKind kind,
                uint64_t offset, const std::function<void(std::string)>& visit,
                size_t piece_bytes = kChunkBytes);

[[nodiscard]] std::vector<Triangle> ReadHull(Database& database, const StoredResult& result);

[[nodiscard]] ServiceError NoSamples(const std::string& job_id);

// Throws the error of a cancelled job if a stop is requested.
void ThrowIfStopped(const std::stop_token& stop);

}  // namespace nesots::server
