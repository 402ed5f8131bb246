// Byte strings of any length, kept as chunks so that no transaction or buffer has to be large.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "server/store/database.h"

namespace nesots::server {

inline constexpr size_t kChunkBytes = size_t{1} << 20;

// 96 random bits in hexadecimal.
[[nodiscard]] std::string RandomId();

// Writes a blob as a draft, which is removed unless a transaction seals it. It holds no connection
// between calls. One thread at a time.
class BlobWriter {
 public:
  struct Options {
    std::string owner;
    std::string id = RandomId();
    std::function<void(uint64_t bytes)> make_room;  // Called before bytes are added. May throw.
  };

  explicit BlobWriter(Database& database) : BlobWriter(database, Options()) {}
  BlobWriter(Database& database, Options options)
      : database_(database), options_(std::move(options)) {}
  BlobWriter(const BlobWriter&) = delete;
  BlobWriter& operator=(const BlobWriter&) = delete;
  virtual ~BlobWriter();

  // Carries on from what an earlier writer with this id left, and returns its size. Call it first.
  uint64_t Resume();

  // Leaves the draft for `Resume`, until it expires.
  void Keep() { kept_ = true; }

  // Adds bytes, which may share a chunk with their neighbours.
  void Append(std::string bytes);

  // Adds a chunk that `ReadChunk` gives back as it is. Aim at `kChunkBytes`.
  virtual void AppendChunk(std::string chunk);

  // Writes the rest, and makes the blob last if the transaction commits.
  void Seal(Transaction& transaction);

  [[nodiscard]] const std::string& id() const { return options_.id; }

 private:
  void FlushIfFull();
  void WritePending(Connection& sql, bool draft) const;

  Database& database_;
  Options options_;
  std::vector<std::string> pending_;
  size_t pending_bytes_ = 0;
  size_t written_bytes_ = 0;
  bool kept_ = false;
};

// Zero if there is no such blob.
[[nodiscard]] uint64_t SizeOfBlob(Database& database, const std::string& blob_id);

// Removing a blob takes two steps, since one transaction could be too long for a large one. The
// first makes it a draft that has expired and that no writer can add to, and returns its size.
int64_t Condemn(Connection& sql, const std::string& blob_id);

// Removes the blob if it is a draft that expires by the time `until`. By default, if it is
// condemned.
void EraseDraft(Database& database, const std::string& blob_id, int64_t until = 1);

struct Chunk {
  uint64_t start = 0;
  std::string data;
};

// The chunk that holds the byte at `offset`. Throws if the blob has been deleted.
[[nodiscard]] Chunk ReadChunk(Database& database, const std::string& blob_id, uint64_t offset);

}  // namespace nesots::server
