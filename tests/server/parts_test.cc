// The parts of the server that work without one running.
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <fstream>
#include <set>

#include "core/request/table.h"
#include "server/base/machine.h"
#include "server/base/service_error.h"
#include "server/base/specs.h"
#include "server/worker/inputs.h"
#include "server/worker/memory.h"
#include "tests/client/support/server_process.h"
#include "tests/server/support/helpers.h"

namespace nesots::server {
namespace {

using ::testing::FieldsAre;

v1::JobSpec SpecOf(const std::string& sample) {
  v1::JobSpec spec;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(sample, spec.mutable_sample()));
  return spec;
}

std::string DigestOf(const std::string& sample) { return CanonicalDigest(SpecOf(sample)); }

TEST(Specs, SpellingsOfOneRequestHaveOneDigest) {
  EXPECT_EQ(
      DigestOf("count: 5"),
      DigestOf("count: 5 dimension: 2 radius: 1 seed: 1 method: METHOD_AUTO sliced {} patch {}"
               "quality: QUALITY_STANDARD coordinates: COORDINATES_STANDARD "
               "density { convention: CONVENTION_OPENEXR }"));
  EXPECT_EQ(
      DigestOf(
          "mesh { file { name: 'a.gltf' } side_files { name: 'x' } side_files { name: 'y' } }"),
      DigestOf(
          "mesh { file { name: 'b.GLTF' } side_files { name: 'y' } side_files { name: 'x' } }"));
}

TEST(Specs, DifferentRequestsHaveDifferentDigests) {
  std::set<std::string> digests;
  for (const char* sample : {"",
                             "seed: 0",
                             "seed: 2",
                             "count: 2",
                             "dimension: 3",
                             "hull: true",
                             "spacing: 0.1",
                             "spacing: 0.10000000000000002",
                             "sliced { slices: 1 }",
                             "sliced { iterations: 1 }",
                             "patch { patches: 1 }",
                             "density { mean_curvature {} }",
                             "density { mesh_property: '' }",
                             "density { weights { values: [1, 23] } }",
                             "density { weights { values: [12, 3] } }",
                             "mesh { file { name: 'a.obj' } }",
                             "mesh { file { name: 'a.ply' } }",
                             "mesh { file { name: 'a.obj' sha256: '1' } }",
                             "pose { file { name: 'a.obj' } }",
                             "mesh { side_files { name: 'a.bin' } }",
                             "mesh { side_files { name: 'b.bin' } }"}) {
    EXPECT_TRUE(digests.insert(DigestOf(sample)).second) << sample;
  }
}

TEST(Specs, EachScatterOptionIsInTheDigest) {
  std::set<std::string> digests;
  for (const char* sample : {"",
                             "pattern: PATTERN_PACKED",
                             "columns: 'pdf'",
                             "size: [1, 2]",
                             "size: [2, 1]",
                             "periodic: true",
                             "per_area: 1",
                             "min_distance: 1",
                             "select: 'a'",
                             "exposed: true",
                             "up: UP_AXIS_Y",
                             "slope {}",
                             "height {}",
                             "height { max: 1 }",
                             "classes: 1",
                             "align: 0",
                             "spin: true",
                             "scale {}",
                             "carry: 'a'",
                             "cloud { job_id: 'a' }",
                             "keep { job_id: 'a' }",
                             "keep { job_id: 'b' }",
                             "avoid { distance: 1 }",
                             "avoid { distance: 1 } avoid {}",
                             "avoid {} avoid { distance: 1 }",
                             "color { tiles { number: 1001 } }",
                             "color { tiles { number: 1002 } }",
                             "density { file {} }",
                             "density { file {} channel: CHANNEL_R }",
                             "density { file {} linear: true }",
                             "density { file {} invert: true }"}) {
    EXPECT_TRUE(digests.insert(DigestOf(sample)).second) << sample;
  }
}

TEST(Specs, TheDomainsAreThoseOfTheTable) {
  ASSERT_EQ(Domains().size(), v1::Domain_MAX);
  for (int number = 1; number <= v1::Domain_MAX; ++number) {
    EXPECT_THAT("DOMAIN_" + std::string(Domains()[number - 1].name),
                ::testing::StrCaseEq(v1::Domain_Name(number)));
  }
}

TEST(Specs, SettingsReachTheSampler) {
  const Request request = SettingsOf(
      SpecOf("domain: DOMAIN_HYPERBOLIC dimension: 3 radius: 2 count: 4 spacing: 5 seed: 0 "
             "method: METHOD_SLICED quality: QUALITY_FAST coordinates: COORDINATES_POINCARE "
             "sliced { iterations: 6 slices: 7 step: 8 pooling: POOLING_MEAN } "
             "patch { patches: 9 height: 10 } progressive: true")
          .sample());
  EXPECT_THAT(
      std::tie(request.domain, request.method, request.quality, request.coordinates),
      FieldsAre(Domain::kHyperbolic, Method::kSliced, Quality::kFast, Coordinates::kPoincare));
  EXPECT_THAT(std::tie(request.dimension, request.radius, request.count, request.spacing,
                       request.seed, request.progressive, request.hull),
              FieldsAre(3, 2, 4, 5, 0, true, false));
  EXPECT_THAT(request.sliced, FieldsAre(6, 7, 8, Pooling::kMean));
  EXPECT_THAT(request.patch, FieldsAre(9, 10));
}

TEST(Errors, QuoteAnyBytesAsOneShortLineOfUtf8) {
  EXPECT_EQ(Printable("caf\xc3\xa9\n\xe9t\xc3"), "café \uFFFDt\uFFFD");
  EXPECT_THAT(Printable(std::string(100'000, '\xff')), ::testing::SizeIs(::testing::Lt(900)));
}

class MachineTest : public ::testing::Test {
 protected:
  void Write(const std::string& file, const std::string& text) const {
    create_directories((root() / file).parent_path());
    std::ofstream(root() / file) << text;
  }

  [[nodiscard]] const std::filesystem::path& root() const { return folder_.path(); }

 private:
  testing::TemporaryFolder folder_;
};

TEST_F(MachineTest, FollowsTheTightestAncestorInVersion2) {
  const int all = AvailableThreads(root());
  Write("proc/self/cgroup", "0::/pod/box\n");
  Write("sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
  Write("sys/fs/cgroup/pod/box/memory.max", "max\n");
  EXPECT_EQ(AvailableThreads(root()), all);
  Write("sys/fs/cgroup/pod/cpu.max", "50000 100000\n");
  Write("sys/fs/cgroup/pod/memory.max", "1048576\n");
  EXPECT_EQ(AvailableThreads(root()), 1);
  EXPECT_EQ(AvailableMemory(root()), 1048576);
  Write("sys/fs/cgroup/pod/box/memory.high", "8192\n");
  EXPECT_EQ(AvailableMemory(root()), 8192);
}

TEST_F(MachineTest, FollowsVersion1) {
  const int all = AvailableThreads(root());
  Write("proc/self/cgroup", "5:memory:/docker/x\n3:cpu,cpuacct:/docker/x\n");
  Write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  Write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(AvailableThreads(root()), all);
  Write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "100000\n");
  Write("sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n");
  EXPECT_EQ(AvailableThreads(root()), 1);
  EXPECT_EQ(AvailableMemory(root()), 4096);
}

TEST(MemoryBudget, GrantsOnlyWhatFits) {
  MemoryBudget budget(10);
  std::optional<MemoryBudget::Reservation> first(std::in_place, budget, Claim{.memory = 6});
  MemoryBudget::Reservation second(budget, {.memory = 1, .passed = true});
  EXPECT_FALSE(second.Grow(5));
  EXPECT_TRUE(second.Grow(4));
  EXPECT_THAT(budget.room(), FieldsAre(10, 0, 4));
  first.reset();
  EXPECT_FALSE(second.Grow(11));
  EXPECT_TRUE(second.Grow(10));
}

}  // namespace
}  // namespace nesots::server
