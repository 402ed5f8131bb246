// Jobs that crash or need much memory, on real processes.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "nesots/memory.h"
#include "server/worker/inputs.h"
#include "tests/server/support/fixture.h"

namespace nesots::testing {
namespace {

using ::testing::HasSubstr;

uint64_t MemoryOf(const v1::JobSpec& spec) {
  return EstimateMemory(server::SettingsOf(spec.sample()), spec.sample().count());
}

// A grey sky of 2^21 pixels in 270 kB, as runs of 64.
std::string FlatMap() {
  std::string row("\2\2\x08\0", 4);
  for (int run = 0; run < 4 * 32; ++run) row += "\xC0\x80";
  std::string file = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1024 +X 2048\n";
  for (int y = 0; y < 1024; ++y) file += row;
  return file;
}

class WorkerTest : public ServerTest {
 protected:
  pid_t AwaitProcess(const std::string& job_id) {
    pid_t pid = 0;
    if (!Eventually([&] { return (pid = ProcessOfJob(server().pid(), job_id)) != 0; })) {
      throw std::runtime_error("the job has no process");
    }
    return pid;
  }

  // What the error of a job that is too large says that it needs.
  uint64_t NeededMebibytes(const v1::JobSpec& spec) {
    const std::string id = Connect().Submit(spec).id();
    EXPECT_TRUE(Reaches(Connect(), id, v1::JOB_STATE_FAILED));
    const std::string message = Connect().Get(id).error().message();
    EXPECT_THAT(message, ::testing::StartsWith("the job needs about "));
    return std::stoull(message.substr(message.find("about ") + 6));
  }
};

TEST_F(WorkerTest, AJobThatKeepsCrashingFailsAlone) {
  Start({"--workers", "2", "--max-attempts", "2"});
  const client::Client client = Connect();
  const std::string innocent = client.Submit(EndlessSpec(1)).id();
  const pid_t neighbour = AwaitProcess(innocent);
  const std::string guilty = client.Submit(EndlessSpec(2)).id();
  for (const uint32_t attempt : {1, 2}) {
    ASSERT_TRUE(Eventually([&] { return client.Get(guilty).attempts() == attempt; }));
    kill(AwaitProcess(guilty), SIGKILL);
  }
  EXPECT_EQ(ReasonOf([&] { client.Wait(guilty); }), v1::ERROR_REASON_ATTEMPTS_EXHAUSTED);
  EXPECT_THAT(client.Get(guilty).error().message(), HasSubstr("by signal 9"));
  EXPECT_EQ(client.Run(SphereSpec(4)).attempts(), 1);
  EXPECT_EQ(AwaitProcess(innocent), neighbour);
  EXPECT_EQ(client.Get(innocent).attempts(), 1);
}

TEST_F(WorkerTest, AProcessServesManyJobsAndItsDeathBetweenThemCostsNothing) {
  Start();
  Connect().Run(SphereSpec(4));
  const std::vector<pid_t> first = ChildrenOf(server().pid());
  Connect().Run(SphereSpec(5));
  ASSERT_THAT(ChildrenOf(server().pid()), ::testing::ElementsAre(first.at(0)));
  kill(first[0], SIGKILL);
  const std::string status = fmt::format("/proc/{}/status", first[0]);
  ASSERT_TRUE(
      Eventually([&] { return ReadText(status).find("Threads:\t1\n") != std::string::npos; }));
  EXPECT_EQ(Connect().Run(SphereSpec(6)).attempts(), 1);
}

TEST_F(WorkerTest, AJobsProcessEndsWithItsServer) {
  Start();
  const std::string status =
      fmt::format("/proc/{}/status", AwaitProcess(Connect().Submit(EndlessSpec()).id()));
  server().Signal(SIGKILL);
  EXPECT_TRUE(Eventually([&] { return ReadText(status).find("VmRSS") == std::string::npos; }));
}

TEST_F(WorkerTest, ASmallWorkerLeavesALargeJobToALargeWorker) {
  const v1::JobSpec large = SphereSpec(200'000);
  const ServerProcess large_worker(
      {"--store", PathOf("store"), "--role", "worker", "--threads", "1"}, PathOf("large.log"));
  Start({"--role", "api"});
  const std::string blocker = Connect().Submit(EndlessSpec()).id();
  ASSERT_TRUE(Reaches(Connect(), blocker, v1::JOB_STATE_RUNNING));
  ASSERT_TRUE(Eventually([&] { return Connect().Usage().workers() == 1; }));
  Start({"--max-memory-bytes", std::to_string(MemoryOf(large) - 1)});
  const client::Client client = Connect();
  const std::string id = client.Submit(large).id();
  client.Run(SphereSpec(4));
  ASSERT_TRUE(Eventually([&] { return client.Usage().workers() == 2; }));
  EXPECT_FALSE(client.Get(id).has_start_time());
  client.Cancel(blocker);
  EXPECT_EQ(client.Wait(id).attempts(), 1);
}

TEST_F(WorkerTest, ATinyJobPassesOneThatWaitsForMemory) {
  const uint64_t memory = MemoryOf(EndlessSpec()) + MemoryOf(SphereSpec(4));
  Start({"--workers", "3", "--max-memory-bytes", std::to_string(memory)});
  const client::Client client = Connect();
  const std::string first = client.Submit(EndlessSpec(1)).id();
  const std::string waiting = client.Submit(EndlessSpec(2)).id();
  client.Run(SphereSpec(4));
  EXPECT_EQ(client.Get(waiting).state(), v1::JOB_STATE_QUEUED);
  client.Cancel(first);
  EXPECT_TRUE(Reaches(client, waiting, v1::JOB_STATE_RUNNING));
}

TEST_F(WorkerTest, PicturesThatExpandAreCountedFromTheirHeadersAndTakeTurns) {
  constexpr uint64_t kPictureBytes = kBytesPerPixel << 21;
  const auto lights = [&](const std::string& map, int seed) {
    v1::JobSpec spec = SphereSpec(4, seed);
    *spec.mutable_sample()->mutable_density()->mutable_file() = Connect().UploadBytes("a.hdr", map);
    return spec;
  };
  Start({"--workers", "4", "--max-memory-bytes", std::to_string(kPictureBytes * 3 / 2)});
  std::vector<std::string> ids(4);
  for (int seed = 0; seed < 4; ++seed) ids[seed] = Connect().Submit(lights(FlatMap(), seed)).id();
  for (const std::string& id : ids) EXPECT_EQ(Connect().Wait(id).attempts(), 1);
  // Decoding would find that this is cut off.
  const std::string header = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2048 +X 4096\n\2\2";
  EXPECT_EQ(NeededMebibytes(lights(header, 1)), (4 * kPictureBytes >> 20) + 1);
}

TEST_F(WorkerTest, AJobThatOutgrowsItsEstimateIsStoppedAtTheLimit) {
  constexpr int kCopies = 2000;
  constexpr int kTriangles = 5000;
  std::string roots = "0";
  std::string nodes = R"({"mesh": 0})";
  for (int copy = 1; copy < kCopies; ++copy) {
    roots += fmt::format(", {}", copy);
    nodes += R"(, {"mesh": 0})";
  }
  Start({"--max-memory-bytes", "16MiB"});
  v1::JobSpec spec = MeshSpec(
      Connect().UploadBytes("a.gltf", fmt::format(R"({{
      "asset": {{"version": "2.0"}}, "scenes": [{{"nodes": [{0}]}}], "nodes": [{1}],
      "meshes": [{{"primitives": [{{"attributes": {{"POSITION": 0}}}}]}}],
      "accessors": [{{"bufferView": 0, "componentType": 5126, "count": {2}, "type": "VEC3"}}],
      "bufferViews": [{{"buffer": 0, "byteLength": {3}}}],
      "buffers": [{{"byteLength": {3}, "uri": "a.bin"}}]}})",
                                                  roots, nodes, 3 * kTriangles, 36 * kTriangles)),
      4);
  *spec.mutable_sample()->mutable_mesh()->add_side_files() =
      Connect().UploadBytes("a.bin", std::string(36 * kTriangles, '?'));
  EXPECT_LT(NeededMebibytes(spec), kBytesPerTriangle * kCopies * kTriangles >> 20);
}

TEST_F(WorkerTest, TheFramesOfABadRestPoseFailWithTheFirst) {
  Start({"--role", "api"});
  v1::JobSpec spec = MeshSpec(Connect().UploadBytes("rest.obj", "v 0 0"), 4);
  std::vector<std::string> ids(3);
  for (int frame = 0; frame < 3; ++frame) {
    *spec.mutable_sample()->mutable_pose()->mutable_file() =
        Connect().UploadBytes("frame.obj", fmt::format("{}# {}\n", kTetrahedron, frame));
    ids[frame] = Connect().Submit(spec).id();
  }
  Start();
  for (const std::string& id : ids) {
    EXPECT_EQ(ReasonOf([&] { Connect().Wait(id); }), v1::ERROR_REASON_BAD_INPUT);
    EXPECT_EQ(Connect().Get(id).attempts(), id == ids[0] ? 1 : 0);
  }
}

}  // namespace
}  // namespace nesots::testing
