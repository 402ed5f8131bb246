#include "core/io/text.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdlib>

namespace nesots {
namespace {

using std::string_view_literals::operator""sv;

constexpr std::string_view kMinusSign = "\u2212";

struct Encoding {
  size_t mark = 0;  // The size of the byte-order mark.
  size_t unit = 1;
  bool big_endian = false;
};

Encoding EncodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) return {3, 1, false};
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, 4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, 4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, 2, false};
  if (bytes.starts_with("\xFE\xFF")) return {2, 2, true};
  // Without a mark, UTF-16 shows by the zero in every other byte.
  if (bytes.size() >= 4) {
    const auto zero = [&](size_t i) { return bytes[i] == '\0'; };
    if (zero(0) == zero(2) && zero(1) == zero(3) && zero(0) != zero(1)) return {0, 2, zero(0)};
  }
  return {};
}

// Characters past U+FFFF, which no format gives a meaning, become U+FFFD.
void AppendUtf8(std::string_view units, const Encoding& encoding, std::string& text) {
  for (size_t at = 0; at + encoding.unit <= units.size(); at += encoding.unit) {
    uint32_t code = 0;
    for (size_t k = 0; k < encoding.unit; ++k) {
      const size_t byte = encoding.big_endian ? k : encoding.unit - 1 - k;
      code = code << 8 | static_cast<uint8_t>(units[at + byte]);
    }
    if (code > 0xFFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
    if (code < 0x80) {
      text += static_cast<char>(code);
      continue;
    }
    if (code < 0x800) {
      text += static_cast<char>(0xC0 | code >> 6);
    } else {
      text += static_cast<char>(0xE0 | code >> 12);
      text += static_cast<char>(0x80 | (code >> 6 & 0x3F));
    }
    text += static_cast<char>(0x80 | (code & 0x3F));
  }
}

std::string AsUtf8(const Source& source, std::string_view units, const Encoding& encoding) {
  constexpr size_t kStep = size_t{1} << 20;
  if (units.size() % encoding.unit != 0) {
    throw source.Fault("the file is cut off within a UTF-{} character", 8 * encoding.unit);
  }
  std::string text;
  text.reserve(units.size() / encoding.unit);
  for (size_t at = 0; at < units.size(); at += kStep) {
    source.ThrowIfCancelled();
    AppendUtf8(units.substr(at, kStep), encoding, text);
  }
  return text;
}

std::string WithLineFeeds(const Source& source, std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (size_t step = 0; !text.empty(); ++step) {
    source.Poll(step);
    const size_t end = text.find('\r');
    result += text.substr(0, end);
    if (end == std::string_view::npos) break;
    text.remove_prefix(end + 1);
    if (!text.starts_with('\n')) result += '\n';
  }
  return result;
}

// In runs of a fixed length, which the compiler turns into vector code.
size_t CountLineFeeds(std::string_view text) {
  constexpr size_t kRun = 128;
  size_t count = 0;
  for (; text.size() >= kRun; text.remove_prefix(kRun)) {
    uint8_t in_run = 0;
    for (size_t k = 0; k < kRun; ++k) in_run += text[k] == '\n' ? 1 : 0;
    count += in_run;
  }
  return count + std::ranges::count(text, '\n');
}

std::optional<double> ParsePlainNumber(std::string_view word) {
  double value = 0;
  const char* const end = word.data() + word.size();
  if (word.empty() || ScanNumber(std::to_address(word.begin()), end, value) != end) return {};
  return value;
}

// The bytes of the UTF-8 character at the start, or zero for a control or a damaged one.
size_t SizeOfCharacter(std::string_view text) {
  constexpr std::array<uint32_t, 5> kLeast = {0, 0, 0xA0, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text.front());
  const size_t size = std::countl_one(lead);
  if (size == 0) return lead >= ' ' && lead <= '~' ? 1 : 0;
  if (size == 1 || size > 4 || size > text.size()) return 0;
  uint32_t code = lead & (0x7F >> size);
  for (const char c : text.substr(1, size - 1)) {
    if ((c & 0xC0) != 0x80) return 0;
    code = code << 6 | (c & 0x3F);
  }
  return code >= kLeast[size] && code <= 0x10FFFF && code >> 11 != 0xD800 >> 11 ? size : 0;
}

}  // namespace

std::string_view DecodeText(const Source& source, std::string_view bytes, std::string& storage) {
  const Encoding encoding = EncodingOf(bytes);
  std::string_view text = bytes.substr(encoding.mark);
  if (encoding.unit > 1) text = storage = AsUtf8(source, text, encoding);
  if (text.find('\r') != std::string_view::npos) text = storage = WithLineFeeds(source, text);
  if (text.ends_with('\x1A')) text.remove_suffix(1);  // How DOS ends a file.
  if (const size_t zero = text.find('\0'); zero != std::string_view::npos) {
    throw source.FaultAt(CountLineFeeds(text.substr(0, zero)) + 1,
                         "there is a zero byte, so the file is damaged or is not text");
  }
  return text;
}

