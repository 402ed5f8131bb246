// The JSON of a .gltf or .glb file, and the arrays of numbers that it describes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/binary.h"
#include "core/io/source.h"

namespace nesots {

// Members throw `Error`, or `Json::exception` for a missing key or a value of the wrong type.
class GltfDocument {
 public:
  using Json = nlohmann::json;

  explicit GltfDocument(const Source& source);

  [[nodiscard]] const Json& root() const { return root_; }

  // The entry `index` of a top-level list, such as "nodes".
  [[nodiscard]] const Json& Item(const char* list, const Json& index) const;

  // The array under `key`, which is empty if there is none.
  [[nodiscard]] const Json& List(const Json& object, const char* key) const;

  // An object's extension of that name, or null; and its name, which may be empty.
  [[nodiscard]] static const Json* Extension(const Json& object, const char* name);
  [[nodiscard]] static std::string_view NameOf(const Json& object);

  // A count or offset. The second form is for one that may be absent.
  [[nodiscard]] uint64_t Whole(const Json& value) const;
  [[nodiscard]] uint64_t Whole(const Json& object, const char* key, uint64_t fallback) const;

  [[nodiscard]] uint64_t CountOf(const Json& accessor) const;

  // The first `width` numbers of each of an accessor's entries, of which there must be `count`.
  [[nodiscard]] std::vector<double> Read(const Json& accessor, size_t count, size_t width);

  // The same for the accessor that `attributes` has under that name, or nothing.
  [[nodiscard]] std::vector<double> Attribute(const Json& attributes, const std::string& name,
                                              size_t count, size_t width);

  // The bytes of a buffer view, unpacked.
  [[nodiscard]] std::string_view View(const Json& index);

  [[nodiscard]] std::vector<std::string> SideFiles() const;

 private:
  // Entries at equal steps in a buffer.
  struct Run {
    const char* first = nullptr;
    size_t stride = 0;
    Scalar type;

    [[nodiscard]] double At(size_t entry, size_t k) const {
      return type.Read(first + entry * stride + k * type.size);
    }
  };

  [[nodiscard]] Scalar TypeOf(const Json& object) const;
  [[nodiscard]] Run RunOf(const Json& object, Scalar type, size_t count, size_t width);
  [[nodiscard]] std::string_view RangeOf(const Json& view, size_t index);
  [[nodiscard]] std::string_view Buffer(const Json& index);
  [[nodiscard]] std::string PathOf(std::string_view uri) const;

  const Source& source_;
  Json root_;
  std::string_view binary_chunk_;
  std::map<uint64_t, std::string> embedded_;
  std::map<uint64_t, std::string> unpacked_;
  size_t unpacked_bytes_ = 0;
};

}  // namespace nesots
