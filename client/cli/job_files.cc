#include "client/cli/job_files.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/failure.h"
#include "client/cli/output_file.h"
#include "client/cli/side_files.h"

namespace nesots::cli {
namespace {

namespace fs = std::filesystem;

// The first of the columns of a job that the command has narrowed to what its output needs.
constexpr const char* kNarrowed = "coordinates";

v1::Mesh MeshOf(const fs::path& path, const AddFile& add) {
  v1::Mesh mesh;
  *mesh.mutable_file() = add(path);
  for (const SideFile& file : FindSideFiles(path)) {
    (*mesh.add_side_files() = add(file.path)).set_name(file.name);
  }
  return mesh;
}

v1::Texture TextureOf(const std::string& name, const AddFile& add) {
  v1::Texture texture;
  for (const auto& [number, path] : FindTiles(name)) {
    v1::Tile& tile = *texture.add_tiles();
    tile.set_number(number);
    *tile.mutable_file() = add(path);
  }
  if (texture.tiles().empty()) *texture.mutable_file() = add(name);
  return texture;
}

bool IsZUp(const v1::SampleSpec& spec) {
  if (spec.up() != v1::UP_AXIS_UNSPECIFIED) return spec.up() == v1::UP_AXIS_Z;
  const v1::Convention convention = spec.density().convention();
  return convention == v1::CONVENTION_USD_Z_UP || convention == v1::CONVENTION_BLENDER ||
         convention == v1::CONVENTION_PBRT;
}

}  // namespace

void CheckOutputs(const Arguments& arguments) {
  const InputFiles& files = arguments.inputs;
  std::vector<std::string> inputs = files.avoid;  // Not `start` or `keep`, which may be replaced.
  inputs.insert(inputs.end(),
                {files.shape, files.density, files.sphere_map, files.pose, files.color});
  const OutputFiles& outputs = arguments.outputs;
  for (const std::string& output : {outputs.samples, outputs.preview, outputs.report}) {
    if (output.empty()) continue;
    CheckWritable(output);
    for (const std::string& input : inputs) {
      if (std::error_code absent; fs::equivalent(input, output, absent)) {
        throw Failure(ExitStatus::kBadUsage, output + " is an input; name another output");
      }
    }
  }
}

v1::JobSpec SpecOf(const Arguments& arguments, const AddFile& add) {
  const InputFiles& inputs = arguments.inputs;
  v1::JobSpec job;
  v1::SampleSpec& spec = *job.mutable_sample() = arguments.spec;
  if (spec.domain() == v1::DOMAIN_CLOUD) {
    *spec.mutable_cloud()->mutable_file() = add(inputs.shape);
  } else if (!inputs.shape.empty()) {
    (*spec.mutable_mesh() = MeshOf(inputs.shape, add)).set_uv_set(inputs.uv_set);
  }
  if (!inputs.sphere_map.empty()) *spec.mutable_sphere_map() = MeshOf(inputs.sphere_map, add);
  if (!inputs.pose.empty()) *spec.mutable_pose() = MeshOf(inputs.pose, add);
  if (!inputs.density.empty()) {
    const v1::Texture texture = TextureOf(inputs.density, add);
    if (texture.has_file()) *spec.mutable_density()->mutable_file() = texture.file();
    if (!texture.has_file()) *spec.mutable_density()->mutable_texture() = texture;
  }
  if (!inputs.color.empty()) *spec.mutable_color() = TextureOf(inputs.color, add);
  if (!inputs.start.empty()) *spec.mutable_start()->mutable_file() = add(inputs.start);
  if (!inputs.keep.empty()) *spec.mutable_keep()->mutable_file() = add(inputs.keep);
  for (int k = 0; k < spec.avoid_size(); ++k) {
    *spec.mutable_avoid(k)->mutable_points()->mutable_file() = add(inputs.avoid[k]);
  }
  return job;
}

void Narrow(const Arguments& arguments, v1::SampleSpec& spec) {
  // On a server, a table this small costs little, and then serves any later output from the cache.
  constexpr uint64_t kFewRows = 1 << 16;
  const OutputFiles& outputs = arguments.outputs;
  const OutputFormat& format = Describe(outputs.format);
  const bool few = !arguments.server.empty() && spec.count() > 0 && spec.count() <= kFewRows;
  if (few || !spec.columns().empty() || format.holds_every_column || !outputs.report.empty())
    return;
  spec.add_columns(kNarrowed);
  for (const std::string_view name : format.columns) spec.add_columns(std::string(name) + "?");
  if (outputs.preview.empty()) return;
  for (const char* name : {"class?", "r?", "g?", "b?"}) spec.add_columns(name);
}

bool IsTooNarrow(const v1::Job& job, const OutputFormat& format) {
  const auto& columns = job.spec().sample().columns();
  if (columns.empty() || columns[0] != kNarrowed) return false;
  return format.holds_every_column || std::ranges::any_of(format.columns, [&](auto name) {
           return std::ranges::count(columns, std::string(name) + "?") == 0;
         });
}

WriteOptions WriteOptionsOf(const OutputFiles& outputs, const v1::SampleSpec& spec) {
  WriteOptions options{.format = outputs.format,
                       .prototypes = outputs.prototypes,
                       .z_up = IsZUp(spec),
                       .on_warning = PrintWarning,
                       .id = spec.id(),
                       .scratch_folder = ScratchFolderFor(outputs.samples)};
  if (spec.domain() == v1::DOMAIN_BOX && !spec.density().has_file()) options.page = {1, 1};
  if (spec.size_size() == 2) options.page = {spec.size(0), spec.size(1)};
  return options;
}

void PrintWarnings(const v1::Job& job) {
  for (const std::string& warning : job.result().warnings()) PrintWarning(warning);
}

void PrintOutcome(const Arguments& arguments, const v1::Job& job, ProgressBar& bar) {
  const std::string& path = arguments.outputs.samples;
  std::string summary = fmt::format("{} samples in {}", job.result().samples().count(), path);
  if (!arguments.server.empty()) summary += ", from job " + job.id();
  bar.Finish(path == kStandardOutput ? "" : summary);
  if (arguments.json) PrintJson(job);
}

}  // namespace nesots::cli
