#include <algorithm>
#include <cmath>

#include "core/geometry/lat_long.h"
#include "core/io/color.h"
#include "core/io/file_type.h"
#include "core/io/lists.h"
#include "core/io/meshes.h"
#include "core/io/source.h"
#include "nesots/io.h"

namespace nesots {
namespace {

// Makes the pixels what `Image` promises.
Image Checked(const Source& source, Image image) {
  size_t negative = 0;
  for (size_t i = 0; i < image.pixels.size(); ++i) {
    source.Poll(i);
    Rgb& pixel = image.pixels[i];
    bool clamped = false;
    for (float& value : pixel) {
      if (!std::isfinite(value)) {
        throw source.Fault("the pixel at x = {}, y = {} (from 0 at the top left) is {}",
                           i % image.width, i / image.width,
                           std::isnan(value) ? "NaN" : "infinite");
      }
      if (value < 0) {
        value = 0;
        clamped = true;
      }
    }
    negative += clamped ? 1 : 0;
  }
  if (negative > 0) {
    source.Warn(
        0, fmt::format("clamped {} negative pixel{} to zero", negative, negative == 1 ? "" : "s"));
  }
  return image;
}

EnvironmentMap AsEnvironmentMap(const Source& source, Image image) {
  const double aspect = static_cast<double>(image.width) / static_cast<double>(image.height);
  if (aspect < 1.5 || aspect > 2.5) {
    source.Warn(0, fmt::format("the picture is {} x {}, but is taken for a latitude-longitude map, "
                               "which is usually twice as wide as high",
                               image.width, image.height));
  }
  return {std::move(image), source.options().convention};
}

void AddLuminance(const std::vector<Rgb>& colors, Mesh::Properties& properties) {
  if (colors.empty()) return;
  std::vector<double>& luminances = properties["color"];
  luminances.resize(colors.size());
  std::ranges::transform(colors, luminances.begin(), Luminance);
}

}  // namespace

std::vector<std::string> SideFiles(const File& mesh) {
  const ReadOptions options;
  const Source source(mesh, options);
  if (TypeOf(source).read_mesh != ReadGltf) return {};
  return GltfSideFiles(source);
}

Mesh ReadMesh(const File& file, const ReadOptions& options) {
  const Source source(file, options);
  const FileType& type = TypeOf(source);
  if (type.read_mesh == nullptr) {
    throw source.Fault("this is {}; export the mesh as {}", type.description,
                       FormatsFor(Content::kMesh));
  }
  if (options.uv_set > 0 && type.read_mesh != ReadGltf) {
    throw source.Fault("there is no UV set {}; only glTF has more than one, counted from 0",
                       options.uv_set);
  }
  Mesh mesh = type.read_mesh(source);
  AddLuminance(mesh.vertex_colors, mesh.vertex_properties);
  AddLuminance(mesh.face_colors, mesh.face_properties);
  return mesh;
}

Image ReadImage(const File& file, const ReadOptions& options) {
  const Source source(file, options);
  const FileType& type = TypeOf(source);
  if (type.read_image == nullptr) {
    throw source.Fault("this is {}; save the picture as {}", type.description,
                       FormatsFor(Content::kPicture));
  }
  return Checked(source, type.read_image(source));
}

PointList ReadPoints(const File& file, const Request& request, const ReadOptions& options) {
  const Source source(file, options);
  const FileType& type = TypeOf(source);
  if (type.read_table == nullptr) {
    throw source.Fault("this is {}, but points come as {}", type.description,
                       FormatsFor(Content::kList));
  }
  return ReadPointList(source, type.read_table, request);
}

Density ReadDensity(const File& file, const Request& request, const ReadOptions& options) {
  const Source source(file, options);
  const FileType& type = TypeOf(source);
  const bool on_mesh = request.domain == Domain::kMesh;
  if (type.read_image != nullptr) {
    Image image = ReadImage(file, options);
    if (on_mesh || request.domain == Domain::kBox) return Texture{std::move(image)};
    return AsEnvironmentMap(source, std::move(image));
  }
  if (type.read_table == nullptr) {
    throw source.Fault("this is {}, but a density is a picture or a list of {}", type.description,
                       on_mesh ? "weights" : "points");
  }
  if (on_mesh) return ReadWeightList(source, type.read_table, request);
  return ReadPointList(source, type.read_table, request);
}

}  // namespace nesots
