// Limits, shutdowns and monitoring, on real processes.
#include <gmock/gmock.h>

#include <csignal>
#include <cstdlib>
#include <thread>

#include "server/base/machine.h"
#include "tests/server/support/fixture.h"
#include "tests/server/support/postgres.h"

namespace nesots::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsSupersetOf;
using ::testing::Not;

class OperationTest : public ServerTest {
 protected:
  std::string StartEndlessJob() {
    std::string id = Connect().Submit(EndlessSpec()).id();
    EXPECT_TRUE(Reaches(Connect(), id, v1::JOB_STATE_RUNNING));
    return id;
  }

  std::string OutputOf(const std::string& command) {
    EXPECT_NE(std::system((command + " > '" + PathOf("output").string() + "' 2>&1").c_str()), -1);
    return ReadText(PathOf("output"));
  }

  std::string Metrics() {
    return OutputOf(
        "/usr/bin/python3 -c 'import http.client as h, sys; c = h.HTTPConnection(sys.argv[1]); "
        "c.request(\"GET\", \"/metrics\"); print(c.getresponse().read().decode())' " +
        Announced("metrics"));
  }
};

TEST_F(OperationTest, LimitsArePublishedAndHeld) {
  Start({"--max-samples", "0100", "--max-triangles", "3", "--max-asset-bytes", "010KiB",
         "--max-pixels", "1000"});
  const client::Client client = Connect();
  EXPECT_EQ(client.ServerInfo().limits().max_asset_bytes(), 10240);
  v1::JobSpec by_spacing = SphereSpec(0);
  by_spacing.mutable_sample()->set_spacing(0.01);
  v1::JobSpec large_map = SphereSpec(4);
  *large_map.mutable_sample()->mutable_density()->mutable_file() =
      client.UploadBytes("a.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 30000 +X 30000\n\2\2");
  for (const v1::JobSpec& spec : {SphereSpec(101), by_spacing, large_map,
                                  MeshSpec(client.UploadBytes("a.obj", kTetrahedron), 4)}) {
    EXPECT_EQ(ReasonOf([&] { client.Run(spec); }), v1::ERROR_REASON_OVER_LIMIT)
        << spec.DebugString();
  }
  EXPECT_EQ(ReasonOf([&] { (void)client.UploadBytes("a", std::string(10241, 'x')); }),
            v1::ERROR_REASON_OVER_LIMIT);
  v1::JobSpec many_points = SphereSpec(4);
  v1::PointArrays& points = *many_points.mutable_sample()->mutable_density()->mutable_points();
  points.set_width(3);
  points.mutable_coordinates()->Resize(3 * 101, 1);
  EXPECT_EQ(ReasonOf([&] { (void)client.Submit(many_points); }), v1::ERROR_REASON_OVER_LIMIT);
  EXPECT_EQ(client.Run(SphereSpec(100)).result().samples().count(), 100);
}

TEST_F(OperationTest, AJobTooLargeForTheMemoryIsRefused) {
  Start({"--max-memory-bytes", "8MiB"});
  EXPECT_THAT([&] { Connect().Run(SphereSpec(1'000'000)); },
              ::testing::ThrowsMessage<client::Error>(HasSubstr("the limit is 8 MiB")));
}

TEST_F(OperationTest, AJobEndsAtItsOwnTimeLimitOrTheServers) {
  Start();
  v1::JobOptions options;
  options.mutable_time_limit()->set_nanos(50'000'000);
  EXPECT_EQ(ReasonOf([&] { Connect().Run(EndlessSpec(), options); }), v1::ERROR_REASON_TIME_LIMIT);
  Start({"--max-run-time", "0.05"});
  EXPECT_EQ(ReasonOf([&] { Connect().Run(EndlessSpec()); }), v1::ERROR_REASON_TIME_LIMIT);
}

TEST_F(OperationTest, AStreamPastTheLimitIsRefused) {
  Start({"--max-streams", "1", "--role", "api"});
  const client::Client client = Connect();
  const std::string id = client.Submit(SphereSpec(4)).id();
  const auto watch_too = [&](const v1::Job& job) {
    if (job.has_end_time()) return;
    EXPECT_EQ(ReasonOf([&] { client.Wait(id); }), v1::ERROR_REASON_SERVER_BUSY);
    client.Cancel(id);
  };
  EXPECT_EQ(ReasonOf([&] { client.Wait(id, watch_too); }), v1::ERROR_REASON_CANCELLED);
}

