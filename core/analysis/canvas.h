#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "nesots/data.h"

namespace nesots {

// sRGB, from 0 to 1.
using Colour = Vec3;

// A picture with a depth buffer and smooth edges. A place is x to the right and y down, in pixels,
// and z towards the viewer.
class Canvas {
 public:
  Canvas(size_t width, size_t height);

  // Sets each place to `colour(x, y)`, behind everything else.
  void Paint(const std::function<Colour(double, double)>& colour);

  // Only between two values of x.
  void Triangle(const std::array<Vec3, 3>& corners, const Colour& colour, double from, double to);

  // A disc that is drawn whole if its centre is at most `slack` behind the triangles there.
  void Dot(const Vec3& centre, double radius, const Colour& colour, double slack = 0);

  [[nodiscard]] std::string Png() const;

 private:
  struct Cell {
    std::array<float, 3> colour;
    float depth;
  };

  // Calls `visit(cell, x, y)` for the cells whose centres lie in a box.
  template <typename Visit>
  void ForCells(double left, double top, double right, double bottom, const Visit& visit);

  size_t columns_;
  size_t rows_;
  std::vector<Cell> cells_;
};

}  // namespace nesots
