#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "client/cli/commands.h"
#include "client/cli/side_files.h"
#include "client/cli/terminal.h"
#include "client/files.h"
#include "nesots/analysis.h"
#include "nesots/io.h"

namespace nesots::cli {
namespace {

using Genera = std::vector<std::optional<int>>;

Mesh LoadMesh(const std::filesystem::path& path) {
  const std::string bytes = client::ReadFile(path);
  const std::vector<SideFile> found = FindSideFiles(path);
  std::vector<std::string> contents(found.size());
  std::vector<File> side_files(found.size());
  for (size_t i = 0; i < found.size(); ++i) {
    contents[i] = client::ReadFile(found[i].path);
    side_files[i] = {found[i].name, contents[i]};
  }
  return ReadMesh({path.filename().native(), bytes},
                  {.side_files = side_files, .on_warning = PrintWarning});
}

std::vector<std::string_view> MethodNames(const MeshFacts& facts) {
  std::vector<std::string_view> names(facts.methods.size());
  std::ranges::transform(facts.methods, names.begin(),
                         [](Method method) { return method == Method::kAuto ? "auto" : "sliced"; });
  return names;
}

// Such as "4", or "0 (12 parts), 1 (1 part)".
std::string DescribeGenera(const Genera& genera) {
  std::map<std::optional<int>, size_t> parts;
  for (const std::optional<int>& genus : genera) ++parts[genus];
  std::vector<std::string> phrases;
  for (const auto& [genus, count] : parts) {
    std::string& phrase = phrases.emplace_back(genus ? std::to_string(*genus) : "none");
    if (genera.size() > 1) phrase += fmt::format(" ({} part{})", count, count > 1 ? "s" : "");
  }
  return fmt::to_string(fmt::join(phrases, ", "));
}

void PrintAsText(const MeshFacts& facts) {
  PrintTable(
      {{"vertices", std::to_string(facts.vertices)},
       {"triangles", std::to_string(facts.triangles)},
       {"area", fmt::format("{:.6g}", facts.area)},
       {"parts", std::to_string(facts.genera.size())},
       {"genus", DescribeGenera(facts.genera)},
       {"border edges", std::to_string(facts.border_edges)},
       {"non-manifold edges", std::to_string(facts.non_manifold_edges)},
       {"methods",
        facts.methods.empty() ? "none" : fmt::to_string(fmt::join(MethodNames(facts), ", "))}});
}

// It holds only numbers and fixed words, so nothing needs escaping.
void PrintAsJson(const MeshFacts& facts) {
  const auto to_json = [](std::optional<int> genus) {
    return genus ? std::to_string(*genus) : "null";
  };
  std::vector<std::string> genera;
  std::optional<int> total = 0;
  for (const std::optional<int>& genus : facts.genera) {
    genera.push_back(to_json(genus));
    total = total && genus ? std::optional(*total + *genus) : std::nullopt;
  }
  std::vector<std::string> methods;
  for (const std::string_view name : MethodNames(facts))
    methods.push_back(fmt::format("{:?}", name));
  PrintJson(fmt::format(R"({{
 "vertices": {},
 "triangles": {},
 "area": {},
 "parts": {},
 "genus": {},
 "genera": [{}],
 "border_edges": {},
 "non_manifold_edges": {},
 "methods": [{}]
}})",
                        facts.vertices, facts.triangles,
                        std::isfinite(facts.area) ? fmt::to_string(facts.area) : "null",
                        facts.genera.size(), to_json(total), fmt::join(genera, ", "),
                        facts.border_edges, facts.non_manifold_edges, fmt::join(methods, ", ")));
}

}  // namespace

void RunInspect(const Arguments& arguments) {
  const MeshFacts facts = Inspect(LoadMesh(arguments.inputs.shape));
  arguments.json ? PrintAsJson(facts) : PrintAsText(facts);
}

}  // namespace nesots::cli
