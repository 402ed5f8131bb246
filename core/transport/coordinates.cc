#include "core/transport/coordinates.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "nesots/request.h"

namespace nesots {

Frame::Frame(const Space& space, const WeightedPoints& target) : space_(space) {
  if (space.curvature() > 0) return;
  centre_.resize(space.width());
  for (size_t i = 0; i < target.points.size(); ++i) {
    for (size_t k = 0; k < centre_.size(); ++k)
      centre_[k] += target.masses[i] * target.points[i][k];
  }
  if (space.curvature() < 0) {
    const double length = std::sqrt(std::max(-space.Dot(centre_, centre_), 1.0));
    for (double& coordinate : centre_) coordinate /= length;
    space.Normalize(centre_);
  }
}

Axes Frame::Enter(const PointSet& points) const {
  Axes axes(points.size(), space_.dimension + 1);
  std::array<double, kMaxDimension + 1> local;
  local.fill(1);
  for (size_t i = 0; i < Padded(points.size()); ++i) {
    std::ranges::copy(points[i < points.size() ? i : 0], local.begin());
    Translate(-1, std::span(local).first(points.width()));
    for (size_t k = 0; k < axes.width(); ++k) axes[k][i] = static_cast<float>(local[k]);
  }
  return axes;
}

void Frame::Leave(const Axes& axes, size_t index, std::span<double> point) const {
  for (size_t k = 0; k < point.size(); ++k) point[k] = axes[k][index];
  space_.Normalize(point);
  Translate(1, point);
}

void Frame::Translate(double sign, std::span<double> point) const {
  if (centre_.empty()) return;
  double along = sign;
  if (space_.curvature() < 0) {
    double dot = 0;
    for (int k = 0; k < space_.dimension; ++k) dot += centre_[k] * point[k];
    along = dot / (1 + centre_.back()) + sign * point.back();
  }
  for (int k = 0; k < space_.dimension; ++k) point[k] += along * centre_[k];
  if (space_.curvature() < 0 || sign > 0) space_.Normalize(point);
}

}  // namespace nesots
