// What to sample, and how. Every member has a usable default but the count.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// The most samples that are held in memory at once, and the most in a set that is made cell by
// cell.
inline constexpr size_t kMaxCount = 100'000'000;
inline constexpr size_t kMaxSetCount = 100'000'000'000'000;
inline constexpr int kMaxDimension = 64;

enum class Domain {
  kSphere,
  kProjective,
  kRotations,
  kHyperbolic,
  kMesh,    // The surface of `Request::mesh`.
  kBox,     // From the origin to `Request::size`.
  kVolume,  // The solid within `Request::mesh`.
  kCloud,   // The rows of `Request::cloud`.
};

enum class Method {
  kAuto,    // The best pipeline for the input.
  kSliced,  // The pipeline of Genest et al. 2024.
};

// How much time `Method::kAuto` spends.
enum class Quality { kFast, kStandard, kBest };

// What `Method::kAuto` aims at.
enum class Pattern {
  kNatural,  // Blue noise without rows.
  kPacked,   // The widest spacing, which tends to a lattice.
};

// The coordinates in which points are read and written.
enum class Coordinates {
  kStandard,  // As in `PointList`.
  kPoincare,  // Hyperbolic space: the Poincaré ball.
  kWxyz,      // Rotations: quaternions with the real part first.
  kMatrix,    // Rotations: 3 x 3 matrices that act on column vectors, row after row.
  kAffine,    // Projective space: the hyperplane a.x + c = 0 as a unit normal a, then c.
};

// Whose rule turns a latitude-longitude picture into directions.
enum class Convention { kOpenExr, kUsdZUp, kBlender, kThreeJs, kPbrt };

// The volume of the domain; in hyperbolic space, of the ball of `Request::radius`.
struct Uniform {};

// Luminance by direction, for the ordinary sphere and the projective plane.
struct EnvironmentMap {
  Image image;
  Convention convention = Convention::kOpenExr;
};

// One weight for each vertex of a mesh, or for each polygon.
struct Weights {
  enum class Site { kByCount, kVertex, kFace };

  std::string name;
  std::vector<double> values;
  std::vector<uint32_t> lines;  // Each value's line in its file, or none.
  Site site = Site::kByCount;
};

// Luminance through the UVs of a mesh, or over a box of dimension 2.
struct Texture {
  Image image;                 // It repeats outside the unit square.
  std::map<int, Image> tiles;  // In its place: pictures by UDIM number. A missing one is black.
};

// One of `Mesh::vertex_properties` or `Mesh::face_properties`.
struct MeshProperty {
  std::string name;
};

// The absolute mean curvature of a mesh.
struct MeanCurvature {};

using Density =
    std::variant<Uniform, PointList, EnvironmentMap, Weights, Texture, MeshProperty, MeanCurvature>;

// How the moves that a batch of slices proposes become one.
enum class Pooling { kAuto, kMean, kMedian };

// The settings of Algorithm 1. Zero picks a value to suit the count and the density.
struct SlicedOptions {
  int iterations = 0;  // K; on meshes of genus 1 and more, for each patch.
  int slices = 0;      // L, the slices of one batch.
  double step = 0;     // The first step, which falls linearly to zero.
  Pooling pooling = Pooling::kAuto;
};

// The settings of Algorithm 3. Zero picks a value to suit the count and the mesh.
struct PatchOptions {
  int patches = 0;    // N.
  double height = 0;  // The height on the hyperboloid at which a patch ends, above 1.
};

// With both of its ends.
struct Interval {
  double min = 0;
  double max = 0;
};

// Points from which samples keep a distance in space.
struct Avoidance {
  PointList points;
  double distance = 0;
};

enum class UpAxis { kY, kZ };

// One of `count` runs of rows of about equal length, from 0.
struct Part {
  size_t index = 0;
  size_t count = 1;
};

// A box along the axes, with its sides. Each corner has a number for each coordinate of the result.
struct Window {
  std::vector<double> low;
  std::vector<double> high;
};

// docs/cli.md says which domains take which members.
struct Request {
  Domain domain = Domain::kSphere;
  int dimension = 2;  // Of the manifold. Rotations, meshes, volumes and clouds ignore it.
  double radius = 1;  // Of the uniform ball in hyperbolic space.
  std::optional<Mesh> mesh;
  Density density;

  // Give one of the two or `per_area`, or only `start`, `keep` or `min_distance`.
  size_t count = 0;
  double spacing = 0;  // The mean distance between neighbours.
  // A job that would make more rows is refused. The whole set may be larger.
  size_t max_count = kMaxSetCount;

  Method method = Method::kAuto;
  Quality quality = Quality::kStandard;
  SlicedOptions sliced;
  PatchOptions patch;
  std::optional<Mesh> sphere_map;  // The faces of `mesh`, laid out on the sphere.
  std::optional<PointList> start;  // Points to refine.
  uint64_t seed = 1;
  int threads = 0;  // At most this many; zero for all. It never changes the result.

  bool progressive = false;  // Order the samples so that every prefix is well spread.
  bool hull = false;         // Also join the samples into triangles: sphere and genus 0 only.
  Coordinates coordinates = Coordinates::kStandard;  // Of the result.

  Pattern pattern = Pattern::kNatural;
  // The columns to make beside the coordinates; all if empty. A name that ends in "?" may be one
  // that the samples lack, and "coordinates" asks for nothing more.
  std::vector<std::string> columns;

  std::vector<double> size;  // The box's sides. If empty they are 1, or have a picture's shape.
  bool periodic = false;     // The box's opposite sides are joined.
  std::optional<PointList> cloud;

  double per_area = 0;      // Samples to a unit of area where the density is 1.
  double min_distance = 0;  // Between any two samples, in space. Alone, as many are made as fit.
  // An earlier result, with the columns that it has. Its samples stay where the density allows.
  std::optional<PointList> keep;

  // Factors of the density.
  bool invert = false;              // One minus a picture, a weight or a property.
  std::vector<std::string> select;  // Only these of `Mesh::selections`.
  bool exposed = false;             // Only what can be seen from outside.
  UpAxis up = UpAxis::kZ;           // Of the scene and of its prototypes.
  std::optional<Interval> slope;    // In degrees from up.
  std::optional<Interval> height;
  std::vector<Avoidance> avoid;

  // What instances need.
  std::vector<double> classes;  // The shares of several kinds, each well spread by itself.
  std::optional<double> align;  // From upright at 0 to the normal at 1, which is the default.
  bool spin = false;            // A random turn about that axis.
  std::optional<Interval> scale;
  std::optional<Texture> color;
  std::vector<std::string> carry;  // Properties of the mesh, and "color" for its colours.

  // These choose rows of the whole set, and never change one. With both, the parts are those of the
  // window.
  std::optional<Part> part;
  std::optional<Window> within;
  bool id = false;  // Adds the column "id", of doubles: each sample's row in the whole set.
};

}  // namespace nesots
