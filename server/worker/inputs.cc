#include "server/worker/inputs.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "core/columns/coordinates.h"
#include "core/request/table.h"
#include "server/base/service_error.h"

namespace nesots::server {
namespace {

// The API's enums list the same choices as the sampler's, in the same order, after an unspecified
// value that stands for `fallback`.
template <typename Enum>
constexpr Enum Choice(int value, Enum fallback) {
  return value == 0 ? fallback : static_cast<Enum>(value - 1);
}

static_assert(Choice(v1::DOMAIN_CLOUD, Domain{}) == Domain::kCloud);
static_assert(Choice(v1::Pattern_MAX, Pattern{}) == Pattern::kPacked);
static_assert(Choice(v1::UpAxis_MAX, UpAxis{}) == UpAxis::kZ);
static_assert(Choice(v1::Method_MAX, Method{}) == Method::kSliced);
static_assert(Choice(v1::Quality_MAX, Quality{}) == Quality::kBest);
static_assert(Choice(v1::Coordinates_MAX, Coordinates{}) == Coordinates::kAffine);
static_assert(Choice(v1::Convention_MAX, Convention{}) == Convention::kPbrt);

// These have a choice of their own for the unspecified value.
static_assert(static_cast<Pooling>(v1::Pooling_MAX) == Pooling::kMedian);
static_assert(static_cast<Weights::Site>(v1::WeightSite_MAX) == Weights::Site::kFace);
static_assert(static_cast<ReadOptions::Channel>(v1::Channel_MAX) == ReadOptions::Channel::kAlpha);

template <size_t Size, typename Number>
std::vector<std::array<Number, Size>> Group(const google::protobuf::RepeatedField<Number>& flat) {
  std::vector<std::array<Number, Size>> groups(flat.size() / Size);
  for (size_t i = 0; i < groups.size() * Size; ++i) groups[i / Size][i % Size] = flat[i];
  return groups;
}

PointList ToPointList(const std::string& name, const v1::PointArrays& arrays) {
  return {.name = name,
          .width = arrays.width(),
          .coordinates = {arrays.coordinates().begin(), arrays.coordinates().end()},
          .weights = {arrays.weights().begin(), arrays.weights().end()}};
}

template <typename Read>
auto InField(std::string_view field, const Read& read) {
  try {
    return read();
  } catch (const Error&) {
    throw CurrentError().At(field);
  }
}

std::optional<Interval> ToInterval(bool given, const v1::Interval& interval) {
  return given ? std::optional(Interval{interval.min(), interval.max()}) : std::nullopt;
}

void AddScatterSettings(const v1::SampleSpec& spec, Request& request) {
  request.per_area = spec.per_area();
  request.min_distance = spec.min_distance();
  request.invert = spec.density().invert();
  request.select = {spec.select().begin(), spec.select().end()};
  request.exposed = spec.exposed();
  request.up = Choice(spec.up(), request.up);
  request.slope = ToInterval(spec.has_slope(), spec.slope());
  request.height = ToInterval(spec.has_height(), spec.height());
  request.classes = {spec.classes().begin(), spec.classes().end()};
  if (spec.has_align()) request.align = spec.align();
  request.spin = spec.spin();
  request.scale = ToInterval(spec.has_scale(), spec.scale());
  request.carry = {spec.carry().begin(), spec.carry().end()};
}

void AddChoiceOfRows(const v1::SampleSpec& spec, Request& request) {
  if (spec.has_part()) request.part = Part{spec.part().index(), spec.part().count()};
  if (spec.has_within()) {
    const v1::Window& window = spec.within();
    request.within = Window{{window.low().begin(), window.low().end()},
                            {window.high().begin(), window.high().end()}};
  }
  request.id = spec.id();
}

}  // namespace

Request SettingsOf(const v1::SampleSpec& spec) {
  Request request;
  request.domain = Choice(spec.domain(), request.domain);
  request.size = {spec.size().begin(), spec.size().end()};
  request.periodic = spec.periodic();
  const bool fixed = FactsOf(request.domain).dimension > 0;
  if (!request.size.empty() && !fixed) request.dimension = spec.size_size();
  if (spec.has_dimension() && !fixed) request.dimension = spec.dimension();
  if (spec.has_radius()) request.radius = spec.radius();
  request.count = spec.count();
  request.spacing = spec.spacing();
  request.method = Choice(spec.method(), request.method);
  request.quality = Choice(spec.quality(), request.quality);
  request.sliced = {.iterations = spec.sliced().iterations(),
                    .slices = spec.sliced().slices(),
                    .step = spec.sliced().step(),
                    .pooling = static_cast<Pooling>(spec.sliced().pooling())};
  request.patch = {.patches = spec.patch().patches(), .height = spec.patch().height()};
  if (spec.has_seed()) request.seed = spec.seed();
  request.progressive = spec.progressive();
  request.hull = spec.hull();
  request.coordinates = Choice(spec.coordinates(), request.coordinates);
  request.pattern = Choice(spec.pattern(), request.pattern);
  request.columns = {spec.columns().begin(), spec.columns().end()};
  AddScatterSettings(spec, request);
  AddChoiceOfRows(spec, request);
  return request;
}

Request OutlineOf(const v1::SampleSpec& spec) {
  Request request = SettingsOf(spec);
  if (spec.has_mesh()) request.mesh.emplace();
  if (spec.has_sphere_map()) request.sphere_map.emplace();
  if (spec.has_start()) request.start.emplace();
  if (spec.has_keep()) request.keep.emplace();
  if (spec.has_cloud()) request.cloud.emplace();
  if (spec.has_color()) request.color.emplace();
  if (spec.density().source_case() != v1::Density::SOURCE_NOT_SET) request.density = Weights{};
  for (const v1::Avoidance& each : spec.avoid()) request.avoid.push_back({{}, each.distance()});
  return request;
}

InputReader::InputReader(InputSources sources, const Limits& limits, std::stop_token stop,
                         std::function<void(size_t pixels)> on_pixels)
    : sources_(std::move(sources)),
      max_count_(limits.max_samples),
      options_{.max_triangles = limits.max_triangles,
               .max_pixels = limits.max_pixels,
               .max_points = std::min(max_count_, kMaxCount),
               .on_warning = [this](std::string text) { warnings_.push_back(std::move(text)); },
               .stop = std::move(stop),
               .on_pixels = std::move(on_pixels)} {}

Mesh InputReader::ToMesh(const std::string& field, const v1::Mesh& mesh) {
  if (mesh.has_arrays()) {
    const v1::MeshArrays& arrays = mesh.arrays();
    CheckLimit(field, arrays.triangles_size() / 3, options_.max_triangles, "triangles");
    return {.name = field,
            .positions = Group<3>(arrays.positions()),
            .triangles = Group<3>(arrays.triangles()),
            .uvs = Group<2>(arrays.uvs())};
  }
  std::vector<std::string> contents;
  std::vector<File> side_files;
  contents.reserve(mesh.side_files_size());  // The files are views of these.
  for (const v1::Asset& asset : mesh.side_files()) {
    side_files.push_back({asset.name(), contents.emplace_back(Load(asset))});
  }
  ReadOptions options = options_;
  options.side_files = side_files;
  options.uv_set = mesh.uv_set();
  return InField(field, [&] { return ReadMesh({mesh.file().name(), Load(mesh.file())}, options); });
}

Request InputReader::ToRequest(const v1::SampleSpec& spec) {
  Request request = SettingsOf(spec);
  request.max_count = max_count_;
  if (spec.has_mesh()) request.mesh = ToMesh("mesh", spec.mesh());
  if (spec.has_sphere_map()) request.sphere_map = ToMesh("sphere_map", spec.sphere_map());
  request.density = InField("density", [&] { return ToDensity(spec.density(), request); });
  if (spec.has_start()) request.start = ToPoints("start", spec.start(), request);
  if (spec.has_keep()) request.keep = ToPoints("keep", spec.keep(), request, true);
  if (spec.has_cloud()) request.cloud = ToPoints("cloud", spec.cloud(), request, true);
  for (const v1::Avoidance& each : spec.avoid()) {
    request.avoid.push_back({ToPoints("avoid", each.points(), request), each.distance()});
  }
  if (spec.has_color()) {
    ReadOptions options = options_;
    options.channel = ReadOptions::Channel::kColor;
    request.color = InField("color", [&] { return ToTexture(spec.color(), options); });
  }
  return request;
}

std::vector<std::string> InputReader::TakeWarnings() { return std::exchange(warnings_, {}); }

Density InputReader::ToDensity(const v1::Density& density, const Request& request) {
  const auto site = static_cast<Weights::Site>(density.site());
  ReadOptions options = options_;
  options.convention = Choice(density.convention(), options.convention);
  options.site = site;
  options.channel = static_cast<ReadOptions::Channel>(density.channel());
  options.linear = density.linear();
  switch (density.source_case()) {
    case v1::Density::kFile: {
      Density read = ReadDensity({density.file().name(), Load(density.file())}, request, options);
      const bool is_list =
          std::holds_alternative<Weights>(read) || std::holds_alternative<PointList>(read);
      if (is_list && (density.channel() != 0 || density.linear())) {
        throw BadInput("density", "{} is a list, but a channel or linear reading needs a picture",
                       density.file().name());
      }
      return read;
    }
    case v1::Density::kTexture:
      return ToTexture(density.texture(), options);
    case v1::Density::kPoints:
      return ToPointList("density", density.points());
    case v1::Density::kWeights: {
      const auto& values = density.weights().values();
      return Weights{.name = "density", .values = {values.begin(), values.end()}, .site = site};
    }
    case v1::Density::kMeshProperty:
      return MeshProperty{density.mesh_property()};
    case v1::Density::kMeanCurvature:
      return MeanCurvature{};
    case v1::Density::SOURCE_NOT_SET:
      break;
  }
  return Uniform{};
}

Texture InputReader::ToTexture(const v1::Texture& texture, ReadOptions options) {
  const auto read = [&](const v1::Asset& file) {
    Image image = ReadImage({file.name(), Load(file)}, options);
    options.max_pixels -= image.pixels.size();  // The limit is for all tiles together.
    return image;
  };
  if (texture.has_file()) return {read(texture.file())};
  Texture tiled;
  for (const v1::Tile& tile : texture.tiles()) {
    if (tiled.tiles.emplace(tile.number(), read(tile.file())).second) continue;
    throw Error(Error::Kind::kBadInput, fmt::format("tile {} is given twice", tile.number()));
  }
  return tiled;
}

PointList InputReader::ToPoints(const std::string& field, const v1::Points& points,
                                const Request& request, bool other_columns) {
  if (points.has_arrays()) return ToPointList(field, points.arrays());
  return InField(field, [&] {
    if (points.has_job_id()) return PointsOfJob(points.job_id(), request, other_columns);
    ReadOptions options = options_;
    options.other_columns = other_columns;
    return ReadPoints({points.file().name(), Load(points.file())}, request, options);
  });
}

PointList InputReader::PointsOfJob(const std::string& id, const Request& request,
                                   bool other_columns) {
  const std::vector<std::string> names =
      CoordinateNames(request.domain, request.dimension, Coordinates::kStandard);
  PointList list = {.name = "job " + id, .width = names.size()};
  sources_.rows_of(id, [&](const Samples& rows) {
    if (!std::ranges::equal(names, rows.columns | std::views::take(rows.coordinate_columns), {}, {},
                            &Column::name)) {
      throw Error(Error::Kind::kBadInput,
                  fmt::format("the samples of job {} do not have the coordinates {}", id,
                              fmt::join(names, ", ")));
    }
    if (list.coordinates.size() / list.width + rows.size() > options_.max_points) {
      throw Error(
          Error::Kind::kOverLimit,
          fmt::format("job {} has more samples than the limit of {}", id, options_.max_points));
    }
    if (other_columns) list.columns.resize(rows.columns.size() - list.width);
    for (size_t i = 0; i < rows.size(); ++i) {
      for (const Column& axis : std::span(rows.columns).first(list.width)) {
        list.coordinates.push_back(std::get<std::vector<double>>(axis.values)[i]);
      }
    }
    for (size_t k = 0; k < list.columns.size(); ++k) {
      list.columns[k].name = rows.columns[list.width + k].name;
      auto& all = std::get<std::vector<double>>(list.columns[k].values);
      std::visit([&](const auto& more) { all.insert(all.end(), more.begin(), more.end()); },
                 rows.columns[list.width + k].values);
    }
  });
  return list;
}

}  // namespace nesots::server
