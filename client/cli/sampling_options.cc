#include "client/cli/sampling_options.h"

#include <fmt/core.h>

#include <array>

#include "client/cli/failure.h"
#include "client/cli/option_types.h"
#include "client/cli/output_file.h"
#include "core/columns/coordinates.h"
#include "core/request/table.h"

namespace nesots::cli {
namespace {

std::function<void(double)> Positive(const std::string& name, std::function<void(double)> set) {
  return [name, set = std::move(set)](double value) {
    Require(value > 0, name + " must be more than 0", ExitStatus::kBadInput);
    set(value);
  };
}

void Set(v1::Interval& interval, double min, double max) {
  interval.set_min(min);
  interval.set_max(max);
}

Domain DomainOf(const v1::SampleSpec& spec) { return static_cast<Domain>(spec.domain() - 1); }

void AddTargetOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "What to sample");
  group.Choice<v1::Domain>("DOMAIN", "Where the samples lie", [&](auto x) { spec.set_domain(x); })
      ->required();
  group.File("FILE", "For mesh and volume: " + FormatsFor(Content::kMesh) + ". For cloud: points",
             inputs.shape);
  group.Number<int>("--dim", "The dimension (2: the ordinary sphere, or a rectangle)",
                    [&](int x) { spec.set_dimension(x); });
  group.Number<double>("--radius", "The radius of the uniform hyperbolic ball (1)",
                       [&](double x) { spec.set_radius(x); });
  group.List("--size", "X,Y", "The sides of the box (1)",
             [&](auto& side) { spec.add_size(OptionGroup::Parse<double>("--size", side)); });
  group.Flag("--periodic", "Make the box tile without a seam", [&] { spec.set_periodic(true); });
  group.Number<uint32_t>("--uv-set", "Which of a glTF's sets of UVs to use (0)",
                         [&](uint32_t set) { inputs.uv_set = set; });
  group.File("--pose", "Carry the samples to this mesh, which has the same faces", inputs.pose);
}

void AddCountOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "How many");
  CLI::Option* count = group.Number<uint64_t>("-n,--count", "The number of samples", [&](auto n) {
    Require(n > 0, "-n is 0, but the count must be at least 1", ExitStatus::kBadInput);
    spec.set_count(n);
  });
  CLI::Option* spacing =
      group.Number<double>("--spacing", "The mean gap between samples, in place of -n",
                           Positive("--spacing", [&](double x) { spec.set_spacing(x); }));
  spacing->excludes(count);
  group
      .Number<double>("--per-area", "Samples to a unit of a mesh's area where the density is 1",
                      Positive("--per-area", [&](double x) { spec.set_per_area(x); }))
      ->excludes(count)
      ->excludes(spacing);
  group.Number<double>("--min-distance", "No two are closer in space; alone, as many as fit",
                       Positive("--min-distance", [&](double x) { spec.set_min_distance(x); }));
  group.File("--start", "Points to refine; they also give the count", inputs.start);
  group.File("--keep", "An earlier result on a mesh, which stays wherever it can", inputs.keep);
}

void AddRowOptions(CLI::App& command, v1::SampleSpec& spec) {
  OptionGroup group(command, "Which rows (these never change one)");
  group.Pair("--part", "I/N", '/', "Part I of N, from 0; in order, the parts are the whole",
             [&](auto& index, auto& count) {
               spec.mutable_part()->set_index(OptionGroup::Parse<uint64_t>("--part", index));
               spec.mutable_part()->set_count(OptionGroup::Parse<uint64_t>("--part", count));
             });
  const auto add = [](const std::string& text, auto* corner) {
    for (const std::string& word : OptionGroup::Split("--within", text)) {
      corner->Add(OptionGroup::Parse<double>("--within", word));
    }
  };
  group.Pair("--within", "LOW:HIGH", ':', "Those in a box, as in --within=0,0,-5:100,100,50",
             [&spec, add](auto& low, auto& high) {
               add(low, spec.mutable_within()->mutable_low());
               add(high, spec.mutable_within()->mutable_high());
             });
  group.Flag("--id", "Adds id, each sample's row in the whole set", [&] { spec.set_id(true); });
}

void AddDensityOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "Density (uniform by default)");
  const std::array sources = {
      group.File("--density", "Points or a picture; on a mesh, weights or a texture (or <UDIM>)",
                 inputs.density),
      group.Text("--density-property", "NAME", "A vertex or face property of a PLY mesh",
                 [&](auto& name) { spec.mutable_density()->set_mesh_property(name); }),
      group.Flag("--density-color", "The luminance of the mesh's colours",
                 [&] { spec.mutable_density()->set_mesh_property("color"); }),
      group.Flag("--density-curvature", "The mesh's absolute mean curvature",
                 [&] { spec.mutable_density()->mutable_mean_curvature(); })};
  for (size_t i = 0; i < sources.size(); ++i) {
    for (size_t j = 0; j < i; ++j) sources[i]->excludes(sources[j]);
  }
  const std::array of_file = {
      group.Choice<v1::Channel>("--density-channel", "One channel of the picture, not times alpha",
                                [&](auto x) { spec.mutable_density()->set_channel(x); }),
      group.Flag("--density-linear", "The picture's levels as they stand, not as sRGB",
                 [&] { spec.mutable_density()->set_linear(true); }),
      group.Choice<v1::WeightSite>("--weights-per", "What weights belong to (told by their number)",
                                   [&](auto x) { spec.mutable_density()->set_site(x); }),
      group.Choice<v1::Convention>("--convention", "The axes of an environment map (openexr)",
                                   [&](auto x) { spec.mutable_density()->set_convention(x); })};
  for (CLI::Option* option : of_file) option->needs(sources[0]);
  group.Flag("--density-invert", "One minus the value",
             [&] { spec.mutable_density()->set_invert(true); });
}

void AddFilterOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  constexpr const char* kHeading = "Where on a mesh";
  OptionGroup group(command, kHeading);
  group
      .Text("--select", "NAME", "Only this object, group or material; may be repeated",
            [&](auto& name) { spec.add_select(name); })
      ->take_all();
  group.Flag("--exposed", "Only what can be seen from outside", [&] { spec.set_exposed(true); });
  group.Choice<v1::UpAxis>("--up", "The up axis of the scene and its prototypes (z)",
                           [&](auto x) { spec.set_up(x); });
  group.Range("--slope", "Only faces so many degrees from level",
              [&](double min, double max) { Set(*spec.mutable_slope(), min, max); });
  group.Range("--height", "Only between these heights",
              [&](double min, double max) { Set(*spec.mutable_height(), min, max); });
  const auto avoid = [&](const CLI::results_t& words) {
    for (size_t k = 0; k + 1 < words.size(); k += 2) {
      if (words[k].empty()) throw CLI::ValidationError("--avoid", "the value is empty");
      inputs.avoid.push_back(words[k]);
      spec.add_avoid()->set_distance(OptionGroup::Parse<double>("--avoid", words[k + 1]));
    }
    return true;
  };
  command.add_option("--avoid", avoid, "Not within X of a point of FILE; may be repeated")
      ->type_name("FILE X")
      ->type_size(2)
      ->take_all()
      ->group(kHeading);
}

void AddInstanceOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "Instances");
  group.List(
      "--classes", "A,B", "Shares of several kinds, each well spread; adds class",
      [&](auto& share) { spec.add_classes(OptionGroup::Parse<double>("--classes", share)); });
  group.Number<double>("--align", "From upright at 0 to the normal at 1 (1)",
                       [&](double x) { spec.set_align(x); });
  group.Flag("--spin", "A random turn about that axis", [&] { spec.set_spin(true); });
  group.Range("--scale", "Adds a random scale",
              [&](double min, double max) { Set(*spec.mutable_scale(), min, max); });
  group.File("--color", "Adds linear r g b from this texture", inputs.color);
  group
      .Text("--carry", "NAME", "Adds a property of the mesh, or its color; may be repeated",
            [&](auto& name) { spec.add_carry(name); })
      ->take_all();
}

void AddMethodOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  OptionGroup group(command, "Method");
  group.Choice<v1::Method>("--method", "The best for the input, or the paper's (auto)",
                           [&](auto x) { spec.set_method(x); });
  group.Choice<v1::Pattern>("--pattern", "No rows, or the widest spacing (natural)",
                            [&](auto x) { spec.set_pattern(x); });
  group.Choice<v1::Quality>("--quality", "How much time auto spends (standard)",
                            [&](auto x) { spec.set_quality(x); });
  group.Number<uint64_t>("--seed", "The seed (1)", [&](auto x) { spec.set_seed(x); });
  group.Flag("--progressive", "Order the samples so that every prefix is well spread",
             [&] { spec.set_progressive(true); });
  group.Flag("--hull", "Join the samples into triangles: the sphere and genus 0",
             [&] { spec.set_hull(true); });
  group.Choice<v1::Coordinates>("--coordinates", "Of the samples, and of lists with no header",
                                [&](auto x) { spec.set_coordinates(x); });
  group.List("--columns", "A,B", "Only these columns beside the coordinates",
             [&](auto& name) { spec.add_columns(name); });

  OptionGroup paper(command, "The paper's settings (by default they suit the input)");
  paper.Number<int>("--iterations", "Iterations; from genus 1, for each patch",
                    [&](int x) { spec.mutable_sliced()->set_iterations(x); });
  paper.Number<int>("--slices", "Slices in a batch",
                    [&](int x) { spec.mutable_sliced()->set_slices(x); });
  paper.Number<double>("--step", "The first step, which falls to zero",
                       [&](double x) { spec.mutable_sliced()->set_step(x); });
  paper.Choice<v1::Pooling>("--pooling", "The mean or the geometric median of a batch's moves",
                            [&](auto x) { spec.mutable_sliced()->set_pooling(x); });
  paper.Number<int>("--patches", "Patches, on a mesh",
                    [&](int x) { spec.mutable_patch()->set_patches(x); });
  paper.Number<double>("--patch-height", "Where a patch ends on the hyperboloid; above 1",
                       [&](double x) { spec.mutable_patch()->set_height(x); });
  paper.File("--sphere-map", "The faces of the mesh, laid out on the sphere", inputs.sphere_map);
}

