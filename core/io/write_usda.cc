// USD's text format: Points, or a PointInstancer, and a Mesh for the hull.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <ostream>

#include "core/base/errors.h"
#include "core/geometry/vec3.h"
#include "core/io/source.h"
#include "core/io/writing.h"

namespace nesots {
namespace {

constexpr std::string_view kByVertex = " (\n            interpolation = \"vertex\"\n        )";

Vec3 PlaceAt(const Scene& scene, size_t row) {
  const Group& place = scene.place();
  return {RealAt(place[0], row), RealAt(place[1], row), RealAt(place[2], row)};
}

float Narrowed(double value) {
  constexpr double kLargest = std::numeric_limits<float>::max();
  return static_cast<float>(std::clamp(value, -kLargest, kLargest));
}

// Calls `visit` with the number of each row within its piece.
template <typename Visit>
void ForEachRow(const WholeTable& table, Scene& scene, const Group& wanted, const Visit& visit) {
  scene.ForEachPiece(table, wanted, [&] {
    for (size_t row = 0, rows = scene.size(); row < rows; ++row) visit(row);
  });
}

// The box around the samples, or around their balls if `radius` has a column.
std::array<Vec3, 2> BoundsOf(const WholeTable& table, Scene& scene, const Group& radius) {
  if (table.count == 0) return {};
  std::array<Vec3, 2> bounds;
  bounds[0].fill(INFINITY);
  bounds[1].fill(-INFINITY);
  ForEachRow(table, scene, radius, [&](size_t row) {
    const Vec3 place = PlaceAt(scene, row);
    const double margin = radius.empty() ? 0 : std::max(0.0, RealAt(radius[0], row));
    for (size_t axis = 0; axis < 3; ++axis) {
      bounds[0][axis] = std::min(bounds[0][axis], place[axis] - margin);
      bounds[1][axis] = std::max(bounds[1][axis], place[axis] + margin);
    }
  });
  return bounds;
}

// A sample's spacing is about twice its radius. Without radii, it is taken to be that of a surface.
void WarnOfRounding(const WholeTable& table, Scene& scene, const WriteOptions& options) {
  const Group radius = scene.Find({"radius"});
  const auto [low, high] = BoundsOf(table, scene, {});
  const double usual = Norm(high - low) / std::sqrt(2.0 * table.count);
  double worst = 0;
  ForEachRow(table, scene, radius, [&](size_t row) {
    const Vec3 place = PlaceAt(scene, row);
    const double move =
        Norm(place - Vec3{Narrowed(place[0]), Narrowed(place[1]), Narrowed(place[2])});
    const double spacing = radius.empty() ? usual : 2 * RealAt(radius[0], row);
    if (spacing > 0 && move > spacing / 10) worst = std::max(worst, move);
  });
  if (worst == 0) return;
  options.on_warning(fmt::format(
      "USD rounds positions to floats, which moves samples by up to {:.2g}, over a tenth "
      "of their spacing; bring the scene near the origin, or use .ply or .csv",
      worst));
}

// Writes attributes, each on one line and in a pass of its own through the table. An entry has four
// numbers at most.
class Attributes {
 public:
  Attributes(const WholeTable& table, Scene& scene, std::ostream& out)
      : table_(table), scene_(scene), out_(out) {}

  void Array(std::string_view declaration, size_t count, const PutRow& put_entry) {
    Line(declaration, "", [&] { Entries(count, put_entry); });
  }

  // An entry for each row, from the `wanted` columns.
  void Rows(std::string_view declaration, const Group& wanted, const PutRow& put_entry,
            std::string_view metadata = "") {
    Line(declaration, metadata,
         [&] { scene_.ForEachPiece(table_, wanted, [&] { Entries(scene_.size(), put_entry); }); });
  }

