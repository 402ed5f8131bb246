// The store's bad days, on real processes: full disks, lost databases and backups.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdlib>
#include <fstream>

#include "tests/server/support/fixture.h"
#include "tests/server/support/postgres.h"

namespace nesots::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class OutageTest : public ServerTest {
 protected:
  void LimitFileSize(rlim_t bytes) {
    const rlimit limit = {.rlim_cur = bytes, .rlim_max = RLIM_INFINITY};
    ASSERT_EQ(prlimit(server().pid(), RLIMIT_FSIZE, &limit, nullptr), 0);
  }

  // For a server with a short timeout, whose calls a busy machine can fail.
  client::Client Patient() {
    return client::Client(server().address(), {.connect_for = std::chrono::seconds(60)});
  }

  // Backs a store up while a job runs, and checks the store that is made of the copy.
  void ExpectBackupWorks(const std::string& store,
                         const std::function<std::string()>& back_up_and_restore) {
    Start({"--store", store, "--lease", "1"});
    const v1::Job done =
        Connect().Run(MeshSpec(Connect().UploadBytes("a.obj", kTetrahedron), 90'000));
    const client::Samples samples = Connect().Download(done.id());
    const std::string running = Connect().Submit(EndlessSpec()).id();
    ASSERT_TRUE(Eventually([&] { return Connect().Get(running).progress().has_energy(); }));

    Start({"--store", back_up_and_restore()});
    EXPECT_TRUE(Connect().Download(done.id()) == samples);
    EXPECT_TRUE(Eventually([&] { return Connect().Get(running).attempts() >= 2; }));
    Connect().Cancel(running);
    EXPECT_EQ(
        Connect().Run(MeshSpec(done.spec().sample().mesh().file(), 9)).result().samples().count(),
        9);
  }
};

TEST_F(OutageTest, AFullDiskIsNamedAndHarmsNothing) {
  Start();
  const client::Client client = Connect();
  const std::string kept = client.Run(SphereSpec(8)).id();
  const std::string file(size_t{12} << 20, 'x');
  LimitFileSize(2 << 20);
  EXPECT_EQ(ReasonOf([&] { (void)client.UploadBytes("a", file); }), v1::ERROR_REASON_STORE_FULL);
  EXPECT_EQ(ReasonOf([&] { client.Run(SphereSpec(150'000)); }), v1::ERROR_REASON_STORE_FULL);
  EXPECT_TRUE(ToCore(client.Download(kept)) == SampleDirectly(SphereSpec(8)));
  LimitFileSize(RLIM_INFINITY);
  EXPECT_NO_THROW((void)client.UploadBytes("a", file));
  EXPECT_EQ(client.Download(client.Run(SphereSpec(150'000)).id()).size(), 150'000);
}

TEST_F(OutageTest, RolesShareAPostgresAndOutliveItsLoss) {
  Postgres postgres;
  const std::string store = postgres.NewStore();
  Start({"--store", store, "--role", "api"});
  const client::Client client = Connect();
  const std::string id = client.Submit(MeshSpec(client.UploadBytes("a.obj", kTetrahedron), 9)).id();

  postgres.Crash();
  EXPECT_EQ(ReasonOf([&] { (void)client.Get(id); }), v1::ERROR_REASON_STORE_UNAVAILABLE);
  EXPECT_TRUE(Eventually([&] { return !client.IsReady(); }));
  postgres.Start();
  EXPECT_TRUE(Eventually([&] { return client.IsReady(); }));
  EXPECT_EQ(client.Get(id).state(), v1::JOB_STATE_QUEUED);

  const ServerProcess worker({"--store", store, "--role", "worker"}, PathOf("worker.log"));
  EXPECT_EQ(client.Download(client.Wait(id).id()).size(), 9);
  EXPECT_THROW((void)client::Client(worker.address()).Get(id), client::Error);
  EXPECT_THAT(ReadText(LogFile()), Not(HasSubstr(postgres.password())));
}

TEST_F(OutageTest, ADiskThatOthersFillStillLetsJobsBeDeletedAndTheirSpaceBeUsed) {
  const std::filesystem::path disk = PathOf("disk");
  create_directory(disk);
  if (unshare(CLONE_NEWNS) != 0 ||
      mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
      mount("tmpfs", disk.c_str(), "tmpfs", 0, "size=32m") != 0) {
    GTEST_SKIP() << "needs the right to mount a small disk of its own";
  }
  Start({"--store", disk / "store"});
  const client::Client client = Connect();
  const std::string large = client.Run(SphereSpec(150'000)).id();
  std::ofstream(disk / "other") << std::string(size_t{32} << 20, 'x');
  ASSERT_EQ(space(disk).available, 0);

  const std::string file(size_t{3} << 20, 'x');
  for (int round = 0; round < 4; ++round) {
    EXPECT_EQ(ReasonOf([&] { (void)client.UploadBytes("a", file); }), v1::ERROR_REASON_STORE_FULL);
  }
  EXPECT_TRUE(client.IsReady());
  EXPECT_EQ(client.Download(large).size(), 150'000);
  client.Delete(large);
  for (int round = 0; round < 8; ++round)
    client.DeleteAsset(client.UploadBytes("a", file).sha256());
  EXPECT_EQ(client.Download(client.Run(SphereSpec(8)).id()).size(), 8);
  umount2(disk.c_str(), MNT_DETACH);
}

TEST_F(OutageTest, AServerFollowsThePrimaryThroughAFailover) {
  Postgres postgres;
  postgres.AddStandby();
  Start({"--store", postgres.NewStore()});
  for (const int count : {8, 9}) {
    const std::string before = Patient().Run(SphereSpec(count)).id();
    postgres.FailOver();
    EXPECT_EQ(Patient().Download(before).size(), count);
  }
  EXPECT_EQ(Patient().Run(SphereSpec(10)).result().samples().count(), 10);
}

TEST_F(OutageTest, APrimaryThatTurnsReadOnlyMakesTheServerNotReady) {
  Postgres postgres;
  Start({"--store", postgres.NewStore(), "--role", "api"});
  for (const bool writable : {false, true}) {
    postgres.RunSql(fmt::format("ALTER SYSTEM SET default_transaction_read_only = {}", !writable));
    postgres.RunSql("SELECT pg_reload_conf()");
    ASSERT_TRUE(Eventually([&] { return Connect().IsReady() == writable; }));
  }
  EXPECT_THAT(ReadText(LogFile()), HasSubstr("read-only"));
  EXPECT_EQ(Patient().Submit(SphereSpec(8)).state(), v1::JOB_STATE_QUEUED);
}

TEST_F(OutageTest, AFrozenDatabaseFailsCallsAndCostsARunningJobNothing) {
  Postgres postgres;
  // The long login is for the start, on a busy machine.
  Start({"--store", postgres.NewStore() + "&connect_timeout=10", "--store-timeout", "2"});
  const std::string id = Patient().Submit(EndlessSpec()).id();
  ASSERT_TRUE(Reaches(Patient(), id, v1::JOB_STATE_RUNNING));
  postgres.Signal(SIGSTOP);
  EXPECT_EQ(ReasonOf([&] { (void)Connect().Get(id); }), v1::ERROR_REASON_STORE_UNAVAILABLE);
  EXPECT_TRUE(Eventually([&] { return !Connect().IsReady(); }));
  postgres.Signal(SIGCONT);
  EXPECT_TRUE(Eventually([&] { return Connect().IsReady(); }));
  EXPECT_EQ(Patient().Get(id).attempts(), 1);
}

// These two run the commands of docs/operations.md.
TEST_F(OutageTest, SqliteIsBackedUpWhileAJobRuns) {
  ExpectBackupWorks(PathOf("store"), [&] {
    const std::string commands = fmt::format(
        R"(cd '{}' && sqlite3 store/nesots.db "VACUUM INTO 'copy.db'" && install -D copy.db restored/nesots.db)",
        PathOf("").string());
    EXPECT_EQ(std::system(commands.c_str()), 0);
    return PathOf("restored");
  });
}

TEST_F(OutageTest, PostgresIsBackedUpWhileAJobRuns) {
  Postgres postgres;
  const std::string store = postgres.NewDatabase();
  ExpectBackupWorks(store, [&] {
    std::string restored = postgres.NewDatabase();
    postgres.Run({"pg_dump", "--format=custom", "--file=nesots.dump", store});
    postgres.Run({"pg_restore", "--no-owner", "--dbname=" + restored, "nesots.dump"});
    return restored;
  });
}

}  // namespace
}  // namespace nesots::testing
