// Options whose values are checked as they are read.
#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

#include "client/cli/words.h"
#include "client/text.h"

namespace nesots::cli {

using Labels = google::protobuf::Map<std::string, std::string>;

inline bool HasExtension(const std::string& path, std::string_view extension) {
  return CLI::detail::to_lower(path).ends_with(extension);
}

// Leaves out CLI11's lists of the options that need or exclude each other.
class HelpFormatter : public CLI::Formatter {
 public:
  HelpFormatter() { label("SUBCOMMAND", "COMMAND"); }

  std::string make_option_opts(const CLI::Option* option) const override {
    std::string text = option->get_type_name().empty() ? "" : " " + option->get_type_name();
    if (!option->get_envname().empty()) text += "  [" + option->get_envname() + "]";
    return text;
  }
};

// Adds options under one heading of a command's help.
class OptionGroup {
 public:
  using Name = const std::string&;
  using Help = const std::string&;

  explicit OptionGroup(CLI::App& command, std::string heading = "Options")
      : command_(command), heading_(std::move(heading)) {}

  CLI::Option* Flag(Name name, Help help, bool& value) {
    return command_.add_flag(name, value, help)->group(heading_);
  }

  CLI::Option* Flag(Name name, Help help, std::function<void()> set) {
    return command_.add_flag_callback(name, std::move(set), help)->group(heading_);
  }

  // An empty value is refused, since it usually comes from an unset variable in a script.
  CLI::Option* Value(Name name, const std::string& type, Help help,
                     std::function<void(const std::string&)> set) {
    const auto set_each = [name, set = std::move(set)](const CLI::results_t& values) {
      for (const std::string& value : values) {
        if (value.empty()) throw CLI::ValidationError(name, "the value is empty");
        set(value);
      }
      return true;
    };
    return command_.add_option(name, set_each, help)->type_name(type)->group(heading_);
  }

  template <typename Path>
  CLI::Option* File(Name name, Help help, Path& path) {
    return Value(name, "FILE", help, [&path](const std::string& value) { path = value; });
  }

  CLI::Option* Text(Name name, const std::string& type, Help help,
                    std::function<void(const std::string&)> set) {
    return Value(name, type, help, [name, set = std::move(set)](const std::string& value) {
      if (!client::IsUtf8(value)) throw CLI::ValidationError(name, value + " is not UTF-8");
      set(value);
    });
  }

  // Always decimal: CLI11 would read the frame number 0010 as eight, and let -1 wrap around.
  template <typename T>
  static T Parse(Name name, const std::string& text) {
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error == std::errc::result_out_of_range) {
      throw CLI::ValidationError(name, text + " is out of range");
    }
    if (error != std::errc() || *end != '\0' || !std::isfinite(value)) {
      throw CLI::ValidationError(name, text + " is not " + Describe<T>());
    }
    return value;
  }

  template <typename T>
  CLI::Option* Number(Name name, Help help, std::function<void(T)> set) {
    return Value(
        name, std::integral<T> ? "N" : "X", help,
        [name, set = std::move(set)](const std::string& text) { set(Parse<T>(name, text)); });
  }

  // Words with commas between them.
  static std::vector<std::string> Split(Name name, const std::string& text) {
    std::vector<std::string> words = CLI::detail::split(text + ",", ',');
    if (std::ranges::count(words, "") == 0) return words;
    throw CLI::ValidationError(name, text + " has an empty entry");
  }

  CLI::Option* List(Name name, const std::string& type, Help help,
                    std::function<void(const std::string&)> add) {
    return Text(name, type, help, [name, add = std::move(add)](const std::string& text) {
      std::ranges::for_each(Split(name, text), add);
    });
  }

  // Two words with a mark between them, as `type` shows.
  CLI::Option* Pair(Name name, const std::string& type, char mark, Help help,
                    std::function<void(const std::string&, const std::string&)> set) {
    return Value(name, type, help, [=, set = std::move(set)](const std::string& text) {
      const size_t at = text.find(mark);
      if (at == 0 || at >= text.size() - 1) {
        throw CLI::ValidationError(name, text + " is not " + type);
      }
      set(text.substr(0, at), text.substr(at + 1));
    });
  }

  CLI::Option* Range(Name name, Help help, std::function<void(double, double)> set) {
    return Pair(name, "MIN:MAX", ':', help, [name, set = std::move(set)](auto& min, auto& max) {
      set(Parse<double>(name, min), Parse<double>(name, max));
    });
  }

  CLI::Option* Choice(Name name, Help help, const std::vector<std::string>& words,
                      std::function<void(size_t index)> set) {
    const auto choose = [name, words, set = std::move(set)](const std::string& text) {
      const auto word = std::ranges::find(words, text);
      if (word == words.end()) {
        throw CLI::ValidationError(name, text + " is not one of " + CLI::detail::join(words, ", "));
      }
      set(word - words.begin());
    };
    return Value(name, CLI::detail::join(words, "|"), help, choose);
  }

  template <typename Enum>
  CLI::Option* Choice(Name name, Help help, std::function<void(Enum)> set) {
    return Choice(name, help, WordsOf(*google::protobuf::GetEnumDescriptor<Enum>()),
                  [set = std::move(set)](size_t index) { set(static_cast<Enum>(index + 1)); });
  }

  CLI::Option* Label(Help help, Labels& labels) {
    const auto add = [&labels](const std::string& text) {
      const size_t equals = text.find('=');
      if (equals == std::string::npos || equals == 0) {
        throw CLI::ValidationError("--label", text + " is not KEY=VALUE");
      }
      if (!labels.insert({text.substr(0, equals), text.substr(equals + 1)}).second) {
        throw CLI::ValidationError("--label", text.substr(0, equals) + " is given twice");
      }
    };
    return Text("--label", "KEY=VALUE", help, add)->take_all();
  }

 private:
  template <typename T>
  static const char* Describe() {
    if (std::floating_point<T>) return "a finite number";
    return std::is_signed_v<T> ? "a whole number" : "a whole number of 0 or more";
  }

  CLI::App& command_;
  std::string heading_;
};

}  // namespace nesots::cli
