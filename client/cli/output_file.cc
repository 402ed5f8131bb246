#include "client/cli/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <ostream>
#include <random>
#include <system_error>
#include <utility>
#include <vector>

#include "client/cli/failure.h"

namespace nesots::cli {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void ThrowErrno(int error = errno) {
  throw std::system_error(error, std::generic_category());
}

Failure CannotWrite(const std::string& path, const std::system_error& error) {
  // That of a scratch file also says where it was.
  const bool of_scratch = std::string_view(error.what()).starts_with("a scratch file");
  const std::string cause = of_scratch ? error.what() : error.code().message();
  return {ExitStatus::kOther,
          fmt::format("cannot write {}: {}", path == kStandardOutput ? "standard output" : path,
                      cause)};
}

// Unlike std::filebuf, it tells why a write failed, and gives up after a stop request.
class DescriptorBuffer : public std::streambuf {
 public:
  DescriptorBuffer(int descriptor, std::stop_token stop)
      : descriptor_(descriptor), stop_(std::move(stop)) {
    setp(buffer_.data(), buffer_.data() + buffer_.size());
  }

 private:
  void WriteAll(const char* next, const char* end) const {
    while (next != end) {
      if (stop_.stop_requested()) ThrowErrno(ECANCELED);
      const ssize_t written = ::write(descriptor_, next, end - next);
      if (written < 0) ThrowErrno();
      next += written;
    }
  }

  int sync() override {
    WriteAll(pbase(), pptr());
    setp(pbase(), epptr());
    return 0;
  }

  std::streamsize xsputn(const char* bytes, std::streamsize size) override {
    if (size < std::ssize(buffer_) / 2) return std::streambuf::xsputn(bytes, size);
    sync();
    WriteAll(bytes, bytes + size);
    return size;
  }

  int_type overflow(int_type byte) override {
    sync();
    return byte == traits_type::eof() ? 0 : sputc(traits_type::to_char_type(byte));
  }

  int descriptor_;
  std::stop_token stop_;
  std::vector<char> buffer_ = std::vector<char>(size_t{1} << 16);
};

int Open(const fs::path& path, int flags) {
  return open(path.c_str(), flags | O_WRONLY | O_CLOEXEC, 0666);
}

class Descriptor {
 public:
  // Takes what `Open` returned.
  explicit Descriptor(int value) : value_(value) {
    if (value_ < 0) ThrowErrno();
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (value_ >= 0) close(value_);
  }

  [[nodiscard]] int get() const { return value_; }

  // Network file systems report a full disk only here.
  void Close() {
    if (close(std::exchange(value_, -1)) != 0) ThrowErrno();
  }

 private:
  int value_;
};

using Writer = std::function<void(std::ostream&)>;

void WriteTo(int descriptor, const std::stop_token& stop, const Writer& write) {
  DescriptorBuffer buffer(descriptor, stop);
  std::ostream out(&buffer);
  out.exceptions(std::ios::badbit);
  write(out);
  out.flush();
}

// Where a write to `path` lands, even through a symbolic link to a file that is yet to be made.
fs::path Destination(fs::path path) {
  while (fs::is_symlink(path)) path = path.parent_path() / fs::read_symlink(path);
  return fs::absolute(path);
}

// The draft has no name while it is written, so that not even SIGKILL leaves it behind. Where that
// cannot be, as on NFS, it has a hidden one from the start.
void Replace(const fs::path& path, const std::stop_token& stop, const Writer& write) {
  std::random_device random;
  const fs::path draft = path.parent_path() / fmt::format(".nesots-{:x}{:x}", random(), random());
  const int unnamed = access("/proc/self/fd", X_OK) == 0 ? Open(path.parent_path(), O_TMPFILE) : -1;
  Descriptor file(unnamed >= 0 ? unnamed : Open(draft, O_CREAT | O_EXCL));
  try {
    if (struct stat old{}; stat(path.c_str(), &old) == 0) fchmod(file.get(), old.st_mode & 0777);
    WriteTo(file.get(), stop, write);
    if (unnamed >= 0 && linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", unnamed).c_str(), AT_FDCWD,
                               draft.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      ThrowErrno();
    }
    file.Close();
    fs::rename(draft, path);
  } catch (...) {
    unlink(draft.c_str());
    throw;
  }
}

}  // namespace

bool IsStream(const std::string& path) {
  return path == kStandardOutput || path.starts_with("/dev/std") || path.starts_with("/dev/fd/") ||
         path.starts_with("/proc/self/fd/") || fs::is_other(fs::status(path));
}

std::string ScratchFolderFor(const std::string& path) {
  if (!IsStream(path)) return Destination(path).parent_path();
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != '\0' ? folder : "/var/tmp";
}

// A coordinate takes eight bytes as a double, and nearly always more as text.
void CheckRoom(const std::string& path, size_t rows, size_t coordinates) {
  if (IsStream(path)) return;
  std::error_code unknown;
  const fs::space_info space = fs::space(Destination(path).parent_path(), unknown);
  const double least = 8.0 * static_cast<double>(rows) * static_cast<double>(coordinates);
  if (unknown || space.capacity == 0 || least <= static_cast<double>(space.free)) return;
  throw Failure(ExitStatus::kOther,
                fmt::format("cannot write {}: {} samples take at least {:.1f} GB, but its disk has "
                            "{:.1f} GB free; --part or --within makes fewer",
                            path, rows, least / 1e9, static_cast<double>(space.available) / 1e9));
}

void CheckWritable(const std::string& path) try {
  if (IsStream(path)) return;
  if (fs::is_directory(path)) ThrowErrno(EISDIR);
  if (access((Destination(path).parent_path() / ".").c_str(), W_OK) != 0) ThrowErrno();
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) ThrowErrno();
} catch (const std::system_error& error) {
  throw CannotWrite(path, error);
}

void WriteOutput(const std::string& path, const std::stop_token& stop, const Writer& write) try {
  if (path == kStandardOutput) {
    WriteTo(STDOUT_FILENO, stop, write);
  } else if (IsStream(path)) {
    // Behind a name for a descriptor may be a file to append to.
    WriteTo(Descriptor(Open(path, O_APPEND)).get(), stop, write);
  } else {
    Replace(Destination(path), stop, write);
  }
} catch (const std::system_error& error) {
  throw CannotWrite(path, error);
}

}  // namespace nesots::cli
