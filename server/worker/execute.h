#pragma once

#include <functional>
#include <memory>

#include "nesots/sample.h"
#include "server/base/limits.h"
#include "server/store/store.h"

namespace nesots::server {

// What a job has to work with.
struct Workshop {
  Store& store;  // Only to read.
  const Limits& limits;
  int threads = 1;
  // Says how much memory the job is about to need in all. It throws if the job cannot have it here.
  std::function<void(uint64_t bytes)> reserve;
  std::function<std::unique_ptr<BlobWriter>()> new_blob;
};

// Brings `progress` up to date.
void NoteProgress(const ProgressUpdate& update, v1::Progress& progress);

// Does the work of a job and writes its results as drafts. Throws `ServiceError` or `Error`.
[[nodiscard]] Outcome Execute(const Workshop& workshop, const Claim& claim,
                              const Observer& observer);

}  // namespace nesots::server
