// Gives the bytes to every reader, as a file with the extension in NESOTS_FUZZ_EXTENSION. A reader
// may throw `Error`; otherwise it must return what data.h promises.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "nesots/io.h"

namespace nesots {
namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

void Check(const Mesh& mesh) {
  const size_t count = mesh.triangles.size();
  Require(count > 0);
  for (const Triangle& corners : mesh.triangles) {
    Require(std::ranges::max(corners) < mesh.positions.size());
  }
  for (const Vec3& position : mesh.positions) {
    Require(std::ranges::all_of(position, [](double x) { return std::isfinite(x); }));
  }
  Require(mesh.faces.empty() || (mesh.faces.size() == count && std::ranges::is_sorted(mesh.faces)));
  Require(mesh.uvs.empty() || mesh.uvs.size() == 3 * count);
  Require(mesh.normals.empty() || mesh.normals.size() == 3 * count);
  for (const auto& [name, values] : mesh.vertex_properties) {
    Require(values.size() == mesh.positions.size());
  }
  const size_t polygons = mesh.faces.empty() ? count : mesh.faces.back() + 1;
  for (const auto& [name, values] : mesh.face_properties) Require(values.size() == polygons);
  Require(mesh.vertex_colors.empty() || mesh.vertex_colors.size() == mesh.positions.size());
  Require(mesh.face_colors.empty() || mesh.face_colors.size() == polygons);
  for (const auto& [name, runs] : mesh.selections) {
    Require(std::ranges::none_of(name, [](unsigned char c) { return c < ' '; }));
    for (size_t k = 0; k < runs.size(); ++k) {
      Require(runs[k].begin < runs[k].end && runs[k].end <= count);
      Require(k == 0 || runs[k - 1].end < runs[k].begin);
    }
  }
}

void Check(const Density& density) {
  if (const auto* list = std::get_if<PointList>(&density)) {
    const size_t count = list->coordinates.size() / list->width;
    Require(count > 0 && count * list->width == list->coordinates.size());
    Require(list->weights.empty() || list->weights.size() == count);
    Require(list->lines.empty() || list->lines.size() == count);
    for (const Column& column : list->columns) {
      Require(std::get<std::vector<double>>(column.values).size() == count);
    }
  } else if (const auto* map = std::get_if<EnvironmentMap>(&density)) {
    Require(map->image.pixels.size() == map->image.width * map->image.height);
    for (const auto& pixel : map->image.pixels) {
      Require(std::ranges::all_of(pixel, [](float x) { return x >= 0 && std::isfinite(x); }));
    }
  }
}

// Messages travel in RPCs and logs, so no byte of the file may reach them raw.
template <typename Read>
void Try(const Read& read) {
  try {
    read();
  } catch (const Error& error) {
    const std::string_view message = error.what();
    if (message.ends_with("Poincaré ball")) return;
    Require(std::ranges::all_of(message, [](char c) { return c >= ' ' && c <= '~'; }));
  }
}

void ReadAsEverything(const File& file) {
  const size_t size = file.bytes.size();  // It picks the options.
  const ReadOptions options = {.max_triangles = 5000,
                               .max_pixels = 1 << 16,
                               .max_points = 5000,
                               .channel = static_cast<ReadOptions::Channel>(size % 6),
                               .other_columns = size % 2 == 1};
  Try([&] {
    for (const std::string& path : SideFiles(file)) {
      Require(!path.starts_with('/') && !path.starts_with("../"));
    }
    Check(ReadMesh(file, options));
  });
  const Request request = {.domain = static_cast<Domain>(size % 5),
                           .mesh = Mesh{.positions = std::vector<Vec3>(5)},
                           .coordinates = static_cast<Coordinates>(size / 5 % 5)};
  Try([&] { Check(ReadDensity(file, request, options)); });
}

}  // namespace
}  // namespace nesots

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const char* const extension = std::getenv("NESOTS_FUZZ_EXTENSION");
  static const std::string name = std::string("a.") + (extension == nullptr ? "txt" : extension);
  nesots::ReadAsEverything({name, {reinterpret_cast<const char*>(data), size}});
  return 0;
}
