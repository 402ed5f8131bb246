// The calls that move files to the server and results back.
#include <algorithm>
#include <bit>
#include <cstring>
#include <system_error>

#include "client/connection.h"
#include "client/files.h"
#include "client/text.h"
#include "nesots/client.h"
#include "proto/digest.h"

namespace nesots::client {
namespace {

static_assert(std::endian::native == std::endian::little, "columns are copied as they arrive");

constexpr size_t kChunkBytes = size_t{1} << 20;
// Before reading a file this large, it pays to ask whether the server would take it.
constexpr size_t kLargeFileBytes = size_t{64} << 20;

Error Damaged(const std::string& job_id, const std::string& fault) {
  return {Error::Kind::kInternal, "the result of job " + job_id + " arrived damaged: " + fault};
}

size_t ValueBytes(const v1::Column& column) {
  switch (column.type()) {
    case v1::COLUMN_TYPE_FLOAT64:
      return sizeof(double);
    case v1::COLUMN_TYPE_UINT32:
      return sizeof(uint32_t);
    default:
      throw Error(Error::Kind::kInternal, "column " + column.name() + " needs a newer client");
  }
}

// Follows a stream of samples through any number of attempts.
class SampleCheck {
 public:
  explicit SampleCheck(std::string job_id) : job_id_(std::move(job_id)) {}

  [[nodiscard]] const v1::SampleTable& table() const { return table_; }
  [[nodiscard]] uint64_t rows() const { return rows_; }

  void Begin(const v1::SampleTable& table) {
    if (rows_ > 0) return;
    table_ = table;
    digests_.assign(table.columns_size(), {});
  }

  void Add(const v1::SampleBatch& batch) {
    if (batch.offset() != rows_ || batch.count() > table_.count() - rows_ ||
        batch.columns_size() != table_.columns_size()) {
      throw Damaged(job_id_, "a batch is out of place");
    }
    for (int i = 0; i < batch.columns_size(); ++i) {
      if (batch.columns(i).size() != batch.count() * ValueBytes(table_.columns(i))) {
        throw Damaged(job_id_, "a column has the wrong length");
      }
      digests_[i].Add(batch.columns(i));
    }
    rows_ += batch.count();
  }

  void End() const {
    if (rows_ != table_.count() || proto::TableDigest(digests_) != table_.sha256()) {
      throw Damaged(job_id_, "the samples do not match their digest");
    }
  }

