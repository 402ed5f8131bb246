#include "server/store/results.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace nesots::server {
namespace {

static_assert(std::endian::native == std::endian::little, "columns are copied as they are");

size_t ValueBytes(const v1::Column& column) {
  return column.type() == v1::COLUMN_TYPE_FLOAT64 ? sizeof(double) : sizeof(uint32_t);
}

size_t RowBytes(const v1::SampleTable& table) {
  size_t bytes = 0;
  for (const v1::Column& column : table.columns()) bytes += ValueBytes(column);
  return bytes;
}

std::string_view BytesOf(const Column& column, size_t first, size_t count) {
  return std::visit(
      [&](const auto& values) {
        return std::string_view(reinterpret_cast<const char*>(values.data() + first),
                                count * sizeof(values[0]));
      },
      column.values);
}

v1::SampleTable ShapeOf(const Samples& samples) {
  v1::SampleTable table;
  table.set_coordinate_columns(samples.coordinate_columns);
  for (const Column& column : samples.columns) {
    const bool real = std::holds_alternative<std::vector<double>>(column.values);
    v1::Column& described = *table.add_columns();
    described.set_name(column.name);
    described.set_type(real ? v1::COLUMN_TYPE_FLOAT64 : v1::COLUMN_TYPE_UINT32);
  }
  return table;
}

Samples WithRoomFor(const v1::SampleTable& table, size_t rows) {
  Samples samples = {.coordinate_columns = table.coordinate_columns()};
  for (const v1::Column& column : table.columns()) {
    if (column.type() == v1::COLUMN_TYPE_FLOAT64) {
      samples.columns.push_back({column.name(), std::vector<double>(rows)});
    } else {
      samples.columns.push_back({column.name(), std::vector<uint32_t>(rows)});
    }
  }
  return samples;
}

void CopyInto(const v1::SampleBatch& batch, Samples& samples) {
  for (int column = 0; column < batch.columns_size(); ++column) {
    const std::string& bytes = batch.columns(column);
    std::visit([&](auto& values) { std::memcpy(values.data(), bytes.data(), bytes.size()); },
               samples.columns[column].values);
  }
}

void CheckOffset(uint64_t offset, uint64_t size) {
  if (offset > size) throw BadInput("offset", "the offset {} is past the end, {}", offset, size);
}

}  // namespace

ServiceError NoSamples(const std::string& job_id) {
  return ServiceError(v1::ERROR_REASON_NO_SUCH_OUTPUT, "job {} made no samples", job_id)
      .At("job_id");
}

void ThrowIfStopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw ServiceError(v1::ERROR_REASON_CANCELLED, "cancelled");
}

void TableSummary::Add(const Samples& rows, v1::SampleTable& table) {
  if (table.columns().empty()) table = ShapeOf(rows);
  table.set_count(table.count() + rows.size());
  if (!with_digest_) return;
  digests_.resize(rows.columns.size());
  for (size_t k = 0; k < digests_.size(); ++k) {
    digests_[k].Add(BytesOf(rows.columns[k], 0, rows.size()));
  }
  table.set_sha256(proto::TableDigest(digests_));
}

void TableWriter::Add(const Samples& rows, const std::stop_token& stop) {
  v1::SampleTable& table = *draft_.summary.mutable_samples();
  summary_.Add(rows, table);
  const size_t batch_rows = std::max<size_t>(kChunkBytes / RowBytes(table), 1);
  for (size_t first = 0; first < rows.size(); first += batch_rows) {
    ThrowIfStopped(stop);
    const size_t count = std::min(batch_rows, rows.size() - first);
    std::string chunk;
    chunk.reserve(count * RowBytes(table));
    for (const Column& column : rows.columns) chunk += BytesOf(column, first, count);
    draft_.blob->AppendChunk(std::move(chunk));
  }
}

std::string_view BytesOf(std::span<const Triangle> hull) {
  return {reinterpret_cast<const char*>(hull.data()), hull.size_bytes()};
}

