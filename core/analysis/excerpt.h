// Previews and reports of a table of any size.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "nesots/analysis.h"

namespace nesots {

// What a preview and a report need of a table that comes in pieces. That is the whole table, up to
// `kMostRows`. Of a larger one it is a share of the rows to draw, and a patch to measure.
class Excerpt {
 public:
  static constexpr size_t kMostRows = 1 << 20;
  static constexpr size_t kPatchRows = 1 << 17;

  explicit Excerpt(const Request& request);

  // The next rows. Every piece has the columns of the first.
  void Add(const Samples& rows);

  // For a part or a window: the count of the whole set, which decides the spacing.
  void SetCount(size_t count) { set_count_ = count; }

  [[nodiscard]] size_t rows() const { return rows_; }
  [[nodiscard]] size_t set_count() const { return std::max(set_count_, rows_); }

  // One row at random of every `step`.
  [[nodiscard]] const Samples& share() const { return share_; }
  [[nodiscard]] size_t step() const { return step_; }

  // If `step` is above 1: the `kPatchRows` samples nearest to one of them, the nearest first.
  [[nodiscard]] Samples Patch() const;

  // If `step` is above 1: tells a reader what was left out.
  [[nodiscard]] std::string Note() const;

 private:
  void AddToPatch(const Samples& rows, size_t begin, size_t end);
  [[nodiscard]] std::vector<size_t> Nearest() const;

  std::vector<std::string> coordinates_;
  bool opposites_are_equal_;
  size_t rows_ = 0;
  size_t set_count_ = 0;
  size_t step_ = 1;
  Samples share_;

  std::vector<double> centre_;
  Samples patch_;
  std::vector<double> squares_;  // Of the distance from the centre, for each row of `patch_`.
  double limit_ = INFINITY;      // No row with a larger square is among the nearest.
};

[[nodiscard]] std::string DrawPreview(const Request& request, const Excerpt& excerpt,
                                      const Observer& observer);

// The samples of `result` are ignored.
[[nodiscard]] Report MakeReport(const Request& request, const Excerpt& excerpt,
                                const Result& result, const Observer& observer);

// Of the request's whole result.
[[nodiscard]] Excerpt ExcerptOf(const Request& request, const Samples& samples);

}  // namespace nesots
