#include "core/io/lists.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <set>

#include "core/columns/coordinates.h"
#include "core/geometry/lat_long.h"
#include "core/io/color.h"
#include "core/io/text.h"
#include "core/mesh/check.h"
#include "core/request/table.h"

namespace nesots {
namespace {

using Names = std::vector<std::string>;
using ColumnNames = std::span<const std::string>;

bool IsWeightName(std::string_view name) {
  return name == "weight" || name == "weights" || name == "density" || name == "mass";
}

bool Contains(ColumnNames names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

std::string Listed(ColumnNames names) { return Quoted(fmt::to_string(fmt::join(names, ","))); }

std::optional<size_t> WeightColumn(const Source& source, ColumnNames header) {
  if (std::ranges::count_if(header, IsWeightName) > 1) {
    throw source.Fault("more than one column of {} could hold the weights", Listed(header));
  }
  const auto column = std::ranges::find_if(header, IsWeightName);
  return column == header.end() ? std::optional<size_t>() : column - header.begin();
}

// One way in which a header may name the coordinates.
struct Naming {
  Coordinates coordinates;
  Names names;
  bool degrees = false;  // A latitude and a longitude.
};

// Our own names, then those that other programs would use.
std::vector<Naming> NamingsFor(Domain domain, int dimension) {
  std::vector<Naming> namings;
  for (const Coordinates coordinates : CoordinatesOf(domain)) {
    namings.push_back({coordinates, CoordinateNames(domain, dimension, coordinates)});
  }
  // In a .ply file the others stand beside x, y and z, which then only place the point in a scene.
  if (domain != Domain::kRotations) std::ranges::reverse(namings);
  const size_t width = CoordinateNames(domain, dimension, Coordinates::kStandard).size();
  namings.push_back({Coordinates::kStandard, AxisNames(width)});
  namings.push_back({Coordinates::kStandard, NumberedNames("x", width)});
  if (domain == Domain::kHyperbolic) {
    namings.push_back({Coordinates::kPoincare, AxisNames(width - 1)});
  }
  if (domain == Domain::kProjective && width <= 4) {
    const Names letters = {"a", "b", "c", "d"};
    namings.push_back({Coordinates::kAffine, {letters.begin(), letters.begin() + width}});
  }
  if ((domain == Domain::kSphere || domain == Domain::kProjective) && dimension == 2) {
    for (const char* latitude : {"lat", "latitude"}) {
      for (const char* longitude : {"lon", "long", "lng", "longitude"}) {
        namings.push_back({Coordinates::kStandard, {latitude, longitude}, true});
      }
    }
  }
  return namings;
}

// Decides which columns hold the coordinates, in which system, and which the weight.
class PointColumns {
 public:
  PointColumns(const Source& source, const Request& request)
      : source_(source),
        request_(request),
        namings_(NamingsFor(request.domain, request.dimension)) {}

  [[nodiscard]] Coordinates coordinates() const { return coordinates_; }
  [[nodiscard]] bool named() const { return named_; }
  [[nodiscard]] bool in_degrees() const { return degrees_; }

  [[nodiscard]] Names NamesOf(Coordinates coordinates) const {
    return CoordinateNames(request_.domain, request_.dimension, coordinates);
  }

  [[nodiscard]] bool IsCoordinateName(std::string_view name) const {
    return std::ranges::any_of(namings_, [&](auto& each) { return Contains(each.names, name); });
  }

  // The coordinates, then the weight if there is one.
  std::vector<size_t> Pick(ColumnNames header, size_t width) {
    const bool others = source_.options().other_columns;
    const std::optional<size_t> weight = others ? std::nullopt : WeightColumn(source_, header);
    std::vector<size_t> columns = PickByName(header);
    named_ = !columns.empty();
    if (!named_) columns = PickByPosition(header, width, weight);
    if (weight) columns.push_back(*weight);
    if (named_ && !others && !weight && columns.size() < width && !Contains(header, "pdf")) {
      source_.Warn(0, fmt::format("only the coordinates of {} are used; a column of weights must "
                                  "be named \"weight\"",
                                  Listed(header)));
    }
    return columns;
  }

 private:
  std::vector<size_t> PickByName(ColumnNames header) {
    for (const auto& [coordinates, names, degrees] : namings_) {
      if (!std::ranges::all_of(names, [&](auto& name) { return Contains(header, name); })) continue;
      if (!degrees) CheckNoFurtherAxis(header, coordinates, names);
      degrees_ = degrees;
      coordinates_ = coordinates;
      std::vector<size_t> columns;
      for (const std::string& name : names) {
        if (std::ranges::count(header, name) > 1) {
          throw source_.Fault("two columns are named {}", Quoted(name));
        }
        columns.push_back(std::ranges::find(header, name) - header.begin());
      }
      return columns;
    }
    return {};
  }

  void CheckNoFurtherAxis(ColumnNames header, Coordinates coordinates, const Names& names) const {
    if (FactsOf(request_.domain).dimension > 0) return;
    for (const std::string& name :
         CoordinateNames(request_.domain, request_.dimension + 1, coordinates)) {
      const bool pads_a_scene = name == "y" || name == "z";
      if (!pads_a_scene && Contains(header, name) && !Contains(names, name)) {
        throw source_.Fault(
            "the column {} is no coordinate in dimension {}; give the right dimension, or name it "
            "\"weight\" if it is one",
            Quoted(name), request_.dimension);
      }
    }
  }

  // The request's coordinates if their number fits, or else the domain's others.
  std::vector<size_t> PickByPosition(ColumnNames header, size_t width,
                                     std::optional<size_t> weight) {
    std::vector<size_t> columns(width);
    std::iota(columns.begin(), columns.end(), 0);
    if (weight) std::erase(columns, *weight);
    std::vector<Coordinates> systems = CoordinatesOf(request_.domain);
    const auto asked = std::ranges::find(systems, request_.coordinates);
    if (asked != systems.end()) std::rotate(systems.begin(), asked, asked + 1);
    if (std::ranges::none_of(header, [&](auto& name) { return IsCoordinateName(name); })) {
      for (const Coordinates system : systems) {
        coordinates_ = system;
        const size_t wanted = NamesOf(system).size();
        if (source_.options().other_columns && header.empty())
          columns.resize(std::min(width, wanted));
        if (columns.size() == wanted || (header.empty() && width == wanted + 1)) return columns;
      }
    }
    const Names wanted = NamesOf(systems.front());
    if (!header.empty()) {
      throw source_.Fault("the columns are {}, but these points need {}", Listed(header),
                          Listed(wanted));
    }
    throw source_.Fault(
        "the rows have {} numbers, but these points need {} ({}), and may have a weight after them",
        width, wanted.size(), fmt::join(wanted, " "));
  }

  const Source& source_;
  const Request& request_;
  std::vector<Naming> namings_;
  Coordinates coordinates_ = Coordinates::kStandard;
  bool named_ = false;
  bool degrees_ = false;
};

double SquaredNorm(std::span<const double> vector) {
  return std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0);
}

template <typename Predicate>
bool AllRows(const Table& table, const Predicate& holds) {
  for (size_t at = 0; at < table.values.size(); at += table.width) {
    if (!holds(std::span(table.values).subspan(at, table.width))) return false;
  }
  return true;
}

// Without names, the numbers themselves may show that the request's coordinates are not theirs.
Coordinates CoordinatesIn(const Source& source, const Table& table, const Request& request,
                          const PointColumns& columns) {
  constexpr double kTolerance = 4e-3;
  const Coordinates picked = columns.coordinates();
  const size_t width = columns.NamesOf(Coordinates::kStandard).size();
  if (picked == Coordinates::kPoincare && !columns.named() && table.width == width) {
    const bool on_hyperboloid = AllRows(table, [](auto row) {
      return std::abs((1 + SquaredNorm(row)) / (2 * row.back() * row.back()) - 1) < kTolerance;
    });
    if (on_hyperboloid) return Coordinates::kStandard;
  }
  if (request.domain == Domain::kProjective && picked == Coordinates::kStandard &&
      !AllRows(table, [&](auto row) {
        return std::abs(SquaredNorm(row.first(width)) - 1) < kTolerance;
      })) {
    source.Warn(0, fmt::format("the rows are not unit vectors, so their first {} numbers are taken "
                               "for homogeneous coordinates",
                               width));
    return Coordinates::kAffine;
  }
  return picked;
}

// Turns the first two columns into directions. Longitude zero is at the centre of the map.
void DegreesToDirections(const Source& source, Table& table) {
  std::vector<double> values;
  for (size_t i = 0; i < table.size(); ++i) {
    source.Poll(i);
    const auto row = std::span(table.values).subspan(i * table.width, table.width);
    if (const bool on_earth = std::abs(row[0]) <= 90 && std::abs(row[1]) <= 360; !on_earth) {
      throw BadInput("{}: {}, {} is not a latitude and a longitude in degrees",
                     PlaceOf(source.name(), table.lines, i), row[0], row[1]);
    }
    const Vec3 direction =
        DirectionAt(0.5 + row[1] / 360, 0.5 - row[0] / 180, source.options().convention);
    values.insert(values.end(), direction.begin(), direction.end());
    values.insert(values.end(), row.begin() + 2, row.end());
  }
  table.values = std::move(values);
  ++table.width;
}

// Colours as scanners and viewers name them also become ours.
void AddLinearColors(std::vector<Column>& columns) {
  Samples table = {std::move(columns)};
  const std::array srgb = {table.FindReals("red"), table.FindReals("green"),
                           table.FindReals("blue")};
  const auto has = [&](const char* name) { return table.FindReals(name) != nullptr; };
  std::vector<Rgb> colors;
  double brightest = 0;
  if (std::ranges::count(srgb, nullptr) == 0 && !has("r") && !has("g") && !has("b")) {
    colors.resize(table.size());
    for (size_t i = 0; i < colors.size(); ++i) {
      for (size_t k = 0; k < 3; ++k) colors[i][k] = Finite((*srgb[k])[i]);
      brightest = std::max<double>(brightest, std::ranges::max(colors[i]));
    }
  }
  columns = std::move(table.columns);
  if (colors.empty()) return;
  colors = LinearColors(std::move(colors), brightest > 0xFF ? 0xFFFF : 0);
  for (size_t k = 0; k < 3; ++k) {
    std::vector<double> values(colors.size());
    std::ranges::transform(colors, values.begin(), [&](const Rgb& color) { return color[k]; });
    columns.push_back({std::string(1, "rgb"[k]), std::move(values)});
  }
}

// Those that hold any number.
std::vector<Column> AsColumns(std::vector<OtherColumn> others) {
  std::vector<Column> columns;
  std::set<std::string> names;
  for (OtherColumn& other : others) {
    if (std::ranges::all_of(other.values, [](double x) { return std::isnan(x); })) continue;
    std::string name = PlainName(other.name);
    while (!names.insert(name).second) name += fmt::format("_{}", other.index + 1);
    columns.push_back({std::move(name), std::move(other.values)});
  }
  AddLinearColors(columns);
  return columns;
}

// An empty row is only layout, unless the mesh has that weight's vertex or face to spare.
void CheckBlanks(const Source& source, const Table& table, const Request& request) {
  const auto [blanks, line] = table.blanks;
  if (blanks == 0 || !request.mesh) return;
  const Weights::Site site = source.options().site;
  const size_t rows = table.size();
  const size_t vertices = site == Weights::Site::kFace ? 0 : request.mesh->positions.size();
  const size_t faces = site == Weights::Site::kVertex ? 0 : PolygonCount(*request.mesh);
  const bool double_spaced = blanks + 1 >= rows && (rows == vertices || rows == faces);
  for (const size_t count : {vertices, faces}) {
    if (double_spaced || count <= rows || count > rows + blanks) continue;
    throw source.FaultAt(line,
                         "the row is blank, and the {} weights are too few for the {} {}; write 0 "
                         "in it, or remove it",
                         rows, count, count == vertices ? "vertices" : "faces");
  }
}

}  // namespace

PointList ReadPointList(const Source& source, TableReader read, const Request& request) {
  if (FactsOf(request.domain).dimension == 0 &&
      (request.dimension < 1 || request.dimension > kMaxDimension)) {
    throw BadField("dimension", "the dimension is {}, but must be from 1 to {}", request.dimension,
                   kMaxDimension);
  }
  PointColumns columns(source, request);
  Table table = read(
      source,
      {.usual_width = columns.NamesOf(request.coordinates).size(),
       .max_rows = source.options().max_points,
       .knows = [&](auto name) { return IsWeightName(name) || columns.IsCoordinateName(name); },
       .pick = [&](ColumnNames header, size_t width) { return columns.Pick(header, width); },
       .others = source.options().other_columns});
  if (columns.in_degrees()) DegreesToDirections(source, table);

  const Coordinates coordinates = CoordinatesIn(source, table, request, columns);
  const size_t given = columns.NamesOf(coordinates).size();
  PointList list = {.name = source.name(),
                    .width = columns.NamesOf(Coordinates::kStandard).size(),
                    .lines = std::move(table.lines),
                    .columns = AsColumns(std::move(table.others))};
  if (coordinates == Coordinates::kStandard && table.width == given) {
    list.coordinates = std::move(table.values);
    return list;
  }
  list.coordinates.resize(table.size() * list.width);
  for (size_t i = 0; i < table.size(); ++i) {
    source.Poll(i);
    const auto row = std::span(table.values).subspan(i * table.width, table.width);
    const auto point = std::span(list.coordinates).subspan(i * list.width, list.width);
    if (const std::string_view fault = FaultOf(coordinates, row.first(given)); !fault.empty()) {
      throw BadInput("{}: {}", PlaceOf(list.name, list.lines, i), fault);
    }
    ToStandard(coordinates, row.first(given), point);
    if (table.width > given) list.weights.push_back(row.back());
  }
  return list;
}

Weights ReadWeightList(const Source& source, TableReader read, const Request& request) {
  const auto pick = [&](ColumnNames header, size_t width) -> std::vector<size_t> {
    if (width == 1) return {0};
    if (const std::optional<size_t> column = WeightColumn(source, header)) return {*column};
    throw source.Fault(
        "the rows have {} columns, but the density of a mesh is one weight a row; keep one column, "
        "or name it \"weight\" in a header",
        width);
  };
  Table table = read(
      source,
      {.usual_width = 1, .max_rows = source.max_vertices(), .knows = IsWeightName, .pick = pick});
  CheckBlanks(source, table, request);
  return {source.name(), std::move(table.values), std::move(table.lines), source.options().site};
}

}  // namespace nesots
