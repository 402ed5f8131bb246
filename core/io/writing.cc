#include "core/io/writing.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <ostream>
#include <utility>

#include "core/base/parallel.h"
#include "core/columns/coordinates.h"
#include "core/io/color.h"

namespace nesots {
namespace {

// Of the room for one task's rows, and the tasks between two writes. Together they stay in cache.
constexpr size_t kBlockBytes = size_t{1} << 17;
constexpr size_t kBlocks = 16;

struct RowBlock {
  std::unique_ptr<char[]> bytes;
  size_t size = 0;
};

// Where the rotations of the samples take +Z, if their coordinates are rotations.
bool TurnZAxis(const Samples& samples, std::array<Column, 3>& place) {
  const std::string& first = samples.columns.front().name;
  if (first != "qx" && first != "qw" && first != "m00") return false;
  const Coordinates system = first == "m00" ? Coordinates::kMatrix : Coordinates::kStandard;
  std::vector<const std::vector<double>*> columns;
  for (const std::string& name : CoordinateNames(Domain::kRotations, 3, system)) {
    columns.push_back(samples.FindReals(name));
    if (columns.back() == nullptr) return false;
  }
  if (columns.size() > samples.coordinate_columns) return false;
  for (size_t row = 0; row < samples.size(); ++row) {
    Matrix3 matrix = {};
    for (size_t k = 0; k < columns.size(); ++k) matrix[k] = (*columns[k])[row];
    if (system != Coordinates::kMatrix) {
      matrix = MatrixOf({matrix[0], matrix[1], matrix[2], matrix[3]});
    }
    for (size_t axis = 0; axis < 3; ++axis) {
      std::get<std::vector<double>>(place[axis].values).push_back(matrix[3 * axis + 2]);
    }
  }
  return true;
}

}  // namespace

// While one batch of blocks is made, a task beside them writes the batch before.
void WriteRows(size_t count, size_t numbers, const PutRow& put, std::ostream& out) {
  const size_t row_room = (numbers + 1) * kNumberRoom;
  const size_t block_rows = kBlockBytes / row_room + 1;
  std::array<RowBlock, kBlocks> making;
  std::array<RowBlock, kBlocks> made;
  const auto write = [&] {
    for (RowBlock& block : made) {
      if (block.size > 0) out.write(block.bytes.get(), std::exchange(block.size, 0));
    }
  };
  const auto make = [&](RowBlock& block, size_t begin, size_t end) {
    if (!block.bytes) block.bytes = std::make_unique_for_overwrite<char[]>(block_rows * row_room);
    char* at = block.bytes.get();
    for (size_t row = begin; row < end; ++row) at = put(row, at);
    block.size = at - block.bytes.get();
  };
  for (size_t first = 0; first < count && out; first += block_rows * kBlocks) {
    const size_t blocks = std::min((count - first - 1) / block_rows + 1, kBlocks);
    ParallelFor(blocks + 1, 1, [&](size_t task) {
      if (task == 0) return write();
      const size_t begin = first + (task - 1) * block_rows;
      make(making[task - 1], begin, std::min(begin + block_rows, count));
    });
    std::swap(making, made);
  }
  write();
}

char* PutText(const Group& columns, size_t row, std::string_view separator, char* at) {
  for (size_t k = 0; k < columns.size(); ++k) {
    if (k > 0) at = Put(separator, at);
    at = std::visit([&](auto& values) { return PutNumber(values[row], at); }, columns[k]->values);
  }
  return at;
}

void WriteBinaryRows(size_t count, const Group& columns, const Group& color, std::ostream& out) {
  size_t row_bytes = color.size();
  for (const Column* column : columns) {
    row_bytes += std::visit([](const auto& values) { return sizeof(values[0]); }, column->values);
  }
  const size_t block_rows = std::min(2 * kBlockBytes / row_bytes + 1, count);
  const auto block = std::make_unique_for_overwrite<char[]>(block_rows * row_bytes);
  for (size_t first = 0; first < count && out; first += block_rows) {
    const size_t rows = std::min(block_rows, count - first);
    char* at = block.get();
    const auto put = [&]<typename Value>(const std::vector<Value>& values) {
      char* to = std::exchange(at, at + sizeof(Value));
      const size_t step = row_bytes;
      for (const Value& value : std::span(values).subspan(first, rows)) {
        std::memcpy(std::exchange(to, to + step), &value, sizeof(Value));
      }
    };
    for (const Column* column : columns) std::visit(put, column->values);
    for (size_t k = 0; k < color.size(); ++k) {
      for (size_t row = 0; row < rows; ++row) {
        at[row * row_bytes + k] = static_cast<char>(SrgbByte(RealAt(color[k], first + row)));
      }
    }
    out.write(block.get(), static_cast<std::streamsize>(rows * row_bytes));
  }
}

Group FirstColumns(const Samples& samples, size_t count) {
  Group columns(count);
  for (size_t k = 0; k < count; ++k) columns[k] = &samples.columns[k];
  return columns;
}

Scene::Scene(const Samples& samples)
    : samples_(samples),
      on_mesh_(samples.FindIndices("face") != nullptr),
      lights_(!on_mesh_ && samples.FindIndices("index") == nullptr &&
              samples.FindReals("u") != nullptr),
      place_(3) {
  FindPlace();
  for (const Column& column : samples.columns) {
    if (column.name != "x" && column.name != "y" && column.name != "z") rest_.push_back(&column);
  }
}

void Scene::FindPlace() {
  made_ = {};
  const bool turned = TurnZAxis(samples_, made_);
  for (size_t axis = 0; axis < 3; ++axis) {
    const bool given = !turned && axis < samples_.coordinate_columns;
    if (!given && !turned) made_[axis].values = std::vector<double>(size());
    place_[axis] = given ? &samples_.columns[axis] : &made_[axis];
  }
}

void Scene::ForEachPiece(const WholeTable& table, const Group& wanted,
                         const std::function<void()>& visit) {
  table.for_each_piece(wanted, [&] {
    FindPlace();
    visit();
  });
}

Group Scene::Find(std::initializer_list<std::string_view> names) const {
  Group group;
  for (const std::string_view name : names) {
    const auto column = std::ranges::find(rest_, name, &Column::name);
    if (column == rest_.end()) return {};
    group.push_back(*column);
  }
  return group;
}

Group Scene::Take(std::initializer_list<std::string_view> names) {
  Group group = Find(names);
  for (const Column* column : group) std::erase(rest_, column);
  return group;
}

Group Scene::FindColor() const { return lights_ ? Group() : Find({"r", "g", "b"}); }

}  // namespace nesots
