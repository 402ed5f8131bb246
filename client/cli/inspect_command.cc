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

// Those that --select takes, as JSON strings. They have no control characters to escape.
std::string QuotedNames(const Mesh& mesh) {
  std::string list;
  for (const auto& [name, runs] : mesh.selections) {
    list += list.empty() ? "\"" : ", \"";
    for (const char letter : name) {
      if (letter == '"' || letter == '\\') list += '\\';
      list += letter;
    }
    list += '"';
  }
  return list;
}

void PrintAsText(const MeshFacts& facts, const std::string& names) {
  std::vector<std::vector<std::string>> rows = {
      {"vertices", std::to_string(facts.vertices)},
      {"triangles", std::to_string(facts.triangles)},
      {"area", fmt::format("{:.6g}", facts.area)},
      {"parts", std::to_string(facts.genera.size())},
      {"genus", DescribeGenera(facts.genera)},
      {"border edges", std::to_string(facts.border_edges)},
      {"non-manifold edges", std::to_string(facts.non_manifold_edges)},
      {"methods",
       facts.methods.empty() ? "none" : fmt::to_string(fmt::join(MethodNames(facts), ", "))}};
  if (!names.empty()) rows.push_back({"names", names});
  PrintTable(rows);
}

void PrintAsJson(const MeshFacts& facts, const std::string& names) {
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
 "methods": [{}]{}
}})",
                        facts.vertices, facts.triangles,
                        std::isfinite(facts.area) ? fmt::to_string(facts.area) : "null",
                        facts.genera.size(), to_json(total), fmt::join(genera, ", "),
                        facts.border_edges, facts.non_manifold_edges, fmt::join(methods, ", "),
                        names.empty() ? "" : fmt::format(",\n \"names\": [{}]", names)));
}

}  // namespace

void RunInspect(const Arguments& arguments) {
  const Mesh mesh = LoadMesh(arguments.inputs.shape);
  (arguments.json ? PrintAsJson : PrintAsText)(Inspect(mesh), QuotedNames(mesh));
}

}  // namespace nesots::cli