int DimensionOf(const v1::SampleSpec& spec) {
  if (spec.has_dimension()) return spec.dimension();
  return spec.size().empty() ? 2 : spec.size_size();
}

// What the format asks of the spec.
void CheckFormat(const v1::SampleSpec& spec, const OutputFiles& outputs) {
  Require(!spec.hull() || Describe(outputs.format).holds_triangles,
          "--hull needs a .ply, .obj or .usda output");
  const int dimension = DimensionOf(spec);
  if (dimension < 1 || dimension > kMaxDimension) return;  // The server will say so.
  const auto coordinates = static_cast<Coordinates>(std::max(spec.coordinates() - 1, 0));
  const size_t width = CoordinateNames(DomainOf(spec), dimension, coordinates).size();
  Require(outputs.format != Format::kObj || width <= 3,
          ".obj holds only three coordinates; use .ply, .csv, .npy or .pts");
  Require(outputs.format != Format::kSvg || width == 2, ".svg needs two coordinates, as a box has");
  const size_t classes = std::max(spec.classes_size(), 1);
  Require(outputs.prototypes.size() <= 1 || outputs.prototypes.size() == classes,
          fmt::format("{} prototypes need as many --classes", outputs.prototypes.size()));
}

}  // namespace

void AddSamplingOptions(CLI::App& command, v1::SampleSpec& spec, InputFiles& inputs) {
  AddTargetOptions(command, spec, inputs);
  AddCountOptions(command, spec, inputs);
  AddRowOptions(command, spec);
  AddDensityOptions(command, spec, inputs);
  AddFilterOptions(command, spec, inputs);
  AddInstanceOptions(command, spec, inputs);
  AddMethodOptions(command, spec, inputs);
}

void AddOutputOptions(CLI::App& command, OutputFiles& outputs) {
  std::vector<std::string> formats;
  for (const OutputFormat& format : OutputFormats()) formats.emplace_back(format.name);
  OptionGroup group(command, "Output");
  group.File("-o,--output", "The samples; - is standard output", outputs.samples)->required();
  group.Choice("--format", "The format of -o (by its extension, and pts for -)", formats,
               [&](size_t index) { outputs.format = OutputFormats()[index].format; });
  group
      .Text("--prototype", "ASSET", "Make the .usda a PointInstancer of this; one for each class",
            [&](auto& asset) { outputs.prototypes.push_back(asset); })
      ->take_all();
  group.File("--preview", "A .png picture of the samples", outputs.preview);
  group.File("--report", "An .html page about their quality, or its numbers as .json",
             outputs.report);
}

void CompleteSampling(v1::SampleSpec& spec, const InputFiles& inputs) {
  const DomainFacts& facts = FactsOf(DomainOf(spec));
  Require(facts.input.empty() || !inputs.shape.empty(),
          fmt::format("the domain {0} needs a file: {0} FILE", facts.name));
  Require(!facts.input.empty() || inputs.shape.empty(),
          fmt::format("the domain {} takes no file; did you mean --density {}?", facts.name,
                      inputs.shape));
  Require(inputs.uv_set == 0 || facts.input == "mesh", "--uv-set needs a mesh");
  Require(
      spec.count() > 0 || spec.spacing() + spec.per_area() + spec.min_distance() > 0 ||
          !inputs.start.empty() || !inputs.keep.empty(),
      "say how many samples to make, with -n, --spacing, --per-area, --min-distance or --start");
  Require(!spec.has_radius() || (spec.domain() == v1::DOMAIN_HYPERBOLIC && inputs.density.empty()),
          "--radius is for the domain hyperbolic without --density");
  Require(!spec.has_dimension() || facts.dimension == 0 || spec.dimension() == facts.dimension,
          fmt::format("the domain {} has --dim {}", facts.name, facts.dimension));
  // Without any word of an up axis, a .usda has USD's own.
  if (spec.up() == 0 && (spec.has_slope() || spec.has_height() || spec.has_align())) {
    spec.set_up(v1::UP_AXIS_Z);
  }
}

void CompleteSamplesOutput(Arguments& arguments, bool has_format) {
  OutputFiles& outputs = arguments.outputs;
  try {
    if (!has_format && outputs.samples != kStandardOutput) {
      outputs.format = FormatOf(outputs.samples);
    }
  } catch (const Error& error) {
    throw Failure(ExitStatus::kBadUsage, error.what());
  }
  Require(!arguments.json || outputs.samples != kStandardOutput,
          "--json and -o - cannot share standard output");
  Require(outputs.prototypes.empty() || outputs.format == Format::kUsda,
          "--prototype needs a .usda output");
  if (arguments.command == Command::kSample) CheckFormat(arguments.spec, outputs);
  Require(outputs.preview.empty() || HasExtension(outputs.preview, ".png"),
          "--preview needs a name that ends in .png");
}

}  // namespace nesots::cli
