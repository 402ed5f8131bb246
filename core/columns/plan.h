#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// The columns of a table as recipes, so that only those that are wanted get made, and only a few
// rows at a time. The columns that are added first are the coordinates, which are always wanted.
class ColumnPlan {
 public:
  using Names = std::vector<std::string>;
  using Values = std::vector<std::vector<double>>;
  // Sets one value for each name. Threads call it at once.
  using Recipe = std::function<void(size_t row, std::span<double> values)>;

  // `wanted` is as `Request::columns`.
  explicit ColumnPlan(Names wanted = {}) : wanted_(std::move(wanted)) {}

  void AddRecipe(const Names& names, Recipe recipe, bool whole_numbers = false);

  // `values_at(row)` gives an array of doubles or of uint32_t.
  template <typename ValuesAt>
  void Add(const Names& names, ValuesAt values_at) {
    using Value = decltype(values_at(0))::value_type;
    const auto recipe = [values_at = std::move(values_at)](size_t row, std::span<double> values) {
      std::ranges::copy(values_at(row), values.begin());
    };
    AddRecipe(names, recipe, std::is_same_v<Value, uint32_t>);
  }

  // For columns whose rows depend on each other. `make` runs now if any of them is wanted.
  void AddWhole(const Names& names, const std::function<Values()>& make);

  // For a column from a user's file: its name, with "source_" before it if that is taken.
  [[nodiscard]] std::string FreeName(std::string name) const;

  // Gives such a column another name, if it has this one.
  void MakeWayFor(const std::string& name);

  // Throws `Error` if a wanted column has not been added.
  [[nodiscard]] Samples Make(size_t begin, size_t end) const;

 private:
  struct Group {
    Names names;
    std::vector<size_t> wanted;  // Indices of `names`.
    Recipe recipe;
    bool whole_numbers = false;
  };

  [[nodiscard]] std::vector<size_t> WantedOf(const Names& names) const;
  void CheckWanted() const;

  Names wanted_;
  Names offered_;
  std::vector<Group> groups_;
};

}  // namespace nesots
