#include "core/measure/image.h"

#include <algorithm>
#include <cmath>

#include "core/base/errors.h"

namespace nesots {

void CheckImage(const Image& image, const char* field) {
  const size_t count = image.pixels.size();
  if (count == 0 || image.width == 0 || count % image.width != 0 ||
      count / image.width != image.height) {
    throw BadField(field, "{}: a picture of {} x {} cannot have {} pixels", image.name, image.width,
                   image.height, count);
  }
  for (size_t i = 0; i < count; ++i) {
    for (const float channel : image.pixels[i]) {
      if (channel >= 0 && std::isfinite(channel)) continue;
      throw BadField(field, "{}: the pixel in column {}, row {} is {}", image.name, i % image.width,
                     i / image.width, channel);
    }
  }
}

void CheckTexture(const Texture& texture, const char* field) {
  constexpr int kLastTile = 2000;
  if (texture.tiles.empty()) CheckImage(texture.image, field);
  for (const auto& [number, image] : texture.tiles) {
    if (number < kFirstTile || number > kLastTile) {
      throw BadField(field, "{} is tile {}, but UDIM tiles run from {} to {}", image.name, number,
                     kFirstTile, kLastTile);
    }
    CheckImage(image, field);
  }
}

std::string_view NameOf(const Texture& texture) {
  return texture.tiles.empty() ? texture.image.name : texture.tiles.begin()->second.name;
}

const Image* TileAt(const Texture& texture, double u, double v) {
  if (texture.tiles.empty()) return &texture.image;
  if (u < 0 || u >= kTilesARow || v < 0) return nullptr;
  const auto tile = texture.tiles.find(kFirstTile + static_cast<int>(u + kTilesARow * v));
  return tile == texture.tiles.end() ? nullptr : &tile->second;
}

std::array<float, 3> TexelAt(const Texture& texture, double u, double v) {
  const Image* image = TileAt(texture, std::floor(u), std::floor(v));
  if (image == nullptr) return {};
  const auto texel = [](double place, size_t size) {
    const double within = place - std::floor(place);
    return std::min(static_cast<size_t>(within * static_cast<double>(size)), size - 1);
  };
  const size_t row = image->height - 1 - texel(v, image->height);
  return image->pixels[row * image->width + texel(u, image->width)];
}

}  // namespace nesots
