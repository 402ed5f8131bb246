// Text as people save it, cut into lines, words and numbers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/source.h"

namespace nesots {

// The bytes without a byte-order mark, with UTF-16 and UTF-32 as UTF-8, and with "\n" for every
// kind of line end. The result is a view of `bytes` or, if they had to change, of `storage`.
[[nodiscard]] std::string_view DecodeText(const Source& source, std::string_view bytes,
                                          std::string& storage);

// The first characters of what may be text, in any encoding, without leading white space.
[[nodiscard]] std::string TextOpening(std::string_view bytes);

[[nodiscard]] inline bool IsBlank(char c) { return c == ' ' || c == '\t'; }
[[nodiscard]] inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }

[[nodiscard]] inline std::string_view TrimmedLeft(std::string_view text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
  return text;
}

[[nodiscard]] std::string_view Trimmed(std::string_view text);
[[nodiscard]] std::string Lowered(std::string_view text);

// The lower-case extension of a file's name, with its dot.
[[nodiscard]] std::string ExtensionOf(std::string_view name);

// "a, b or c".
[[nodiscard]] std::string OneOf(std::span<const std::string> names);

// A name that no format needs to escape: lower-case letters, digits after the first, and "_".
[[nodiscard]] std::string PlainName(std::string_view name);

// The text itself if it is UTF-8 without control characters, and otherwise its `Printable` form.
[[nodiscard]] std::string SafeName(std::string_view text);

// Reads a number in C's notation from the start of the text, and returns its end or null.
[[nodiscard]] const char* ScanNumber(const char* at, const char* end, double& value);

// The number that is all of `word`. It may have a plus sign, a comma for its decimal point, or one
// of the two marks between its thousands and the other before its decimals.
[[nodiscard]] std::optional<double> ParseNumber(std::string_view word);

// The same for a word that has `mark`, a point or a comma, between its thousands.
[[nodiscard]] std::optional<double> ParseGrouped(std::string_view word, char mark);

// Walks through decoded text.
class Lines {
 public:
  explicit Lines(std::string_view text, size_t lines_before = 0)
      : rest_(text), number_(lines_before) {}

  // Moves to the next line, or returns false at the end.
  bool Next() {
    if (rest_.empty()) return false;
    line_ = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
    ++number_;
    return true;
  }

  [[nodiscard]] std::string_view line() const { return line_; }
  [[nodiscard]] size_t number() const { return number_; }
  [[nodiscard]] std::string_view rest() const { return rest_; }

  // The lines to come, in blocks that threads can read side by side.
  [[nodiscard]] std::vector<Lines> Blocks(const Source& source) const;

 private:
  std::string_view rest_;
  std::string_view line_;
  size_t number_;
};

// Walks through the words of one line, up to a comment that begins with "#". A word that is not
// what the caller asks for is an error at that line.
class Words {
 public:
  Words(const Source& source, std::string_view text, size_t line)
      : source_(&source), rest_(TrimmedLeft(text)), line_(line) {}
  Words(const Source& source, const Lines& lines) : Words(source, lines.line(), lines.number()) {}

  [[nodiscard]] bool empty() const { return rest_.empty() || rest_.front() == '#'; }
  [[nodiscard]] size_t line() const { return line_; }
  [[nodiscard]] std::string_view rest() const { return rest_; }

  // Empty at the end of the line.
  std::string_view Next() {
    size_t size = 0;
    while (size < rest_.size() && !IsBlank(rest_[size]) && rest_[size] != '#') ++size;
    const std::string_view word = rest_.substr(0, size);
    rest_ = TrimmedLeft(rest_.substr(size));
    return word;
  }

  double Number();
  uint64_t Count();  // A whole number that is not negative.
  Vec3 Position();   // Three finite numbers.

 private:
  const Source* source_;
  std::string_view rest_;
  size_t line_;
};

// The next line that has words, if there is one.
[[nodiscard]] std::optional<Words> NextWords(const Source& source, Lines& lines);

}  // namespace nesots
