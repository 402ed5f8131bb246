// How the two programs take memory. Only they link this: a library must leave that to its host.
#pragma once

namespace nesots::server {

// For a process that runs one job: the heap is on huge pages, and keeps what is freed. Call it
// before any thread starts.
void TuneHeapForOneJob();

// For a server: the buffers of streams are used again, and larger blocks go back to the system.
void TuneHeapForStreams();

}  // namespace nesots::server
