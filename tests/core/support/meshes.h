// Generated meshes for tests and benchmarks, and ways to disguise them.
#pragma once

#include <string>

#include "nesots/data.h"

namespace nesots {

// The unit sphere, in 20 * 4^subdivisions triangles.
Mesh SphereMesh(int subdivisions = 3);

// A ring of radius 1 around the z axis with a tube of radius 0.4, in 4 * segments^2 triangles.
Mesh TorusMesh(int segments = 16);

// A rounded slab with `genus` holes in a row, in (28 + 36 * genus) * 4^subdivisions triangles.
Mesh GenusMesh(int genus, int subdivisions = 2);

// The open unit square in the plane z = 0 with UVs equal to x and y, in 2 * cells^2 triangles.
Mesh GridMesh(int cells = 16);

// The same with hills whose sides are up to 40 degrees steep.
Mesh TerrainMesh(int cells);

// Genus 0: a rounded body with six limbs, each `length` times as long as it is thick.
Mesh LimbsMesh(int length = 6, int subdivisions = 2);

// Genus 2: a thin plate with two round holes, made only of needles as CAD programs export them.
Mesh SliverMesh(int segments = 48);

// An open cylinder of radius 1 along the z axis, made of needles as long as it is, which is 4.
Mesh PipeMesh(uint32_t staves);

// Each triangle split into four, `times` times.
Mesh Subdivided(Mesh mesh, int times = 1);

// Scaled about the origin, then moved.
Mesh Transformed(Mesh mesh, double scale, const Vec3& offset = {});

// Both meshes in one, without their UVs.
Mesh Combined(Mesh first, const Mesh& second);

// With three vertices of its own for each triangle, as in an STL file, each off by up to `noise`.
Mesh Unwelded(const Mesh& mesh, double noise = 0);

// With every third triangle wound the other way.
Mesh WithMixedWinding(Mesh mesh);

// Mirrored through itself: x becomes |x|. That is an isometry if no edge crosses the plane x = 0,
// as in `GenusMesh`, `LimbsMesh` and `TorusMesh` with an even number of segments.
Mesh Folded(Mesh mesh);

// The positions and triangles as an OBJ file.
std::string ObjText(const Mesh& mesh);

}  // namespace nesots
