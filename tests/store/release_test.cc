// Every folder in releases/ holds a store as one release left it, and what that release said of
// its jobs. To add some: store_test --gtest_also_run_disabled_tests --gtest_filter='*WriteStore*'
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fstream>

#include "tests/server/support/fixture.h"
#include "tests/server/support/postgres.h"

namespace nesots::testing {
namespace {

using std::filesystem::path;

constexpr const char* kToken = "a-token-for-the-fixture";
constexpr const char* kCentury = "3000000000";

v1::JobOptions Labelled(const std::string& kind) {
  v1::JobOptions options;
  (*options.mutable_labels())["kind"] = kind;
  return options;
}

// Takes the name of the file that holds a store.
class ReleaseTest : public ServerTest, public ::testing::WithParamInterface<std::string> {
 protected:
  ReleaseTest() {
    if (GetParam() == "postgres.sql") postgres_.emplace();
  }

  void UseEmptyStore() {
    store_ =
        postgres_ ? postgres_->NewDatabase() : PathOf("store" + std::to_string(++stores_)).string();
    if (!postgres_) std::filesystem::create_directory(store_);
  }

  void Restore(const path& file) {
    UseEmptyStore();
    if (!postgres_) return std::filesystem::copy(file, store_);
    copy(file, postgres_->folder(), std::filesystem::copy_options::overwrite_existing);
    postgres_->Run({"psql", "--set=ON_ERROR_STOP=1", "--file=" + GetParam(), store_});
  }

  void Save(const path& file) {
    if (postgres_) {
      postgres_->Run({"pg_dump", "--no-owner", "--file=" + GetParam(), store_});
      return copy(postgres_->folder() / GetParam(), file);
    }
    const std::string command =
        "sqlite3 '" + store_ + "/nesots.db' \"VACUUM INTO '" + file.string() + "'\"";
    ASSERT_EQ(std::system(command.c_str()), 0);
  }

  client::Client StartAs(const std::string& role) {
    std::ofstream(PathOf("tokens")) << "studio " << kToken << "\n";
    Start(
        {"--store", store_, "--role", role, "--tokens", PathOf("tokens"), "--retention", kCentury});
    return Connect({.token = kToken});
  }

  static void ExpectAsRecorded(const client::Client& client, const v1::Job& recorded) {
    google::protobuf::util::MessageDifferencer differencer;
    differencer.set_scope(google::protobuf::util::MessageDifferencer::PARTIAL);
    if (recorded.state() == v1::JOB_STATE_RUNNING) {  // Its lease lapsed long ago.
      EXPECT_TRUE(Reaches(client, recorded.id(), v1::JOB_STATE_QUEUED));
    } else {
      EXPECT_TRUE(differencer.Compare(recorded, client.Get(recorded.id()))) << recorded.id();
    }
    v1::ListJobsRequest filter;
    *filter.mutable_labels() = recorded.options().labels();
    EXPECT_EQ(client.List(filter).at(0).id(), recorded.id());
    // The client checks what it reads against the digests.
    if (recorded.result().has_samples()) {
      EXPECT_EQ(client.Download(recorded.id()).size(), recorded.result().samples().count());
    }
    for (const v1::Attachment& attachment : recorded.result().attachments()) {
      EXPECT_EQ(client.ReadAttachment(recorded, attachment.kind()).size(), attachment.size());
    }
  }

