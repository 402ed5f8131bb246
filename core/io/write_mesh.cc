// The writers of PLY and OBJ.
#include <ostream>

#include "core/base/errors.h"
#include "core/io/writing.h"

namespace nesots {

void WritePly(const Piece& piece, const WriteOptions& options, std::ostream& out) {
  Scene scene(piece.rows);
  std::string header =
      fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {}\n", piece.count);
  Group columns;
  const auto declare = [&](const Group& group, const std::vector<std::string_view>& names) {
    for (size_t k = 0; k < group.size(); ++k) {
      const bool real = std::holds_alternative<std::vector<double>>(group[k]->values);
      header += fmt::format("property {} {}\n", real ? "double" : "uint",
                            names.empty() ? group[k]->name : names[k]);
      columns.push_back(group[k]);
    }
  };
  declare(scene.place(), {"x", "y", "z"});
  declare(scene.TakeNormal(), {});
  declare(scene.TakeUv(), {"s", "t"});
  const Group radius = scene.Take({"radius"});
  const Group scale = scene.Find({"scale"});
  declare(radius, {"radius"});
  if (scene.Find({"pscale"}).empty()) declare(scale.empty() ? radius : scale, {"pscale"});
  declare(scene.TakeOrientation(), {"orient_x", "orient_y", "orient_z", "orient_w"});
  // Viewers show only bytes of these names.
  const Group color = scene.FindColor();
  if (!color.empty()) {
    for (const char* name : {"red", "green", "blue"}) scene.Take({name});
  }
  declare(scene.rest(), {});
  if (!color.empty()) header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
  if (!options.hull.empty()) {
    header += fmt::format("element face {}\nproperty list uchar uint vertex_indices\n",
                          options.hull.size());
  }
  if (piece.is_first()) out << header << "end_header\n";

  WriteBinaryRows(scene.size(), columns, color, out);
  const auto put_face = [&](size_t row, char* at) {
    return Put({reinterpret_cast<const char*>(&options.hull[row]), sizeof(Triangle)},
               Put("\3", at));
  };
  if (piece.is_last()) WriteRows(options.hull.size(), 1, put_face, out);
}

void WriteObj(const Piece& piece, const WriteOptions& options, std::ostream& out) {
  if (piece.rows.coordinate_columns > 3) {
    throw BadInput("OBJ holds 3 coordinates a point, and these have {}; use .csv, .npy or .ply",
                   piece.rows.coordinate_columns);
  }
  Scene scene(piece.rows);
  const Group uv = scene.TakeUv();
  const Group normal = scene.TakeNormal();
  const auto put_vertex = [&](size_t row, char* at) {
    at = PutText(scene.place(), row, " ", Put("v ", at));
    if (!uv.empty()) at = PutText(uv, row, " ", Put("\nvt ", at));
    if (!normal.empty()) at = PutText(normal, row, " ", Put("\nvn ", at));
    return Put("\n", at);
  };
  WriteRows(scene.size(), 8, put_vertex, out);

  const auto put_face = [&](size_t row, char* at) {
    at = Put("f", at);
    for (const uint32_t corner : options.hull[row]) {
      at = PutNumber(corner + 1, Put(" ", at));
      if (!uv.empty()) at = PutNumber(corner + 1, Put("/", at));
      if (!normal.empty()) at = PutNumber(corner + 1, Put(uv.empty() ? "//" : "/", at));
    }
    return Put("\n", at);
  };
  if (piece.is_last()) WriteRows(options.hull.size(), 9, put_face, out);
}

}  // namespace nesots
