#include "tests/server/support/helpers.h"

#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "nesots/sample.h"
#include "server/base/service_error.h"

namespace nesots::testing {

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(90);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

std::string ReadText(const std::filesystem::path& file) {
  return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
}

std::vector<pid_t> ChildrenOf(pid_t parent) {
  std::vector<pid_t> children;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    const std::string name = entry.path().filename();
    if (name.find_first_not_of("0123456789") != std::string::npos) continue;
    const std::string line = "\nPPid:\t" + std::to_string(parent) + "\n";
    if (ReadText(entry.path() / "status").find(line) != std::string::npos)
      children.push_back(std::stoi(name));
  }
  return children;
}

pid_t ProcessOfJob(pid_t server, const std::string& job_id) {
  constexpr size_t kNameBytes = 15;
  for (const pid_t child : ChildrenOf(server)) {
    if (ReadText("/proc/" + std::to_string(child) + "/comm") == job_id.substr(0, kNameBytes) + "\n")
      return child;
  }
  return 0;
}

std::vector<LogLine> ReadLog(const std::filesystem::path& file) {
  std::vector<LogLine> lines;
  std::ifstream in(file);
  for (std::string text; std::getline(in, text) && !in.eof();) {
    const nlohmann::json object = nlohmann::json::parse(text);
    LogLine& line = lines.emplace_back();
    for (const auto& [name, value] : object.items()) {
      line[name] = value.is_string() ? value.get<std::string>() : value.dump();
    }
  }
  return lines;
}

v1::JobSpec SphereSpec(uint64_t count, uint64_t seed, int iterations) {
  v1::JobSpec spec;
  v1::SampleSpec& sample = *spec.mutable_sample();
  sample.set_domain(v1::DOMAIN_SPHERE);
  sample.set_count(count);
  sample.set_seed(seed);
  sample.set_method(v1::METHOD_SLICED);
  sample.mutable_sliced()->set_iterations(iterations);
  return spec;
}

Samples SampleDirectly(const v1::JobSpec& sphere_spec) {
  const v1::SampleSpec& spec = sphere_spec.sample();
  return Sample({.count = spec.count(),
                 .method = Method::kSliced,
                 .sliced = {.iterations = spec.sliced().iterations()},
                 .seed = spec.seed(),
                 .threads = 1})
      .samples;
}

v1::JobSpec EndlessSpec(uint64_t seed) { return SphereSpec(20'000, seed, 1'000'000); }

v1::JobSpec MeshSpec(const v1::Asset& mesh, uint64_t count) {
  v1::JobSpec spec;
  spec.mutable_sample()->set_domain(v1::DOMAIN_MESH);
  spec.mutable_sample()->set_count(count);
  *spec.mutable_sample()->mutable_mesh()->mutable_file() = mesh;
  return spec;
}

Samples ToCore(const client::Samples& samples) {
  Samples converted = {.coordinate_columns = samples.coordinate_columns};
  for (const auto& [name, values] : samples.columns) converted.columns.push_back({name, values});
  return converted;
}

v1::ErrorReason ReasonOf(const std::function<void()>& action) {
  try {
    action();
  } catch (const client::Error& error) {
    return error.reason();
  } catch (const server::ServiceError& error) {
    return error.reason();
  }
  return v1::ERROR_REASON_UNSPECIFIED;
}

bool Reaches(const client::Client& client, const std::string& id, v1::JobState state) {
  return Eventually([&] { return client.Get(id).state() == state; });
}

}  // namespace nesots::testing
