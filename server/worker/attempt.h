#pragma once

#include <stop_token>

#include "server/base/monitor.h"
#include "server/worker/memory.h"
#include "server/worker/worker.h"

namespace nesots::server {

// Sees a claimed job to its end: computes on a new thread, while this one renews the lease, reports
// progress and watches for cancellation and the time limit. A stop request hands the job back, and
// so does a need for more memory than the reservation can have.
void RunAttempt(Store& store, const WorkerOptions& options, Monitor& monitor, const Claim& claim,
                MemoryBudget::Reservation& memory, const std::stop_token& stop);

}  // namespace nesots::server
