#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace nesots {

template <typename T>
struct Vec4 : std::array<T, 4> {
  template <typename U>
  [[nodiscard]] Vec4<U> As() const {
    const Vec4& a = *this;
    return {
        {static_cast<U>(a[0]), static_cast<U>(a[1]), static_cast<U>(a[2]), static_cast<U>(a[3])}};
  }

  friend Vec4 operator+(const Vec4& a, const Vec4& b) {
    return {{a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]}};
  }
  friend Vec4 operator-(const Vec4& a, const Vec4& b) {
    return {{a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]}};
  }
  friend Vec4 operator*(T s, const Vec4& a) { return {{s * a[0], s * a[1], s * a[2], s * a[3]}}; }
  Vec4& operator+=(const Vec4& other) { return *this = *this + other; }

  friend T Dot(const Vec4& a, const Vec4& b) {
    return (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3]);
  }
  friend T Square(const Vec4& a) { return Dot(a, a); }
  friend T Norm(const Vec4& a) { return std::sqrt(Dot(a, a)); }

  // What is left of `a` without its part along a unit vector.
  friend Vec4 Across(const Vec4& a, const Vec4& unit) { return a - Dot(a, unit) * unit; }

  friend Vec4 Least(const Vec4& a, const Vec4& b) {
    return {
        {std::min(a[0], b[0]), std::min(a[1], b[1]), std::min(a[2], b[2]), std::min(a[3], b[3])}};
  }
  friend Vec4 Most(const Vec4& a, const Vec4& b) {
    return {
        {std::max(a[0], b[0]), std::max(a[1], b[1]), std::max(a[2], b[2]), std::max(a[3], b[3])}};
  }
};

// A box along the axes. It starts empty.
template <typename T>
struct Box4 {
  Vec4<T> low = {{INFINITY, INFINITY, INFINITY, INFINITY}};
  Vec4<T> high = {{-INFINITY, -INFINITY, -INFINITY, -INFINITY}};

  [[nodiscard]] static Box4 Everything() { return {Box4().high, Box4().low}; }

  void Include(const Vec4<T>& point) {
    low = Least(low, point);
    high = Most(high, point);
  }

  void Include(const Vec4<T>& centre, T radius) {
    low = Least(low, centre - Vec4<T>{{radius, radius, radius, radius}});
    high = Most(high, centre + Vec4<T>{{radius, radius, radius, radius}});
  }

  [[nodiscard]] Vec4<T> Centre() const { return T{0.5} * (low + high); }
  [[nodiscard]] Vec4<T> Sides() const { return high - low; }
  [[nodiscard]] T Radius() const { return Norm(Sides()) / 2; }

  [[nodiscard]] bool Holds(const Vec4<T>& point) const {
    return Least(Most(point, low), high) == point;
  }

  [[nodiscard]] T DistanceTo(const Box4& other) const {
    return Norm(Most(Most(low - other.high, other.low - high), Vec4<T>{}));
  }
};

}  // namespace nesots
