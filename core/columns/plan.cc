#include "core/columns/plan.h"

#include <fmt/format.h>

#include <memory>

#include "core/base/errors.h"
#include "core/base/parallel.h"

namespace nesots {
namespace {

constexpr size_t kRowsATask = 2048;

bool Contains(const ColumnPlan::Names& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

}  // namespace

std::vector<size_t> ColumnPlan::WantedOf(const Names& names) const {
  std::vector<size_t> wanted;
  for (size_t k = 0; k < names.size(); ++k) {
    if (groups_.empty() || wanted_.empty() || Contains(wanted_, names[k]) ||
        Contains(wanted_, names[k] + "?")) {
      wanted.push_back(k);
    }
  }
  return wanted;
}

void ColumnPlan::AddRecipe(const Names& names, Recipe recipe, bool whole_numbers) {
  offered_.insert(offered_.end(), names.begin(), names.end());
  std::vector<size_t> wanted = WantedOf(names);
  groups_.push_back({names, std::move(wanted), std::move(recipe), whole_numbers});
}

void ColumnPlan::AddWhole(const Names& names, const std::function<Values()>& make) {
  const auto made = std::make_shared<const Values>(WantedOf(names).empty() ? Values() : make());
  AddRecipe(names, [made](size_t row, std::span<double> values) {
    for (size_t k = 0; k < values.size(); ++k) values[k] = (*made)[k][row];
  });
}

std::string ColumnPlan::FreeName(std::string name) const {
  while (Contains(offered_, name)) name.insert(0, "source_");
  return name;
}

void ColumnPlan::MakeWayFor(const std::string& name) {
  const std::string other = FreeName(name);
  std::ranges::replace(offered_, name, other);
  for (Group& group : groups_) {
    if (!Contains(group.names, name)) continue;
    std::ranges::replace(group.names, name, other);
    group.wanted = WantedOf(group.names);
  }
}

void ColumnPlan::CheckWanted() const {
  for (const std::string& name : wanted_) {
    if (name == "coordinates" || name.ends_with('?') || Contains(offered_, name)) continue;
    throw BadField("columns", "there is no column {:?}; these samples have {}", name,
                   fmt::join(offered_, ", "));
  }
}

Samples ColumnPlan::Make(size_t begin, size_t end) const {
  CheckWanted();
  Samples samples = {.coordinate_columns = groups_.front().names.size()};
  for (const Group& group : groups_) {
    for (const size_t k : group.wanted) {
      Column& column = samples.columns.emplace_back(Column{group.names[k]});
      if (group.whole_numbers) column.values = std::vector<uint32_t>();
      std::visit([&](auto& values) { values.resize(end - begin); }, column.values);
    }
  }
  ParallelBlocks(end - begin, kRowsATask, [&](size_t first, size_t last) {
    std::vector<double> rows;
    auto column = samples.columns.begin();
    for (const Group& group : groups_) {
      if (group.wanted.empty()) continue;
      const size_t width = group.names.size();
      rows.resize((last - first) * width);
      for (size_t i = first; i < last; ++i) {
        group.recipe(begin + i, {&rows[(i - first) * width], width});
      }
      for (const size_t k : group.wanted) {
        const auto fill = [&](auto& values) {
          for (size_t i = first; i < last; ++i) values[i] = rows[(i - first) * width + k];
        };
        std::visit(fill, column++->values);
      }
    }
  });
  return samples;
}

}  // namespace nesots
