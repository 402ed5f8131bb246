#pragma once

#include <array>
#include <string_view>

#include "nesots/data.h"
#include "nesots/request.h"

namespace nesots {

inline constexpr int kFirstTile = 1001;
inline constexpr int kTilesARow = 10;

// Throws `Error` unless the image has width x height pixels, all finite and not negative.
void CheckImage(const Image& image, const char* field = "density");

// The same for each of its pictures, whose numbers must be those of UDIM tiles.
void CheckTexture(const Texture& texture, const char* field);

// What messages call a texture: the name of its first picture.
[[nodiscard]] std::string_view NameOf(const Texture& texture);

// The picture that covers the unit square with this lowest corner, or null.
[[nodiscard]] const Image* TileAt(const Texture& texture, double u, double v);

[[nodiscard]] std::array<float, 3> TexelAt(const Texture& texture, double u, double v);

}  // namespace nesots
