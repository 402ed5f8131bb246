#include "server/store/blobs.h"

#include <unistd.h>

#include <array>
#include <system_error>
#include <utility>

#include "server/base/service_error.h"

namespace nesots::server {
namespace {

const std::string kCondemn = "UPDATE blobs SET size = -1, draft_until = 1 WHERE id = $1";

}  // namespace

std::string RandomId() {
  std::array<uint32_t, 3> words{};
  if (getentropy(words.data(), sizeof(words)) != 0) {
    throw std::system_error(errno, std::generic_category(), "getentropy");
  }
  return fmt::format("{:08x}{:08x}{:08x}", words[0], words[1], words[2]);
}

BlobWriter::~BlobWriter() {
  if (kept_ || written_bytes_ == 0) return;
  try {
    EraseDraft(database_, id(), INT64_MAX);
  } catch (const std::exception&) {
    return;  // The draft expires, and `Store::Sweep` removes it.
  }
}

uint64_t BlobWriter::Resume() { return written_bytes_ = SizeOfBlob(database_, id()); }

void BlobWriter::Append(std::string bytes) {
  if (pending_.empty()) return AppendChunk(std::move(bytes));
  if (options_.make_room) options_.make_room(bytes.size());
  pending_bytes_ += bytes.size();
  pending_.back() += bytes;
  FlushIfFull();
}

void BlobWriter::AppendChunk(std::string chunk) {
  if (chunk.empty()) return;
  if (options_.make_room) options_.make_room(chunk.size());
  pending_bytes_ += chunk.size();
  pending_.push_back(std::move(chunk));
  FlushIfFull();
}

void BlobWriter::FlushIfFull() {
  if (pending_bytes_ < kChunkBytes) return;
  database_.Write([&](Transaction& transaction) { WritePending(transaction.sql, /*draft=*/true); },
                  Durability::kLazy);
  written_bytes_ += std::exchange(pending_bytes_, 0);
  pending_.clear();
}

void BlobWriter::Seal(Transaction& transaction) {
  WritePending(transaction.sql, /*draft=*/false);
  transaction.after_commit.emplace_back([this] { Keep(); });
}

void BlobWriter::WritePending(Connection& sql, bool draft) const {
  constexpr Duration kDraftLife = std::chrono::hours(1);
  // Lazy commits may be lost when the database crashes, and a draft may be condemned. The size
  // tells.
  Rows grown = sql.Query(R"(
      INSERT INTO blobs VALUES ($1, $2, $3 * (now_us() + $4), $5) ON CONFLICT (id) DO UPDATE
      SET size = blobs.size + $2, draft_until = excluded.draft_until RETURNING size)",
                         id(), pending_bytes_, draft, kDraftLife.count(), options_.owner);
  if (std::cmp_not_equal(grown[0].Integer(), written_bytes_ + pending_bytes_)) {
    throw ServiceError(v1::ERROR_REASON_STORE_UNAVAILABLE, "the store lost an unfinished write");
  }
  size_t start = written_bytes_;
  for (const std::string& chunk : pending_) {
    sql.Query("INSERT INTO chunks VALUES ($1, $2, $3)", id(), start, Bytes{chunk});
    start += chunk.size();
  }
}

uint64_t SizeOfBlob(Database& database, const std::string& blob_id) {
  Rows rows = database.Read("SELECT size FROM blobs WHERE id = $1 AND size > 0", {blob_id});
  return rows.empty() ? 0 : rows[0].Integer();
}

int64_t Condemn(Connection& sql, const std::string& blob_id) {
  Rows rows = sql.Query("SELECT size FROM blobs WHERE id = $1", blob_id);
  sql.Query(kCondemn, blob_id);
  return rows.empty() ? 0 : rows[0].Integer();
}

void EraseDraft(Database& database, const std::string& blob_id, int64_t until) {
  constexpr size_t kChunksAtOnce = 64;  // Some tens of milliseconds, for which other writers wait.
  for (bool more = true; more; until = 1) {
    database.Write(
        [&](Transaction& transaction) {
          Connection& sql = transaction.sql;
          more = !sql.Query(kCondemn + " AND draft_until BETWEEN 1 AND $2 RETURNING id", blob_id,
                            until)
                      .empty();
          if (!more) return;
          more = sql.Query(R"(
              DELETE FROM chunks WHERE blob_id = $1 AND start IN (
                SELECT start FROM chunks WHERE blob_id = $1 ORDER BY start LIMIT $2)
              RETURNING start)",
                           blob_id, kChunksAtOnce)
                     .size() == kChunksAtOnce;
          if (!more) sql.Query("DELETE FROM blobs WHERE id = $1", blob_id);
        },
        Durability::kLazy);
  }
}

Chunk ReadChunk(Database& database, const std::string& blob_id, uint64_t offset) {
  Rows rows = database.Read(
      "SELECT start, data FROM chunks WHERE blob_id = $1 AND start <= $2 ORDER BY start DESC LIMIT "
      "1",
      {blob_id, static_cast<int64_t>(offset)});
  if (rows.empty()) {  // Chunks are erased from the first on.
    throw ServiceError(v1::ERROR_REASON_JOB_NOT_FOUND,
                       "the job was deleted while it was being read");
  }
  Chunk chunk = {.start = static_cast<uint64_t>(rows[0].Integer()), .data = rows[0].String()};
  if (offset >= chunk.start + chunk.data.size()) {
    throw ServiceError(v1::ERROR_REASON_INTERNAL, "the store is damaged: blob {} lacks byte {}",
                       blob_id, offset);
  }
  return chunk;
}

}  // namespace nesots::server
