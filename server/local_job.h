#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/analysis/excerpt.h"
#include "nesots/sample.h"
#include "nesots/v1/service.pb.h"

namespace nesots::server {

// One sampling job in the caller's process. It has a server's checks, readers and errors, but no
// store and no limits but the sampler's own: the rows go straight to a sink. Throws `ServiceError`.
class LocalJob {
 public:
  struct Options {
    bool digests = false;   // Without it, `job` lacks the true SHA-256 of files and samples.
    bool analysis = false;  // Keeps what `Preview` and `MakeReport` need.
    Observer observer;
  };

  explicit LocalJob(Options options) : options_(std::move(options)) {}

  // Returns the name by which a spec refers to the file, once.
  [[nodiscard]] v1::Asset AddFile(const std::string& name, std::string bytes);

  // Call it once. It returns the hull, if the spec asks for one. What `sink` throws passes as it
  // is.
  std::vector<Triangle> Run(const v1::SubmitJobRequest& submission, const RowSink& sink);

  // These are for after `Run`.
  [[nodiscard]] const v1::Job& job() const { return job_; }
  [[nodiscard]] const Excerpt& excerpt() const { return excerpt_.value(); }
  [[nodiscard]] std::string Preview();
  [[nodiscard]] Report MakeReport();

 private:
  void Sample(const v1::SampleSpec& spec, const Observer& observer, const RowSink& sink);

  // Runs work on the threads that the process may use, and within the job's time limit.
  void Attempt(const std::function<void(const Observer&)>& work) const;

  Options options_;
  std::multimap<std::string, std::string> files_;  // By digest.
  v1::Job job_;
  Request request_;
  Result result_;
  std::optional<Excerpt> excerpt_;
};

}  // namespace nesots::server
