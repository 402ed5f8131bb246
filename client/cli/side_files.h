#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace nesots::cli {

struct SideFile {
  std::string name;  // As the glTF calls it.
  std::filesystem::path path;
};

// The files that a mesh needs beside its own. Throws `Failure` if one is missing, or lies outside
// the mesh's folder once symbolic links are followed.
[[nodiscard]] std::vector<SideFile> FindSideFiles(const std::filesystem::path& mesh);

// The files of a texture whose name holds "<UDIM>", by their numbers; none for any other name.
// Throws `Failure` if no file fits.
[[nodiscard]] std::map<int, std::filesystem::path> FindTiles(const std::string& name);

}  // namespace nesots::cli