TEST_F(OperationTest, AShortJobPassesOneThatHasAllTheCores) {
  if (server::AvailableThreads() < 2) GTEST_SKIP() << "needs two cores";
  Start({"--threads", "2"});
  const std::string id = StartEndlessJob();
  ASSERT_TRUE(Eventually([&] { return Connect().Get(id).progress().has_energy(); }));
  EXPECT_TRUE(Reaches(Connect(), Connect().Submit(SphereSpec(4)).id(), v1::JOB_STATE_SUCCEEDED));
}

TEST_F(OperationTest, AStalledDownloadHoldsUpNoCallAndLosesItsPlace) {
  Start({"--max-streams", "1"});
  const client::Client client = Connect();
  v1::StreamSamplesRequest request;
  request.set_job_id(client.Submit(SphereSpec(300'000, 1, 1)).id());
  ASSERT_TRUE(Reaches(client, request.job_id(), v1::JOB_STATE_SUCCEEDED));
  grpc::ClientContext context;
  const auto stub = Stub();
  const auto stalled = stub->StreamSamples(&context, request);
  v1::StreamSamplesResponse response;
  ASSERT_TRUE(stalled->Read(&response));

  const std::string id = client.Submit(SphereSpec(4)).id();
  EXPECT_TRUE(Reaches(client, id, v1::JOB_STATE_SUCCEEDED));
  const auto download = [&] { return ReasonOf([&] { (void)client.Download(id); }); };
  EXPECT_TRUE(Eventually([&] { return download() != v1::ERROR_REASON_SERVER_BUSY; }));
  while (stalled->Read(&response)) EXPECT_FALSE(response.has_sha256());
  EXPECT_EQ(stalled->Finish().error_code(), grpc::CANCELLED);
}

TEST_F(OperationTest, ARestartAfterAKillTakesTheJobUpUntilItsAttemptsRunOut) {
  const std::vector<std::string> flags = {"--lease", "0.3", "--max-attempts", "2"};
  Start(flags);
  const std::string id = StartEndlessJob();
  Start(flags);
  EXPECT_TRUE(Eventually([&] { return Connect().Get(id).attempts() == 2; }));
  Start(flags);
  EXPECT_EQ(ReasonOf([&] { Connect().Wait(id); }), v1::ERROR_REASON_ATTEMPTS_EXHAUSTED);
}

TEST_F(OperationTest, ADrainIsNotReadyClaimsNothingAndWaitsForTheRunningJob) {
  Start({"--drain", "300", "--workers", "2"});
  const client::Client client = Connect();
  const std::string running = StartEndlessJob();
  server().Signal(SIGTERM);
  ASSERT_TRUE(Eventually([&] { return !client.IsReady(); }));
  const std::string late = client.Submit(SphereSpec(4)).id();
  EXPECT_EQ(client.Get(running).state(), v1::JOB_STATE_RUNNING);
  (void)ReasonOf([&] { client.Cancel(running); });  // The server may leave before it answers.
  EXPECT_EQ(server().Wait(), 0);
  Start({"--role", "api"});
  EXPECT_FALSE(Connect().Get(late).has_start_time());
}

TEST_F(OperationTest, ADrainHandsBackAJobThatOutlastsItAtNoCost) {
  Start({"--drain", "0.1"});
  const std::string id = StartEndlessJob();
  const auto terminate = [&](const v1::Job&) { server().Signal(SIGTERM); };
  EXPECT_EQ(ReasonOf([&] { Connect().Wait(id, terminate); }), v1::ERROR_REASON_SHUTTING_DOWN);
  EXPECT_EQ(server().Wait(), 0);
  Start({"--role", "api"});
  EXPECT_EQ(Connect().Get(id).state(), v1::JOB_STATE_QUEUED);
  EXPECT_EQ(Connect().Get(id).attempts(), 0);
}

TEST_F(OperationTest, AnApiServerTakesCallsWhileItLingers) {
  Start({"--role", "api", "--linger", "300"});
  server().Signal(SIGTERM);
  ASSERT_TRUE(Eventually([&] { return !Connect().IsReady(); }));
  EXPECT_EQ(Connect().Submit(SphereSpec(4)).state(), v1::JOB_STATE_QUEUED);
}

TEST_F(OperationTest, ADownloadOutlastsSigtermAndTheAgeOfItsConnection) {
  Start({"--drain", "300", "--max-connection-age", "1"});
  v1::StreamSamplesRequest request;
  request.set_job_id(client::Client(server().address()).Run(SphereSpec(300'000, 1, 1)).id());
  grpc::ClientContext context;
  const auto stub = Stub();
  const auto stream = stub->StreamSamples(&context, request);
  v1::StreamSamplesResponse response;
  ASSERT_TRUE(stream->Read(&response));
  server().Signal(SIGTERM);
  std::this_thread::sleep_for(std::chrono::seconds(2));
  while (stream->Read(&response)) continue;
  EXPECT_TRUE(response.has_sha256());
  EXPECT_EQ(server().Wait(), 0);
}

TEST_F(OperationTest, NoLibraryWritesPastTheLogsFormat) {
  Postgres postgres;
  // This makes PostgreSQL send notices during the login, as it does when it shuts down then.
  Start({"--store", postgres.NewStore() + "%20-cclient_min_messages%3Ddebug5"});
  grpc::ClientContext context;
  v1::GetJobRequest request;
  request.set_job_id("not UTF-8: \xff");
  v1::GetJobResponse response;
  EXPECT_FALSE(Stub()->GetJob(&context, request, &response).ok());
  EXPECT_THAT(ReadLog(LogFile()), Contains(Contains(::testing::Pair("event", "protobuf"))));
}

TEST_F(OperationTest, OldJobsAreRemoved) {
  Start();
  const v1::JobSpec spec = MeshSpec(Connect().UploadBytes("a.obj", kTetrahedron), 4);
  Connect().Run(spec);
  Start({"--retention", "1"});
  EXPECT_TRUE(Eventually([&] { return Connect().List().empty(); }));
}

TEST_F(OperationTest, MetricsAndLogsTellWhatHappened) {
  Start({"--metrics", "127.0.0.1:0"});
  const client::Client client = Connect();
  const std::string done = client.Run(SphereSpec(4)).id();
  client.Run(SphereSpec(4));
  const v1::Asset odd = client.UploadBytes(R"(","level":"x.obj)", "v 1");
  EXPECT_THROW(client.Run(MeshSpec(odd, 4)), client::Error);
  StartEndlessJob();
  (void)client.Submit(SphereSpec(5));
  for (const char* line :
       {"nesots_calls_failed_total{reason=\"STORE_FULL\"} 0\n", "nesots_queued_jobs 1\n",
        "nesots_running_jobs 1\n", "nesots_cache_hits_total 1\n", "nesots_jobs_submitted_total 5\n",
        "nesots_jobs_failed_total{reason=\"BAD_INPUT\"} 1\n", "nesots_job_wait_seconds_count 3\n",
        "nesots_job_run_seconds_count 2\n"}) {
    ASSERT_TRUE(Eventually([&] { return Metrics().find(line) != std::string::npos; })) << line;
  }
  const std::vector<LogLine> log = ReadLog(LogFile());
  EXPECT_THAT(log, Contains(IsSupersetOf(LogLine{{"event", "job succeeded"}, {"job", done}})));
  EXPECT_THAT(log, Contains(IsSupersetOf(LogLine{{"event", "job failed"}, {"level", "info"}})));
}

TEST_F(OperationTest, TheEnvironmentSetsFlagsAndFlagsWin) {
  const std::string program =
      "NESOTS_STORE=none:// NESOTS_MAX_SAMPLES=many '" NESOTS_SERVER_PROGRAM "'";
  EXPECT_THAT(OutputOf(program), HasSubstr("--max-samples: Value many"));
  EXPECT_THAT(OutputOf(program + " --max-samples 5"), HasSubstr("must be a directory"));
}

TEST_F(OperationTest, AServerThatCannotStartSaysWhy) {
  const ServerProcess other({"--store", PathOf("other")}, PathOf("other.log"));
  EXPECT_THAT(Refusal({"--listen", other.address()}), HasSubstr("the port is taken"));
  EXPECT_THAT(Refusal({"--metrics", other.address()}), HasSubstr("cannot serve metrics"));
  EXPECT_THAT(Refusal({"--listen", "50051"}), HasSubstr("is not HOST:PORT"));
  EXPECT_THAT(Refusal({"--store", PathOf("other.log")}), HasSubstr("other.log"));
  const std::string log = Refusal({"--store", "postgresql://ann:secret%zz@127.0.0.1:0/none"});
  EXPECT_THAT(log, HasSubstr("malformed"));
  EXPECT_THAT(log, Not(HasSubstr("secret")));
}

}  // namespace
}  // namespace nesots::testing
