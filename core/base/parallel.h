// Loops on TBB's threads, behind a header that is cheap to include.
#pragma once

#include <cstddef>
#include <functional>
#include <stop_token>

namespace nesots {

// Calls `body(begin, end)` for [0, block), [block, 2 block) and so on up to `count`. The blocks do
// not depend on the thread count, so sums kept by block and added in order are reproducible.
void ParallelBlocks(size_t count, size_t block, const std::function<void(size_t, size_t)>& body);

// Calls `body(i)` for each i below `count`, `block` of them in a task.
template <typename Body>
void ParallelFor(size_t count, size_t block, const Body& body) {
  ParallelBlocks(count, block, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) body(i);
  });
}

// A task does its work on any thread, and returns what is then left to do in its turn.
using Finish = std::function<void()>;
using Task = std::function<Finish()>;

// Runs the tasks that `next` gives, until it gives an empty one, and finishes them one at a time in
// their order. Only a few more than there are threads are under way at once.
void ParallelInOrder(const std::function<Task()>& next);

// The threads that loops may use here.
[[nodiscard]] size_t ThreadCount();

// For a long serial loop: throws `Error` if the job that this thread works for is to stop.
void ThrowIfStopRequested();

// Runs `work` so that its loops use at most `threads` threads; zero sets no limit. Once `stop`
// is requested, each of those loops throws `Error` before its next block.
void WithThreads(int threads, const std::function<void()>& work, const std::stop_token& stop = {});

}  // namespace nesots
