// All of it saves page faults, which in a virtual machine can cost as much as the sampling itself.
// Most distributions grant huge pages only on request. docs/architecture.md has the gains.
#include "server/allocator.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <thread>

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

namespace {
constexpr size_t kHugePage = size_t{2} << 20;
}  // namespace

// Large arrays get mappings of their own, outside the heap.
void* operator new(size_t size) {
  void* memory = nullptr;
  if (size < kHugePage) {
    memory = std::malloc(size == 0 ? 1 : size);
  } else if (posix_memalign(&memory, kHugePage, size) == 0) {
    madvise(memory, size, MADV_HUGEPAGE);  // Only a hint, so a refusal is harmless.
  }
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t /*size*/) noexcept { std::free(memory); }

namespace nesots::server {

// By default each thread starts its own arena, and freed memory goes back to the system.
void TuneHeapForOneJob() {
  constexpr int kHeapBytes = 128 << 20;  // Address space; a page costs memory only once it is used.
  mallopt(M_ARENA_MAX, std::max(1U, std::thread::hardware_concurrency() / 4));
  mallopt(M_MMAP_THRESHOLD, kHeapBytes / 4);
  mallopt(M_TRIM_THRESHOLD, 2 * kHeapBytes);
  mallopt(M_TOP_PAD, kHeapBytes);

  // Allocating the stretch up to the next huge page also makes the heap grow by its padding.
  char* const old_end = static_cast<char*>(sbrk(0));
  const uintptr_t gap = 2 * kHugePage - reinterpret_cast<uintptr_t>(old_end) % kHugePage;
  [[maybe_unused]] static void* volatile skipped = std::malloc(gap);
  char* const first = old_end + gap - kHugePage;
  char* const end = static_cast<char*>(sbrk(0));
  if (first < end) madvise(first, end - first, MADV_HUGEPAGE);
}

// A stream takes and frees several buffers of a MiB for each batch. Left to itself, malloc returns
// them to the kernel every time, and faulting them in again is most of the cost of streaming.
void TuneHeapForStreams() {
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
}

}  // namespace nesots::server

#else

namespace nesots::server {

void TuneHeapForOneJob() {}
void TuneHeapForStreams() {}

}  // namespace nesots::server

#endif