  void ExpectWhole(const path& release) {
    Restore(release / GetParam());
    v1::ListJobsResponse record;
    ASSERT_TRUE(
        google::protobuf::TextFormat::ParseFromString(ReadText(release / "jobs.txtpb"), &record));

    client::Client client = StartAs("api");
    EXPECT_EQ(client.List().size(), record.jobs_size());
    for (const v1::Job& job : record.jobs()) ExpectAsRecorded(client, job);
    EXPECT_EQ(client.Submit(SphereSpec(8), {}, "first").id(), record.jobs().rbegin()->id());

    // The jobs that were left unfinished run, from the asset that was stored for them.
    client = StartAs("all");
    EXPECT_EQ(record.jobs(0).state(), v1::JOB_STATE_QUEUED);
    for (const v1::Job& job : record.jobs()) {
      if (job.has_end_time()) continue;
      const v1::Job done = client.Wait(job.id());
      EXPECT_EQ(client.Download(job.id()).size(), job.spec().sample().count());
      EXPECT_EQ(done.attempts(), job.attempts() + 1);
    }

    // What is left once the jobs are deleted is their files, which count as their owner's.
    for (const v1::Job& job : record.jobs()) client.Delete(job.id());
    EXPECT_EQ(client.Usage().owners(0).stored_bytes(), kTetrahedron.size() + kCutMesh.size());
    server().Signal(SIGTERM);
    EXPECT_EQ(server().Wait(), 0);
  }

  static constexpr std::string_view kCutMesh = "v 0 0";

 private:
  std::optional<Postgres> postgres_;
  std::string store_;
  int stores_ = 0;
};

INSTANTIATE_TEST_SUITE_P(Each, ReleaseTest, ::testing::Values("nesots.db", "postgres.sql"),
                         [](const auto& each) { return each.index == 0 ? "Sqlite" : "Postgres"; });

TEST_P(ReleaseTest, OpensTheStoreOfEveryReleaseWhole) {
  int opened = 0;
  for (const path& release : std::filesystem::directory_iterator(NESOTS_RELEASES)) {
    if (!exists(release / GetParam())) continue;
    SCOPED_TRACE(release);
    ExpectWhole(release);
    ++opened;
  }
  EXPECT_GT(opened, 0);
}

TEST_P(ReleaseTest, DISABLED_WriteStore) {
  UseEmptyStore();
  const client::Client client = StartAs("all");
  const path release =
      path(NESOTS_RELEASES) /
      (client.ServerInfo().version() + (GetParam() == "nesots.db" ? "-sqlite" : "-postgres"));
  ASSERT_TRUE(create_directories(release)) << "a released store is never written again";

  const v1::Asset mesh = client.UploadBytes("tetrahedron.obj", kTetrahedron);
  client.Run(SphereSpec(8), Labelled("plain"), {}, "first");
  client.Run(SphereSpec(8), Labelled("cached"));
  v1::JobSpec spec = SphereSpec(12);
  spec.mutable_sample()->set_hull(true);
  client.Run(spec, Labelled("hull"));
  spec = MeshSpec(mesh, 8);
  *spec.mutable_sample()->mutable_pose()->mutable_file() = mesh;
  client.Run(spec, Labelled("posed"));
  *spec.mutable_inspect()->mutable_mesh()->mutable_file() = mesh;
  client.Run(spec, Labelled("inspected"));
  EXPECT_THROW(client.Run(MeshSpec(client.UploadBytes("cut.obj", kCutMesh), 8), Labelled("failed")),
               client::Error);

  // The server has one worker, and is killed while that is busy.
  const std::string running = client.Submit(SphereSpec(2000, 1, 3000), Labelled("running")).id();
  ASSERT_TRUE(Reaches(client, running, v1::JOB_STATE_RUNNING));
  client.Cancel(client.Submit(SphereSpec(10), Labelled("cancelled")).id());
  (void)client.Submit(MeshSpec(mesh, 9), Labelled("queued"));
  v1::ListJobsResponse record;
  for (const v1::Job& job : client.List()) *record.add_jobs() = job;
  server().Signal(SIGKILL);
  server().Wait();
  ASSERT_EQ(record.jobs(2).state(), v1::JOB_STATE_RUNNING);

  Save(release / GetParam());
  std::string text;
  google::protobuf::TextFormat::PrintToString(record, &text);
  std::ofstream(release / "jobs.txtpb") << text;
}

}  // namespace
}  // namespace nesots::testing