std::string TextOpening(std::string_view bytes) {
  const Encoding encoding = EncodingOf(bytes);
  std::string text;
  AppendUtf8(bytes.substr(encoding.mark, 256), encoding, text);
  return text.erase(0, text.find_first_not_of(" \t\r\n"));
}

std::string_view Trimmed(std::string_view text) {
  while (!text.empty() && IsBlank(text.back())) text.remove_suffix(1);
  return TrimmedLeft(text);
}

std::string Lowered(std::string_view text) {
  std::string lowered(text);
  for (char& c : lowered) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lowered;
}

std::string ExtensionOf(std::string_view name) {
  const size_t dot = name.find_last_of("./");
  return dot == std::string_view::npos || name[dot] != '.' ? "" : Lowered(name.substr(dot));
}

std::string OneOf(std::span<const std::string> names) {
  std::string text;
  for (const std::string& name : names) {
    if (!text.empty()) text += &name == &names.back() ? " or " : ", ";
    text += name;
  }
  return text;
}

std::string PlainName(std::string_view name) {
  std::string plain = Lowered(name);
  std::ranges::replace_if(plain, [](char c) { return !IsDigit(c) && (c < 'a' || c > 'z'); }, '_');
  return plain.empty() || IsDigit(plain.front()) ? '_' + plain : plain;
}

std::string SafeName(std::string_view text) {
  for (std::string_view rest = text; !rest.empty();) {
    const size_t size = SizeOfCharacter(rest);
    if (size == 0) return Printable(text);
    rest.remove_prefix(size);
  }
  return std::string(text);
}

// Its parser is the standard library's too, but here it is inlined and does not report overflow.
const char* ScanNumber(const char* at, const char* end, double& value) {
  const auto [next, error] = fast_float::from_chars(at, end, value);
  return error == std::errc() ? next : nullptr;
}

std::optional<double> ParseGrouped(std::string_view word, char mark) {
  const std::string_view whole = word.substr(0, word.find(mark == ',' ? '.' : ','));
  const size_t first = whole.find_first_of("0123456789");
  const size_t lead = whole.find(mark);
  if (lead == std::string_view::npos || lead <= first || lead > first + 3) return {};
  if (whole[first] == '0' || (whole.size() - lead) % 4 != 0) return {};
  for (size_t at = lead; at < word.size(); ++at) {
    if ((word[at] == mark) != (at < whole.size() && (at - lead) % 4 == 0)) return {};
  }
  std::string plain(word);
  std::erase(plain, mark);
  return ParseNumber(plain);
}

std::optional<double> ParseNumber(std::string_view word) {
  if (const std::optional<double> value = ParsePlainNumber(word)) return value;
  if (const size_t point = word.find('.'), comma = word.find(',');
      std::max(point, comma) != std::string_view::npos) {
    return ParseGrouped(word, word[std::min(point, comma)]);
  }
  std::string plain(word);
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  if (plain.starts_with(kMinusSign)) plain.replace(0, kMinusSign.size(), 1, '-');
  const size_t comma = plain.find(',');
  if (comma != std::string::npos && IsDigit(plain[comma + 1])) plain[comma] = '.';
  return ParsePlainNumber(plain);
}

std::vector<Lines> Lines::Blocks(const Source& source) const {
  constexpr size_t kBlockBytes = size_t{1} << 16;
  std::vector<Lines> blocks;
  for (std::string_view rest = rest_; !rest.empty();) {
    const size_t size = std::min(rest.find('\n', kBlockBytes), rest.size() - 1) + 1;
    blocks.emplace_back(rest.substr(0, size));
    rest.remove_prefix(size);
  }
  source.ForEach(blocks.size(),
                 [&](size_t i) { blocks[i].number_ = CountLineFeeds(blocks[i].rest_); });
  size_t before = number_;
  for (Lines& block : blocks) before += std::exchange(block.number_, before);
  return blocks;
}

double Words::Number() {
  double value = 0;
  const char* const last = rest_.data() + rest_.size();
  const char* const end = ScanNumber(std::to_address(rest_.begin()), last, value);
  if (end != nullptr && (end == last || IsBlank(*end))) {
    rest_ = TrimmedLeft({end, last});
    return value;
  }
  if (empty()) throw source_->FaultAt(line_, "the line ends where a number should follow");
  const std::string_view word = Next();
  if (const std::optional<double> number = ParseNumber(word)) return *number;
  throw source_->FaultAt(line_, "{} is not a number", Quoted(word));
}

uint64_t Words::Count() {
  const double value = Number();
  if (!IsIndex(value, uint64_t{1} << 53)) {
    throw source_->FaultAt(line_, "{} stands where a count or an index should", value);
  }
  return static_cast<uint64_t>(value);
}

Vec3 Words::Position() {
  const Vec3 position = {Number(), Number(), Number()};
  if (!std::ranges::all_of(position, [](double x) { return std::isfinite(x); })) {
    throw source_->FaultAt(line_, "a coordinate is NaN or infinite");
  }
  return position;
}

std::optional<Words> NextWords(const Source& source, Lines& lines) {
  while (lines.Next()) {
    source.Poll(lines.number());
    if (const Words words(source, lines); !words.empty()) return words;
  }
  return {};
}

}  // namespace nesots