  // Writes nothing for an empty group.
  void Columns(std::string_view declaration, const Group& group, std::string_view metadata = "") {
    if (group.empty()) return;
    const auto put = [&](size_t row, char* at) {
      if (group.size() == 1) return PutText(group, row, "", at);
      return Put(")", PutText(group, row, ", ", Put("(", at)));
    };
    Rows(declaration, group, put, metadata);
  }

  void Extent(const Group& radius) {
    const auto [low, high] = BoundsOf(table_, scene_, radius);
    out_ << fmt::format("        float3[] extent = [({}), ({})]\n", fmt::join(low, ", "),
                        fmt::join(high, ", "));
  }

 private:
  void Line(std::string_view declaration, std::string_view metadata,
            const std::function<void()>& write_entries) {
    out_ << "        " << declaration << " = [";
    line_has_entries_ = false;
    write_entries();
    out_ << ']' << metadata << '\n';
  }

  void Entries(size_t count, const PutRow& put_entry) {
    const auto put = [&](size_t row, char* at) {
      return put_entry(row, Put(row > 0 || line_has_entries_ ? ", " : "", at));
    };
    WriteRows(count, 4, put, out_);
    line_has_entries_ = true;
  }

  const WholeTable& table_;
  Scene& scene_;
  std::ostream& out_;
  bool line_has_entries_ = false;
};

// USD writes the real part first.
Group RealFirst(Group quaternion) {
  if (!quaternion.empty()) std::ranges::rotate(quaternion, quaternion.end() - 1);
  return quaternion;
}

bool HoldsReals(const Column* column) {
  return std::holds_alternative<std::vector<double>>(column->values);
}

// Of doubles, only those of `Request::id`: a column from a user's file may hold anything.
Group TakeIds(Scene& scene, const WriteOptions& options) {
  const Group id = scene.Find({"id"});
  return id.empty() || (HoldsReals(id[0]) && !options.id) ? Group() : scene.Take({"id"});
}

void WritePrimvars(Scene& scene, const Group& ids, Attributes& attributes) {
  attributes.Columns("int64[] ids", ids);
  attributes.Columns("texCoord2f[] primvars:st", scene.TakeUv(), kByVertex);
  const bool lights = scene.FindColor().empty();
  attributes.Columns(lights ? "color3f[] primvars:rgb" : "color3f[] primvars:displayColor",
                     scene.Take({"r", "g", "b"}), kByVertex);
  for (const Column* column : scene.rest()) {
    attributes.Columns(
        fmt::format("{}[] primvars:{}", HoldsReals(column) ? "double" : "int", column->name),
        {column}, kByVertex);
  }
}

void WritePoints(Scene& scene, const Group& ids, Attributes& attributes, std::ostream& out) {
  const Group radius = scene.Take({"radius"});
  out << "    def Points \"Points\"\n    {\n";
  attributes.Extent(radius);
  attributes.Columns("point3f[] points", scene.place());
  attributes.Columns("normal3f[] normals", scene.TakeNormal(), kByVertex);
  const auto put_width = [&](size_t row, char* at) {
    return PutNumber(2 * RealAt(radius[0], row), at);
  };
  if (!radius.empty()) attributes.Rows("float[] widths", radius, put_width, kByVertex);
  attributes.Columns("quatf[] primvars:orient", RealFirst(scene.TakeOrientation()), kByVertex);
  WritePrimvars(scene, ids, attributes);
  out << "    }\n";
}

void CheckPrototypes(const WholeTable& table, Scene& scene,
                     std::span<const std::string> prototypes) {
  const auto ends_path = [](unsigned char c) { return c == '@' || c < ' ' || c == 0x7F; };
  for (const std::string& prototype : prototypes) {
    if (std::ranges::any_of(prototype, ends_path)) {
      throw BadInput("the prototype {} has an @ or a control character, which an asset path cannot",
                     Quoted(prototype));
    }
  }
  if (prototypes.size() < 2) return;
  const Group classes = scene.Find({"class"});
  if (classes.empty()) {
    throw BadInput("there are {} prototypes, but the samples have no classes", prototypes.size());
  }
  ForEachRow(table, scene, classes, [&](size_t row) {
    if (IsIndex(RealAt(classes[0], row), prototypes.size())) return;
    throw BadInput(
        "there are {} prototypes, and none for class {}; give one, or one for each class",
        prototypes.size(), RealAt(classes[0], row));
  });
}

void WritePrototypes(std::span<const std::string> prototypes, std::ostream& out) {
  std::vector<std::string> paths;
  std::string prims;
  for (size_t k = 0; k < prototypes.size(); ++k) {
    const std::string name = prototypes.size() > 1 ? fmt::format("Prototype{}", k) : "Prototype";
    paths.push_back(fmt::format("</Samples/Instances/Prototypes/{}>", name));
    prims += fmt::format(R"(            def "{}" (
                prepend references = @{}@
            )
            {{
            }}
)",
                         name, prototypes[k]);
  }
  out << fmt::format("        rel prototypes = [{}]\n\n", fmt::join(paths, ", "))
      << "        def Scope \"Prototypes\"\n        {\n"
      << prims << "        }\n";
}

