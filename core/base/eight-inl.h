// Vectors of eight floats. AVX2 and AVX-512 then run the same operations, and so give the same
// bits. Include it after hwy/highway.h, in a file that Highway compiles once for each target.
#if defined(NESOTS_CORE_BASE_EIGHT_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NESOTS_CORE_BASE_EIGHT_INL_H_
#undef NESOTS_CORE_BASE_EIGHT_INL_H_
#else
#define NESOTS_CORE_BASE_EIGHT_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace nesots::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<float, 8> kTag;
using Vector = hn::Vec<decltype(kTag)>;
inline constexpr size_t kStride = hn::MaxLanes(kTag);  // Below eight only without AVX2.

HWY_INLINE Vector All(float value) { return hn::Set(kTag, value); }
HWY_INLINE Vector At(const float* values) { return hn::LoadU(kTag, values); }
HWY_INLINE float SumOf(Vector vector) { return GetLane(SumOfLanes(kTag, vector)); }

template <typename Mask>
HWY_INLINE unsigned BitsOf(Mask mask) {
  std::array<uint8_t, 8> bits;
  StoreMaskBits(kTag, mask, bits.data());
  return bits[0];
}

// For each set of lanes, their numbers and then zeros.
alignas(32) inline constexpr auto kLanesOf = [] {
  std::array<std::array<int32_t, 8>, 256> table = {};
  for (int bits = 0; bits < 256; ++bits) {
    for (int lane = 0, count = 0; lane < 8; ++lane) {
      if ((bits >> lane & 1) != 0) table[bits][count++] = lane;
    }
  }
  return table;
}();

// Moves some lanes of vectors to the front. On AVX2, Highway's `Compress` takes ten times as long.
class Keeper {
 public:
  HWY_INLINE explicit Keeper(unsigned bits)
      : lanes_(SetTableIndices(kTag, kLanesOf[bits].data())) {}

  // Overwrites a whole vector.
  HWY_INLINE void Store(Vector values, float* to) const {
    StoreU(TableLookupLanes(values, lanes_), kTag, to);
  }

 private:
  decltype(SetTableIndices(kTag, kLanesOf[0].data())) lanes_;
};

}  // namespace nesots::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