void DescribeAttachment(v1::AttachmentKind kind, std::string_view bytes, v1::Result& summary) {
  v1::Attachment& attachment = *summary.add_attachments();
  attachment.set_kind(kind);
  attachment.set_size(bytes.size());
  attachment.set_sha256(proto::Sha256().Add(bytes).Hex());
}

void AddHull(std::span<const Triangle> hull, DraftResult& draft) {
  AddAttachment(v1::ATTACHMENT_KIND_HULL, BytesOf(hull), draft);
}

void AddAttachment(v1::AttachmentKind kind, std::string_view bytes, DraftResult& draft) {
  DescribeAttachment(kind, bytes, draft.summary);
  for (size_t start = 0; start < bytes.size(); start += kChunkBytes) {
    draft.blob->AppendChunk(std::string(bytes.substr(start, kChunkBytes)));
  }
}

void ReadBatches(Database& database, const StoredResult& result, uint64_t offset,
                 const std::function<void(v1::SampleBatch)>& visit, size_t piece_bytes) {
  const v1::SampleTable& table = result.summary.samples();
  CheckOffset(offset, table.count());
  const size_t row_bytes = RowBytes(table);
  while (offset < table.count()) {
    const Chunk chunk = ReadChunk(database, result.blob_id, offset * row_bytes);
    const size_t rows = chunk.data.size() / row_bytes;
    const size_t first = chunk.start / row_bytes;
    while (offset < first + rows) {
      const size_t skipped = offset - first;
      v1::SampleBatch batch;
      batch.set_offset(offset);
      batch.set_count(std::min(rows - skipped, piece_bytes / row_bytes + 1));
      const char* values = chunk.data.data();
      for (const v1::Column& column : table.columns()) {
        batch.add_columns(values + skipped * ValueBytes(column),
                          batch.count() * ValueBytes(column));
        values += rows * ValueBytes(column);
      }
      offset += batch.count();
      visit(std::move(batch));
    }
  }
}

void ReadRows(Database& database, const StoredResult& result, const std::stop_token& stop,
              const std::function<void(const Samples&, size_t first)>& visit) {
  if (result.summary.samples().count() == 0) visit(WithRoomFor(result.summary.samples(), 0), 0);
  ReadBatches(database, result, 0, [&](const v1::SampleBatch& batch) {
    ThrowIfStopped(stop);
    Samples rows = WithRoomFor(result.summary.samples(), batch.count());
    CopyInto(batch, rows);
    visit(rows, batch.offset());
  });
}

void ReadPieces(Database& database, const StoredResult& result, v1::AttachmentKind kind,
                uint64_t offset, const std::function<void(std::string)>& visit,
                size_t piece_bytes) {
  uint64_t start = result.summary.samples().count() * RowBytes(result.summary.samples());
  for (const v1::Attachment& attachment : result.summary.attachments()) {
    if (attachment.kind() != kind) {
      start += attachment.size();
      continue;
    }
    CheckOffset(offset, attachment.size());
    while (offset < attachment.size()) {
      const Chunk chunk = ReadChunk(database, result.blob_id, start + offset);
      for (size_t at = start + offset - chunk.start; at < chunk.data.size(); at += piece_bytes) {
        visit(chunk.data.substr(at, piece_bytes));
      }
      offset = chunk.start + chunk.data.size() - start;
    }
    return;
  }
  throw ServiceError(v1::ERROR_REASON_NO_SUCH_OUTPUT, "the job has no attachment of kind {} ({})",
                     static_cast<int>(kind), v1::AttachmentKind_Name(kind))
      .At("kind");
}

std::vector<Triangle> ReadHull(Database& database, const StoredResult& result) {
  std::string bytes;
  ReadPieces(database, result, v1::ATTACHMENT_KIND_HULL, 0,
             [&](const std::string& piece) { bytes += piece; });
  std::vector<Triangle> hull(bytes.size() / sizeof(Triangle));
  std::ranges::copy(bytes, reinterpret_cast<char*>(hull.data()));
  return hull;
}

}  // namespace nesots::server