void WriteInstancer(Scene& scene, const Group& ids, std::span<const std::string> prototypes,
                    Attributes& attributes, std::ostream& out) {
  out << "    def PointInstancer \"Instances\"\n    {\n";
  attributes.Extent(scene.Find({"radius"}));
  attributes.Columns("point3f[] positions", scene.place());
  attributes.Columns("quath[] orientations", RealFirst(scene.TakeOrientation()));
  if (const Group scale = scene.Take({"scale"}); !scale.empty()) {
    attributes.Columns("float3[] scales", Group(3, scale[0]));
  }
  const Group classes = prototypes.size() > 1 ? scene.Find({"class"}) : Group();
  attributes.Rows("int[] protoIndices", classes, [&](size_t row, char* at) {
    return classes.empty() ? Put("0", at) : PutText(classes, row, "", at);
  });
  attributes.Columns("normal3f[] primvars:N", scene.TakeNormal(), kByVertex);
  WritePrimvars(scene, ids, attributes);
  WritePrototypes(prototypes, out);
  out << "    }\n";
}

void WriteHull(const Scene& scene, std::span<const Triangle> hull, Attributes& attributes,
               std::ostream& out) {
  out << "\n    def Mesh \"Hull\"\n    {\n";
  attributes.Extent({});
  attributes.Columns("point3f[] points", scene.place());
  attributes.Array("int[] faceVertexCounts", hull.size(),
                   [](size_t /*row*/, char* at) { return Put("3", at); });
  attributes.Array("int[] faceVertexIndices", 3 * hull.size(),
                   [&](size_t k, char* at) { return PutNumber(hull[k / 3][k % 3], at); });
  out << "        uniform token subdivisionScheme = \"none\"\n    }\n";
}

}  // namespace

void WriteUsda(const WholeTable& table, const WriteOptions& options, std::ostream& out) {
  std::vector<std::string> prototypes = options.prototypes;
  if (!options.prototype.empty()) prototypes.insert(prototypes.begin(), options.prototype);
  Scene scene(table.piece);
  CheckPrototypes(table, scene, prototypes);
  if (options.on_warning) WarnOfRounding(table, scene, options);
  out << fmt::format(R"(#usda 1.0
(
    defaultPrim = "Samples"
    metersPerUnit = 1
    upAxis = "{}"
)

def Xform "Samples"
{{
)",
                     options.z_up ? 'Z' : 'Y');
  Attributes attributes(table, scene, out);
  const Group ids = TakeIds(scene, options);
  if (prototypes.empty()) {
    WritePoints(scene, ids, attributes, out);
  } else {
    WriteInstancer(scene, ids, prototypes, attributes, out);
  }
  if (!options.hull.empty()) WriteHull(scene, options.hull, attributes, out);
  out << "}\n";
}

}  // namespace nesots
