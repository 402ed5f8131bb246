#include "core/io/spool.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <numeric>
#include <string_view>
#include <system_error>
#include <utility>

namespace nesots {
namespace {

constexpr size_t kBytesInMemory = size_t{4} << 20;

[[noreturn]] void ThrowErrno(const std::string& folder, int error = errno) {
  throw std::system_error(error, std::generic_category(), "a scratch file in " + folder);
}

}  // namespace

Spool::Spool(Samples shape, std::string folder)
    : piece_(std::move(shape)), folder_(std::move(folder)) {}

Spool::~Spool() {
  if (file_ >= 0) close(file_);
}

void Spool::Add(const Samples& rows) {
  if (recent_.size() > kBytesInMemory && !folder_.empty()) Spill();
  const auto append = [&](const auto& values) {
    recent_.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0]));
  };
  for (const Column& column : rows.columns) std::visit(append, column.values);
  sizes_.push_back(rows.size());
}

WholeTable Spool::Table() {
  return {piece_, std::reduce(sizes_.begin(), sizes_.end()),
          std::bind_front(&Spool::ForEachPiece, this)};
}

void Spool::Spill() {
  if (file_ < 0) {
    std::string name = folder_ + "/.nesots-XXXXXX";
    file_ = mkostemp(name.data(), O_CLOEXEC);
    if (file_ < 0) ThrowErrno(folder_);
    unlink(name.c_str());
  }
  for (std::string_view rest = recent_; !rest.empty();) {
    const ssize_t written = write(file_, rest.data(), rest.size());
    if (written < 0) ThrowErrno(folder_);
    rest.remove_prefix(written);
  }
  file_bytes_ += recent_.size();
  recent_.clear();
}

void Spool::Read(size_t offset, size_t size, void* to) const {
  if (offset >= file_bytes_) {
    recent_.copy(static_cast<char*>(to), size, offset - file_bytes_);
    return;
  }
  for (size_t done = 0; done < size;) {
    const ssize_t got =
        pread(file_, static_cast<char*>(to) + done, size - done, static_cast<off_t>(offset + done));
    if (got <= 0) ThrowErrno(folder_, got < 0 ? errno : EIO);
    done += got;
  }
}

void Spool::ForEachPiece(const Group& wanted, const std::function<void()>& visit) {
  size_t offset = 0;
  for (const size_t rows : sizes_) {
    for (size_t k = 0; k < piece_.columns.size(); ++k) {
      Column& column = piece_.columns[k];
      const auto load = [&](auto& values) {
        const size_t bytes = rows * sizeof(values[0]);
        if (k < piece_.coordinate_columns || std::ranges::count(wanted, &column) > 0) {
          values.resize(rows);
          Read(offset, bytes, values.data());
        }
        offset += bytes;
      };
      std::visit(load, column.values);
    }
    visit();
  }
}

}  // namespace nesots
