// Servers cache results under `kEngineVersion`, so samples must not change without it.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <bit>
#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

#include "nesots/sample.h"
#include "tests/core/support/meshes.h"
#include "tests/core/support/targets.h"

namespace nesots {
namespace {

// Between them they run every method and every kind of domain.
std::vector<Request> Requests() {
  return {
      {.count = 300},
      {.density = SunAndSky(64), .count = 300},
      {.domain = Domain::kRotations, .count = 300, .pattern = Pattern::kPacked},
      {.domain = Domain::kHyperbolic, .count = 300, .method = Method::kSliced},
      {.domain = Domain::kMesh, .mesh = LimbsMesh(), .count = 300, .progressive = true},
      {.domain = Domain::kMesh, .mesh = TorusMesh(), .count = 300, .method = Method::kSliced},
      {.domain = Domain::kMesh, .mesh = GridMesh(), .min_distance = 0.05, .classes = {1, 2}},
      {.domain = Domain::kBox, .count = 300, .quality = Quality::kBest, .periodic = true},
      {.domain = Domain::kBox, .dimension = 5, .count = 300, .quality = Quality::kFast},
      {.domain = Domain::kVolume, .mesh = TorusMesh(), .count = 300},
      {.domain = Domain::kCloud,
       .count = 300,
       .cloud = ListOf(Cluster({Geometry::kSphere, 2}, 5000, 0.5, 1))},
  };
}

uint64_t DigestOfAll() {
  uint64_t digest = 0;
  const auto add = [&](const auto& values) {
    for (const double value : values) {
      digest = std::rotl(digest ^ std::bit_cast<uint64_t>(value), 29) * 0x9E3779B97F4A7C15;
    }
  };
  for (const Request& request : Requests()) {
    const Result result = Sample(request);
    for (const Column& column : result.samples.columns) std::visit(add, column.values);
  }
  return digest;
}

TEST(EngineVersion, ChangesWheneverTheSamplesDo) {
  if ((hwy::SupportedTargets() & HWY_AVX2) == 0) GTEST_SKIP() << "scalar kernels round otherwise";
  // On Debian 12. If this fails, raise `kEngineVersion` and give it the new digest here.
  const std::map<std::string_view, uint64_t> digests = {{"3", 3764649536975793462U}};
  ASSERT_TRUE(digests.contains(kEngineVersion));
  EXPECT_EQ(DigestOfAll(), digests.at(kEngineVersion));
}

}  // namespace
}  // namespace nesots
