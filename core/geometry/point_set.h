#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace nesots {

// Points of a model space in its standard coordinates, point after point.
class PointSet {
 public:
  PointSet() = default;
  PointSet(size_t size, size_t width) : width_(width), coordinates_(size * width) {}

  [[nodiscard]] size_t size() const { return coordinates_.size() / width_; }
  [[nodiscard]] size_t width() const { return width_; }
  [[nodiscard]] std::span<const double> coordinates() const { return coordinates_; }

  std::span<double> operator[](size_t i) { return {&coordinates_[i * width_], width_}; }
  std::span<const double> operator[](size_t i) const { return {&coordinates_[i * width_], width_}; }

  // Takes one point, or the coordinates of several.
  void Append(std::span<const double> points) {
    coordinates_.insert(coordinates_.end(), points.begin(), points.end());
  }

  // These points, in this order.
  [[nodiscard]] PointSet Only(std::span<const uint32_t> indices) const {
    PointSet chosen(0, width_);
    chosen.coordinates_.reserve(indices.size() * width_);
    for (const uint32_t i : indices) chosen.Append((*this)[i]);
    return chosen;
  }

  bool operator==(const PointSet&) const = default;

 private:
  size_t width_ = 1;
  std::vector<double> coordinates_;
};

// A discrete measure. The masses are positive and sum to one.
struct WeightedPoints {
  PointSet points;
  std::vector<double> masses;
};

}  // namespace nesots
