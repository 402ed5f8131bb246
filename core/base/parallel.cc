#include "core/base/parallel.h"

#include <tbb/parallel_for.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <utility>

#include "core/base/errors.h"

namespace nesots {
namespace {

// The stop token of the job that this thread is working for, if any.
thread_local const std::stop_token* current_stop = nullptr;

class WorkingFor {
 public:
  explicit WorkingFor(const std::stop_token* stop) : outer_(std::exchange(current_stop, stop)) {}
  WorkingFor(const WorkingFor&) = delete;
  WorkingFor& operator=(const WorkingFor&) = delete;
  ~WorkingFor() { current_stop = outer_; }

 private:
  const std::stop_token* outer_;
};

}  // namespace

void ThrowIfStopRequested() {
  if (current_stop != nullptr && current_stop->stop_requested()) throw Cancelled();
}

void ParallelBlocks(size_t count, size_t block, const std::function<void(size_t, size_t)>& body) {
  const size_t blocks = (count + block - 1) / block;
  const auto run = [&, stop = current_stop](size_t index) {
    const WorkingFor job(stop);
    ThrowIfStopRequested();
    body(index * block, std::min(count, (index + 1) * block));
  };
  if (blocks == 1) {
    run(0);
    return;
  }
  // While it waits, an isolated thread takes no task of an outer loop or of another job. An own
  // context keeps an exception elsewhere from ending this loop early and silently.
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(size_t{0}, blocks, run, context);
  });
}

size_t ThreadCount() { return tbb::this_task_arena::max_concurrency(); }

void ParallelInOrder(const std::function<Task()>& next) {
  const auto take = [&](tbb::flow_control& flow) {
    Task task = next();
    if (!task) flow.stop();
    return task;
  };
  const auto run = [stop = current_stop](const auto& step) {
    const WorkingFor job(stop);
    ThrowIfStopRequested();
    return step();
  };
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_pipeline(
        ThreadCount() + 2,
        tbb::make_filter<void, Task>(tbb::filter_mode::serial_in_order, take) &
            tbb::make_filter<Task, Finish>(tbb::filter_mode::parallel, run) &
            tbb::make_filter<Finish, void>(tbb::filter_mode::serial_in_order, run),
        context);
  });
}

void WithThreads(int threads, const std::function<void()>& work, const std::stop_token& stop) {
  const auto run = [&] {
    const WorkingFor job(&stop);
    work();
  };
  if (threads == 0 || threads >= tbb::this_task_arena::max_concurrency()) {
    run();
  } else {
    tbb::task_arena(threads).execute(run);
  }
}

}  // namespace nesots
