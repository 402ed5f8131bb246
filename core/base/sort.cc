#include "core/base/sort.h"

#include <hwy/contrib/sort/vqsort.h>

namespace nesots {
namespace {

// A sorter owns nothing but a little scratch memory.
const hwy::Sorter& ThreadSorter() {
  thread_local const hwy::Sorter sorter;
  return sorter;
}

}  // namespace

void SortKeys(std::span<float> keys) {
  ThreadSorter()(keys.data(), keys.size(), hwy::SortAscending());
}

void SortKeys(std::span<uint32_t> keys) {
  ThreadSorter()(keys.data(), keys.size(), hwy::SortAscending());
}

void SortKeys(std::span<uint64_t> keys) {
  ThreadSorter()(keys.data(), keys.size(), hwy::SortAscending());
}

}  // namespace nesots
