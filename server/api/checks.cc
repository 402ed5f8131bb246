#include "server/api/checks.h"

#include <algorithm>
#include <cmath>

#include "core/request/validate.h"
#include "server/base/service_error.h"
#include "server/base/specs.h"
#include "server/worker/inputs.h"

namespace nesots::server {
namespace {

using google::protobuf::Message;

void CheckText(std::string_view field, std::string_view what, std::string_view text, size_t least,
               size_t most) {
  if (text.size() < least || text.size() > most) {
    throw BadInput(field, "{} has {} bytes, but must have {} to {}", what, text.size(), least,
                   most);
  }
  if (std::ranges::any_of(text, [](unsigned char letter) { return letter < ' '; })) {
    throw BadInput(field, "{} has a control character", what);
  }
}

// Ignoring what a later client asks for would give it the wrong samples.
void CheckKnown(const Message& message) {
  const auto* reflection = message.GetReflection();
  const auto* type = message.GetDescriptor();
  if (const auto& unknown = reflection->GetUnknownFields(message); !unknown.empty()) {
    throw BadInput("spec", "this server knows no field {} in {}; it may be older than the client",
                   unknown.field(0).number(), type->name());
  }
  for (int index = 0; index < type->field_count(); ++index) {
    const auto* field = type->field(index);
    if (field->enum_type() == nullptr || field->is_repeated()) continue;
    const int value = reflection->GetEnumValue(message, field);
    if (field->enum_type()->FindValueByNumber(value) == nullptr) {
      throw BadInput(field->name(), "this server knows no {} with the number {}", field->name(),
                     value);
    }
  }
}

void CheckAsset(std::string_view field, const v1::Asset& asset) {
  constexpr size_t kMaxNameBytes = 1024;
  CheckText(field, "the name of a file", asset.name(), 1, kMaxNameBytes);
  CheckDigest(field, asset.sha256());
}

void CheckArrays(std::string_view field, const v1::MeshArrays& arrays) {
  const int corners = arrays.triangles_size();
  if (corners == 0 || corners % 3 != 0 || arrays.positions_size() % 3 != 0) {
    throw BadInput(field,
                   "{} has {} numbers in `positions` and {} in `triangles`, but both must be "
                   "positive multiples of 3",
                   field, arrays.positions_size(), corners);
  }
  if (!arrays.uvs().empty() && arrays.uvs_size() != 2 * corners) {
    throw BadInput(field, "{} has {} numbers in `uvs`, but its triangles need {}", field,
                   arrays.uvs_size(), 2 * corners);
  }
  const uint32_t vertices = arrays.positions_size() / 3;
  for (int corner = 0; corner < corners; ++corner) {
    if (arrays.triangles(corner) < vertices) continue;
    throw BadInput(field, "{}: triangle {} uses vertex {}, but there are {} vertices", field,
                   corner / 3, arrays.triangles(corner), vertices);
  }
  const auto check_finite = [&](std::string_view name, const auto& numbers) {
    const auto bad = std::ranges::find_if(numbers, [](double x) { return !std::isfinite(x); });
    if (bad == numbers.end()) return;
    throw BadInput(field, "{}: {}[{}] is {}", field, name, bad - numbers.begin(), *bad);
  };
  check_finite("positions", arrays.positions());
  check_finite("uvs", arrays.uvs());
}

void CheckArrays(std::string_view field, const v1::PointArrays& arrays, const Limits& limits) {
  const size_t numbers = arrays.coordinates_size();
  if (numbers == 0 || arrays.width() == 0 || numbers % arrays.width() != 0) {
    throw BadInput(field, "{} has {} coordinates, which is no positive multiple of its width, {}",
                   field, numbers, arrays.width());
  }
  CheckLimit(field, numbers / arrays.width(), limits.max_samples, "points");
  const size_t weights = arrays.weights_size();
  if (weights != 0 && weights != numbers / arrays.width()) {
    throw BadInput(field, "{} has {} points but {} weights", field, numbers / arrays.width(),
                   weights);
  }
}

void CheckPoints(std::string_view field, const v1::Points& points, const Limits& limits) {
  if (points.has_file()) return CheckAsset(field, points.file());
  if (points.has_arrays()) return CheckArrays(field, points.arrays(), limits);
  if (points.has_job_id()) return CheckText(field, "the job's id", points.job_id(), 1, 128);
  throw BadInput(field, "{} needs a file, arrays or a job", field);
}

void CheckMesh(std::string_view field, const v1::Mesh& mesh) {
  constexpr int kMaxSideFiles = 1000;
  if (mesh.has_file()) CheckAsset(field, mesh.file());
  if (mesh.has_arrays()) CheckArrays(field, mesh.arrays());
  if (!mesh.has_file() && !mesh.has_arrays()) {
    throw BadInput(field, "{} needs a file or arrays", field);
  }
  CheckLimit(field, mesh.side_files_size(), kMaxSideFiles, "side files");
  for (const v1::Asset& side_file : mesh.side_files()) CheckAsset(field, side_file);
}

void CheckTexture(std::string_view field, const v1::Texture& texture) {
  constexpr int kMaxTiles = 1000;
  if (texture.has_file() == !texture.tiles().empty()) {
    throw BadInput(field, "a texture needs either a file or tiles");
  }
  if (texture.has_file()) CheckAsset(field, texture.file());
  CheckLimit(field, texture.tiles_size(), kMaxTiles, "tiles");
  for (const v1::Tile& tile : texture.tiles()) CheckAsset(field, tile.file());
}

void CheckDensity(const v1::Density& density, const Limits& limits) {
  if (density.has_file()) CheckAsset("density", density.file());
  if (density.has_points()) CheckArrays("density", density.points(), limits);
  if (density.has_texture()) CheckTexture("density", density.texture());
  if ((density.channel() != 0 || density.linear()) && !density.has_file() &&
      !density.has_texture()) {
    throw BadInput("density", "a channel or linear reading needs a picture as the density");
  }
}

void CheckSample(const v1::SampleSpec& spec, const Limits& limits) {
  if (spec.domain() == v1::DOMAIN_UNSPECIFIED) throw BadInput("domain", "the domain is not set");
  try {
    Request outline = OutlineOf(spec);
    outline.max_count = limits.max_samples;
    ValidateSettings(outline);
    if (spec.has_pose()) ValidateOption(outline.domain, "pose");
  } catch (const Error&) {
    throw CurrentError();
  }
  if (spec.has_mesh()) CheckMesh("mesh", spec.mesh());
  if (spec.has_sphere_map()) CheckMesh("sphere_map", spec.sphere_map());
  if (spec.has_pose()) CheckMesh("pose", spec.pose());
  if (spec.has_start()) CheckPoints("start", spec.start(), limits);
  if (spec.has_keep()) CheckPoints("keep", spec.keep(), limits);
  if (spec.has_cloud()) CheckPoints("cloud", spec.cloud(), limits);
  for (const v1::Avoidance& avoidance : spec.avoid())
    CheckPoints("avoid", avoidance.points(), limits);
  if (spec.has_color()) CheckTexture("color", spec.color());
  CheckDensity(spec.density(), limits);
}

void CheckSpec(v1::JobSpec spec, const Limits& limits) {
  constexpr size_t kMaxOutlineBytes = size_t{256} << 10;
  ForEachMessage(spec, CheckKnown);
  CheckLimit("spec", Outline(spec).ByteSizeLong(), kMaxOutlineBytes, "bytes beside its arrays");
  switch (spec.kind_case()) {
    case v1::JobSpec::kSample:
      return CheckSample(spec.sample(), limits);
    case v1::JobSpec::kPreview:
      return CheckJobId(spec.preview().job_id());
    case v1::JobSpec::kReport:
      return CheckJobId(spec.report().job_id());
    case v1::JobSpec::kInspect:
      return CheckMesh("mesh", spec.inspect().mesh());
    case v1::JobSpec::KIND_NOT_SET:
      throw BadInput("spec", "the spec is empty; set sample, preview, report or inspect");
  }
}

void CheckOptions(v1::JobOptions options, const Limits& limits) {
  ForEachMessage(options, CheckKnown);
  CheckLabels(options.labels());
  if (options.threads() < 0) {
    throw BadInput("threads", "the thread count is {}, but must not be negative",
                   options.threads());
  }
  if (!options.has_time_limit()) return;
  const double seconds = options.time_limit().seconds() + 1e-9 * options.time_limit().nanos();
  const double most = std::chrono::duration<double>(limits.max_run_time).count();
  if (seconds <= 0 || std::abs(options.time_limit().nanos() * 1e-9) >= 1) {
    throw BadInput("time_limit", "the time limit is {} s, but must be a positive duration",
                   seconds);
  }
  if (seconds > most) {
    throw ServiceError(v1::ERROR_REASON_OVER_LIMIT,
                       "the time limit is {} s, but the server allows at most {} s", seconds, most)
        .At("time_limit");
  }
}

}  // namespace

void CheckSubmission(const v1::SubmitJobRequest& request, const Limits& limits) {
  constexpr size_t kMaxRequestIdBytes = 128;
  CheckSpec(request.spec(), limits);
  CheckOptions(request.options(), limits);
  CheckText("request_id", "the request id", request.request_id(), 0, kMaxRequestIdBytes);
}

void CheckDigest(std::string_view field, std::string_view sha256) {
  if (sha256.size() == 64 && sha256.find_first_not_of("0123456789abcdef") == std::string::npos) {
    return;
  }
  throw BadInput(field, "\"{}\" is not a SHA-256 in 64 lower-case hexadecimal digits", sha256);
}

void CheckJobId(std::string_view id) { CheckText("job_id", "the job's id", id, 1, 128); }

void CheckLabels(const google::protobuf::Map<std::string, std::string>& labels) {
  CheckLimit("labels", labels.size(), 32, "labels");
  for (const auto& [key, value] : labels) {
    CheckText("labels", "the key of a label", key, 1, 63);
    CheckText("labels", "the value of a label", value, 0, 255);
  }
}

}  // namespace nesots::server
