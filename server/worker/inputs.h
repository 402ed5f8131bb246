#pragma once

#include <functional>
#include <stop_token>
#include <string>
#include <vector>

#include "nesots/io.h"
#include "nesots/request.h"
#include "nesots/v1/spec.pb.h"
#include "server/base/limits.h"

namespace nesots::server {

// The members of a request that need no decoding.
[[nodiscard]] Request SettingsOf(const v1::SampleSpec& spec);

// The same with an empty stand-in for each input, which is enough for `ValidateSettings`.
[[nodiscard]] Request OutlineOf(const v1::SampleSpec& spec);

// Where the inputs that a spec names come from.
struct InputSources {
  std::function<std::string(const v1::Asset&)> bytes_of;
  // Calls `visit` with each piece of a job's samples, and at least once.
  std::function<void(const std::string& job_id, const std::function<void(const Samples&)>& visit)>
      rows_of;
};

// Decodes the inputs of a checked spec. Throws `ServiceError`, which names the field.
class InputReader {
 public:
  InputReader(InputSources sources, const Limits& limits, std::stop_token stop,
              std::function<void(size_t pixels)> on_pixels = {});
  InputReader(const InputReader&) = delete;
  InputReader& operator=(const InputReader&) = delete;

  [[nodiscard]] Mesh ToMesh(const std::string& field, const v1::Mesh& mesh);

  // All of the spec but its pose.
  [[nodiscard]] Request ToRequest(const v1::SampleSpec& spec);

  // Those since the last call.
  [[nodiscard]] std::vector<std::string> TakeWarnings();

 private:
  [[nodiscard]] std::string Load(const v1::Asset& asset) const { return sources_.bytes_of(asset); }
  Density ToDensity(const v1::Density& density, const Request& request);
  Texture ToTexture(const v1::Texture& texture, ReadOptions options);
  PointList ToPoints(const std::string& field, const v1::Points& points, const Request& request,
                     bool other_columns = false);
  PointList PointsOfJob(const std::string& id, const Request& request, bool other_columns);

  InputSources sources_;
  size_t max_count_;
  ReadOptions options_;
  std::vector<std::string> warnings_;
};

}  // namespace nesots::server
