#include "client/cli/side_files.h"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>

#include "client/cli/failure.h"
#include "client/files.h"
#include "nesots/io.h"

namespace nesots::cli {
namespace {

namespace fs = std::filesystem;

bool IsGltf(const fs::path& path) {
  const fs::path extension = path.extension();
  return strcasecmp(extension.c_str(), ".gltf") == 0 || strcasecmp(extension.c_str(), ".glb") == 0;
}

bool Contains(const fs::path& folder, const fs::path& path) {
  return std::ranges::mismatch(folder, path).in1 == folder.end();
}

}  // namespace

std::vector<SideFile> FindSideFiles(const fs::path& mesh) {
  if (!IsGltf(mesh) || !fs::is_regular_file(mesh)) return {};
  const std::string mesh_name = mesh.filename();
  const fs::path folder = fs::canonical(fs::absolute(mesh).parent_path());
  std::vector<SideFile> files;
  for (const std::string& name : SideFiles({mesh_name, client::ReadFile(mesh)})) {
    const auto refuse = [&](std::string_view cause) {
      return Failure(ExitStatus::kBadInput, fmt::format("{} needs {}: {}", mesh_name, name, cause));
    };
    std::error_code error;
    const fs::path path = fs::canonical(folder / name, error);
    if (error) throw refuse(error.message());
    if (!Contains(folder, path)) throw refuse("it leads out of the mesh's folder; copy it there");
    if (!fs::is_regular_file(path)) throw refuse("it is not a regular file");
    files.push_back({name, path});
  }
  return files;
}

std::map<int, fs::path> FindTiles(const std::string& name) {
  constexpr std::string_view kMark = "<UDIM>";
  const size_t mark = name.find(kMark);
  if (mark == std::string::npos) return {};
  std::map<int, fs::path> tiles;
  for (int number = 1001; number <= 2000; ++number) {
    const fs::path path = std::string(name).replace(mark, kMark.size(), std::to_string(number));
    if (std::error_code absent; fs::exists(path, absent)) tiles[number] = path;
  }
  Require(!tiles.empty(), name + ": there is no such file for any tile from 1001 to 2000",
          ExitStatus::kBadInput);
  return tiles;
}

}  // namespace nesots::cli