 private:
  std::string job_id_;
  v1::SampleTable table_;
  std::vector<proto::Sha256> digests_;
  uint64_t rows_ = 0;
};

Samples WithRoomFor(const v1::SampleTable& table) {
  Samples samples{.coordinate_columns = table.coordinate_columns()};
  for (const v1::Column& shape : table.columns()) {
    Column& column = samples.columns.emplace_back(Column{.name = shape.name()});
    if (shape.type() == v1::COLUMN_TYPE_UINT32) column.values = std::vector<uint32_t>();
    std::visit([&](auto& values) { values.reserve(table.count()); }, column.values);
  }
  return samples;
}

template <typename Value>
void Append(const std::string& bytes, std::vector<Value>& values) {
  if (bytes.empty()) return;
  const size_t size = values.size();
  values.resize(size + bytes.size() / sizeof(Value));
  std::memcpy(values.data() + size, bytes.data(), bytes.size());
}

template <typename Value>
const std::vector<Value>& Find(const Samples& samples, std::string_view name) {
  for (const Column& column : samples.columns) {
    const auto* values = std::get_if<std::vector<Value>>(&column.values);
    if (column.name == name && values != nullptr) return *values;
  }
  throw Error(Error::Kind::kBadInput, "no column of that type is named " + std::string(name));
}

}  // namespace

size_t Samples::size() const {
  if (columns.empty()) return 0;
  return std::visit([](const auto& values) { return values.size(); }, columns[0].values);
}

const std::vector<double>& Samples::Reals(std::string_view name) const {
  return Find<double>(*this, name);
}

const std::vector<uint32_t>& Samples::Indices(std::string_view name) const {
  return Find<uint32_t>(*this, name);
}

v1::Asset Client::Upload(const std::filesystem::path& file, const OnFraction& on_progress) const {
  std::error_code no_size;
  const uintmax_t size = std::filesystem::file_size(file, no_size);
  if (!no_size && size > kLargeFileBytes) {
    const uint64_t limit = ServerInfo().limits().max_asset_bytes();
    if (size > limit) {
      throw Error(Error::Kind::kBadInput,
                  file.string() + " has " + std::to_string(size) +
                      " bytes, and the server's limit is " + std::to_string(limit),
                  v1::ERROR_REASON_OVER_LIMIT);
    }
  }
  return UploadBytes(file.filename().string(), ReadFile(file), on_progress);
}

v1::Asset Client::UploadBytes(std::string_view name, std::string_view bytes,
                              const OnFraction& on_progress) const {
  v1::Asset asset;
  asset.set_name(Printable(name));
  asset.set_sha256(proto::Sha256().Add(bytes).Hex());

  v1::FindMissingAssetsRequest query;
  query.add_sha256(asset.sha256());
  const std::string upload_id = UniqueId();
  const auto find = [&] {
    return connection_->Unary(stop_, &Connection::Stub::FindMissingAssets, query);
  };
  if (find().sha256().empty()) return asset;
  query.set_upload_id(upload_id);

  size_t furthest = 0;
  const auto send = [&](Attempt& attempt) {
    size_t sent = 0;
    if (attempt.is_repeat) {
      v1::FindMissingAssetsResponse found = find();
      if (found.sha256().empty()) return grpc::Status::OK;
      sent = std::min<size_t>((*found.mutable_received_bytes())[asset.sha256()], bytes.size());
      attempt.advanced = sent > furthest;
      furthest = std::max(furthest, sent);
    }
    v1::UploadAssetResponse response;
    const auto writer = connection_->stub().UploadAsset(&attempt.context, &response);
    v1::UploadAssetRequest chunk;
    chunk.set_sha256(asset.sha256());
    chunk.set_size(bytes.size());
    chunk.set_upload_id(upload_id);
    chunk.set_offset(sent);
    do {
      chunk.mutable_data()->assign(bytes.substr(sent, kChunkBytes));
      if (!writer->Write(chunk)) break;
      sent += chunk.data().size();
      if (on_progress && sent > 0) on_progress(static_cast<double>(sent) / bytes.size());
    } while (sent < bytes.size());
    writer->WritesDone();
    return writer->Finish();
  };
  try {
    connection_->Call(stop_, send);
  } catch (const Error& error) {
    throw Error(error.kind(), "uploading " + asset.name() + ": " + error.what(), error.reason());
  }
  return asset;
}

void Client::Stream(const std::string& job_id, const OnBatch& on_batch) const {
  SampleCheck check(job_id);
  v1::StreamSamplesRequest request;
  request.set_job_id(Printable(job_id));
  connection_->Call(stop_, [&](Attempt& attempt) {
    request.set_offset(check.rows());
    return ReadAll(attempt, connection_->stub().StreamSamples(&attempt.context, request),
                   [&](const v1::StreamSamplesResponse& part) {
                     if (part.has_table()) check.Begin(part.table());
                     if (!part.has_batch()) return;
                     check.Add(part.batch());
                     attempt.advanced = true;
                     on_batch(check.table(), part.batch());
                   });
  });
  check.End();
  if (check.rows() > 0) return;
  v1::SampleBatch empty;
  for (int i = 0; i < check.table().columns_size(); ++i) empty.add_columns();
  on_batch(check.table(), empty);
}

Samples Client::Download(const std::string& job_id, const OnFraction& on_progress) const {
  Samples samples;
  Stream(job_id, [&](const v1::SampleTable& table, const v1::SampleBatch& batch) {
    if (samples.columns.empty()) samples = WithRoomFor(table);
    for (int i = 0; i < batch.columns_size(); ++i) {
      std::visit([&](auto& values) { Append(batch.columns(i), values); },
                 samples.columns[i].values);
    }
    if (!on_progress) return;
    on_progress(table.count() > 0 ? static_cast<double>(samples.size()) / table.count() : 1);
  });
  return samples;
}

std::string Client::ReadAttachment(const v1::Job& job, v1::AttachmentKind kind) const {
  v1::ReadAttachmentRequest request;
  request.set_job_id(job.id());
  request.set_kind(kind);
  std::string bytes;
  connection_->Call(stop_, [&](Attempt& attempt) {
    request.set_offset(bytes.size());
    return ReadAll(attempt, connection_->stub().ReadAttachment(&attempt.context, request),
                   [&](const v1::ReadAttachmentResponse& piece) {
                     bytes += piece.data();
                     attempt.advanced = true;
                   });
  });
  const auto& attachments = job.result().attachments();
  const auto listed = std::ranges::find(attachments, kind, &v1::Attachment::kind);
  if (listed == attachments.end() || listed->sha256() != proto::Sha256().Add(bytes).Hex()) {
    throw Damaged(job.id(), v1::AttachmentKind_Name(kind) + " does not match its digest");
  }
  return bytes;
}

}  // namespace nesots::client
