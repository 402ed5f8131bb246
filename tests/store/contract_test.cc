// What the store promises, on each database.
#include <gmock/gmock.h>

#include <future>
#include <set>

#include "server/store/postgres.h"
#include "server/store/results.h"
#include "server/store/sqlite.h"
#include "server/store/store.h"
#include "server/worker/worker.h"
#include "tests/server/support/helpers.h"
#include "tests/server/support/postgres.h"

namespace nesots::server {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using testing::ReasonOf;
using ::testing::SizeIs;
using testing::SphereSpec;

constexpr Duration kLong = std::chrono::hours(1);
constexpr Duration kNone = Duration::zero();
const std::string kDigest(64, 'a');

Samples Numbers(size_t count) {
  std::vector<double> reals(count);
  std::vector<uint32_t> indices(count);
  for (size_t i = 0; i < count; ++i) reals[i] = 0.5 * (indices[i] = i);
  return {.columns = {{"x", reals}, {"face", indices}}, .coordinate_columns = 1};
}

Samples ReadSamples(Database& database, const StoredResult& result) {
  Samples all;
  ReadRows(database, result, {}, [&](const Samples& rows, size_t first) {
    EXPECT_EQ(first, all.size());
    if (first == 0) all = rows;
    for (size_t k = 0; first > 0 && k < all.columns.size(); ++k) {
      const auto append = [&]<typename Values>(Values& values) {
        const auto& more = std::get<Values>(rows.columns.at(k).values);
        values.insert(values.end(), more.begin(), more.end());
      };
      std::visit(append, all.columns[k].values);
    }
  });
  return all;
}

v1::JobSpec PosedSpec(char frame) {
  v1::JobSpec spec = SphereSpec(1);
  spec.mutable_sample()->mutable_pose()->mutable_arrays()->add_positions(frame);
  return spec;
}

class StoreTest : public ::testing::TestWithParam<std::string> {
 protected:
  // Another process's view of the same database.
  Store Open(const Limits& limits = {}) {
    if (GetParam() == "Sqlite") return {SqliteDriver(folder_.path()), monitor_, limits};
    static testing::Postgres postgres;
    if (url_.empty()) url_ = postgres.NewStore();
    return {PostgresDriver(url_, 9, kLong), monitor_, limits};
  }

  v1::Job Submit(const v1::JobSpec& spec, const std::string& owner = "ann") {
    return store_.Submit({.owner = owner, .spec = spec}, 1000);
  }

  v1::Job SubmitNeeding(uint64_t memory) {
    return store_.Submit({.owner = "ann", .spec = SphereSpec(1, ++seed_), .memory = memory}, 1000);
  }

  v1::Job Get(const v1::Job& job) { return store_.GetJob("ann", job.id()); }

  bool Finish(const Claim& claim, size_t count = 3) {
    Outcome outcome = {.keys = claim.keys};
    for (const std::string& key : std::set{claim.keys.basis, claim.keys.result}) {
      outcome.drafts.push_back({key, store_.NewBlob(claim.owner)});
      TableWriter(outcome.drafts.back()).Add(Numbers(count), {});
    }
    return store_.Finish(claim, outcome);
  }

  v1::Job Complete(const v1::JobSpec& spec, size_t count = 3) {
    const v1::Job job = Submit(spec);
    EXPECT_TRUE(Finish(store_.ClaimNext(kLong).value(), count));
    return Get(job);
  }

  static void AddFile(Store& store, const std::string& owner, const std::string& digest,
                      size_t bytes) {
    const auto blob = store.NewBlob(owner);
    for (size_t done = 0; done < bytes; done += kChunkBytes) {
      blob->Append(std::string(std::min(kChunkBytes, bytes - done), 'x'));
    }
    store.AddAsset(owner, digest, *blob);
  }

  v1::Asset AddAsset(const std::string& owner = "ann") {
    AddFile(store_, owner, kDigest, 5);
    v1::Asset asset;
    asset.set_sha256(kDigest);
    return asset;
  }

  int64_t Count(const std::string& table) {
    return store_.database().Read("SELECT count(*) FROM " + table)[0].Integer();
  }

  void Change(const std::string& sql) {
    store_.database().Write([&](Transaction& transaction) { transaction.sql.RunScript(sql); });
  }

  std::vector<std::string> ListAll(JobFilter filter) {
    std::vector<std::string> ids;
    while (true) {
      const JobPage page = store_.ListJobs("ann", filter);
      EXPECT_LE(page.jobs.size(), filter.limit);
      for (const v1::Job& job : page.jobs) ids.push_back(job.id());
      if (page.next.empty()) return ids;
      filter.page_token = page.next;
    }
  }

  // Runs `work` on several threads at once.
  static void Race(const std::function<void()>& work) {
    std::vector<std::future<void>> racers(6);
    for (auto& racer : racers) racer = std::async(std::launch::async, work);
    for (auto& racer : racers) racer.get();
  }

  testing::TemporaryFolder folder_;
  std::string url_;
  int seed_ = 0;
  Monitor monitor_;
  Store store_ = Open();
};

INSTANTIATE_TEST_SUITE_P(Each, StoreTest, ::testing::Values("Sqlite", "Postgres"),
                         [](const auto& each) { return each.param; });

TEST_P(StoreTest, AnotherProcessReadsTheSamplesFromAnyRow) {
  constexpr size_t kCount = 200'000;  // Three batches.
  const v1::Job job = Complete(SphereSpec(1), kCount);
  Store other = Open();
  const StoredResult result = other.GetResult("ann", job.id());
  EXPECT_TRUE(ReadSamples(other.database(), result) == Numbers(kCount));
  for (const size_t offset : {size_t{1}, kChunkBytes / 12, kCount - 1, kCount}) {
    size_t next = offset;
    ReadBatches(
        other.database(), result, offset,
        [&](const v1::SampleBatch& batch) {
          EXPECT_EQ(batch.offset(), next);
          EXPECT_EQ(*reinterpret_cast<const double*>(batch.columns(0).data()), 0.5 * next);
          EXPECT_EQ(*reinterpret_cast<const uint32_t*>(batch.columns(1).data()), next);
          next += batch.count();
        },
        offset == 1 ? kChunkBytes / 7 : kChunkBytes);
    EXPECT_EQ(next, kCount);
  }
}

TEST_P(StoreTest, OwnersShareNothing) {
  const v1::JobSpec spec = testing::MeshSpec(AddAsset(), 1);
  const std::string id = Complete(spec).id();
  v1::JobSpec report;
  report.mutable_report()->set_job_id(id);
  for (const std::function<void()>& action : std::vector<std::function<void()>>{
           [&] { (void)store_.GetJob("bob", id); }, [&] { (void)store_.GetResult("bob", id); },
           [&] { store_.Cancel("bob", id); }, [&] { store_.Delete("bob", id); },
           [&] { store_.Retry("bob", id, 1); }, [&] { Submit(report, "bob"); }}) {
    EXPECT_EQ(ReasonOf(action), v1::ERROR_REASON_JOB_NOT_FOUND);
  }
  EXPECT_THAT(store_.ListJobs("bob", {}).jobs, IsEmpty());
  EXPECT_THAT(store_.MissingAssets("ann", {kDigest}), IsEmpty());
  EXPECT_THAT(store_.MissingAssets("bob", {kDigest}), ElementsAre(kDigest));
  EXPECT_EQ(ReasonOf([&] { Submit(spec, "bob"); }), v1::ERROR_REASON_ASSET_MISSING);
  AddAsset("bob");
  EXPECT_EQ(Submit(spec, "bob").state(), v1::JOB_STATE_QUEUED);
  EXPECT_TRUE(Submit(spec, "ann").cached());
}

TEST_P(StoreTest, ARequestIdAddsOneJobEvenInARace) {
  Submission submission = {.owner = "ann", .request_id = "it's; --", .spec = SphereSpec(1)};
  Race([&] { store_.Submit(submission, 1000); });
  EXPECT_THAT(ListAll({}), ElementsAre(store_.Submit(submission, 1000).id()));
  submission.spec = SphereSpec(2);
  EXPECT_EQ(ReasonOf([&] { store_.Submit(submission, 1000); }), v1::ERROR_REASON_REQUEST_ID_REUSED);
  submission.owner = "bob";
  EXPECT_EQ(store_.Submit(submission, 1000).state(), v1::JOB_STATE_QUEUED);
}

TEST_P(StoreTest, RacingUploadsLeaveOneCopy) {
  Race([&] { AddAsset(); });
  EXPECT_EQ(Count("blobs"), 1);
}

TEST_P(StoreTest, AFullQueueRefusesOnlyNewWorkOfItsOwner) {
  Complete(SphereSpec(1));
  Submit(SphereSpec(2));
  const auto submit = [&](const std::string& owner, int count) {
    return ReasonOf([&] { store_.Submit({.owner = owner, .spec = SphereSpec(count)}, 1); });
  };
  EXPECT_EQ(submit("ann", 3), v1::ERROR_REASON_QUEUE_FULL);
  EXPECT_EQ(submit("ann", 1), v1::ERROR_REASON_UNSPECIFIED);
  EXPECT_EQ(submit("bob", 3), v1::ERROR_REASON_UNSPECIFIED);
}

TEST_P(StoreTest, ClaimsFollowPriorityThenAge) {
  std::vector<std::string> ids;
  for (const int priority : {0, -1, 5, 0}) {
    Submission submission = {.owner = "ann", .spec = SphereSpec(ids.size() + 1)};
    submission.options.set_priority(priority);
    ids.push_back(store_.Submit(submission, 1000).id());
  }
  for (const int index : {2, 0, 3, 1}) EXPECT_EQ(store_.ClaimNext(kLong)->job.id(), ids[index]);
  EXPECT_FALSE(store_.ClaimNext(kLong));
}

TEST_P(StoreTest, OwnersTakeTurnsWhateverTheirPriorities) {
  for (const char* owner : {"ann", "ann", "ann", "ann", "bob", "bob", "", "bob"}) {
    Submission submission = {.owner = owner, .spec = SphereSpec(1, ++seed_)};
    submission.options.set_priority(submission.owner == "ann" ? 1 : 0);
    store_.Submit(submission, 1000);
  }
  std::map<std::string, Claim> running;
  for (int turn = 0; turn < 3; ++turn) {
    const Claim claim = store_.ClaimNext(kLong).value();
    running[claim.owner] = claim;
  }
  ASSERT_THAT(running, SizeIs(3));
  Finish(running["bob"]);  // Then he has the fewest running.
  const Claim again = store_.ClaimNext(kLong).value();
  EXPECT_EQ(again.owner, "bob");
  Finish(again);
  Finish(running["ann"]);  // Then the two have none, and she has gone longer without a start.
  for (const char* owner : {"ann", "bob", "ann"}) {
    const Claim claim = store_.ClaimNext(kLong).value();
    EXPECT_EQ(claim.owner, owner);
    Finish(claim);
  }
}

TEST_P(StoreTest, RacingWorkersKeepToAnOwnersLimitOfRunningJobs) {
  Store limited = Open({.max_owner_jobs = 2});
  for (int job = 0; job < 9; ++job) SubmitNeeding(0);
  Submit(SphereSpec(1), "bob");
  Race([&] {
    while (limited.ClaimNext(kLong)) continue;
  });
  const v1::GetUsageResponse usage = store_.Usage();
  EXPECT_EQ(usage.owners(0).running_jobs(), 2);
  EXPECT_EQ(usage.owners(0).queued_jobs(), 7);
  EXPECT_EQ(usage.owners(1).running_jobs(), 1);
}

TEST_P(StoreTest, AWorkerClaimsOnlyWhatFitsAndSmallJobsPassWithoutStarvingALargeOne) {
  SubmitNeeding(101);
  const v1::Job large = SubmitNeeding(90);
  for (int job = 0; job < 3; ++job) SubmitNeeding(20);
  const v1::Job tiny = SubmitNeeding(5);
  const auto claim = [&](uint64_t free, uint64_t passing) {
    return store_.ClaimNext(kLong, {.total = 100, .free = free, .passing = passing});
  };
  EXPECT_FALSE(claim(4, 0));
  const Claim alone = claim(50, 0).value();
  EXPECT_EQ(alone.memory, 20);
  EXPECT_TRUE(alone.passed);
  EXPECT_FALSE(claim(30, 20));
  EXPECT_EQ(claim(45, 5).value().job.id(), tiny.id());  // It fits beside the large one.
  const Claim first = claim(90, 10).value();
  EXPECT_EQ(first.job.id(), large.id());
  EXPECT_FALSE(first.passed);
}

TEST_P(StoreTest, AJobFailsForSizeOnlyIfNoLiveWorkerFitsIt) {
  const v1::Job job = SubmitNeeding(10);
  EXPECT_TRUE(store_.Release(store_.ClaimNext(kLong).value(), 500));
  store_.CheckIn("api", 0, kLong);
  store_.FailOversized();
  store_.CheckIn("small", 100, kLong);
  store_.CheckIn("large", 500, kLong);
  store_.FailOversized();
  EXPECT_EQ(Get(job).state(), v1::JOB_STATE_QUEUED);
  EXPECT_EQ(store_.Usage().workers(), 2);
  store_.CheckIn("large", 500, kNone);
  store_.FailOversized();
  EXPECT_EQ(Get(job).error().reason(), v1::ERROR_REASON_OVER_LIMIT);
}

TEST_P(StoreTest, FramesShareTheFailureOfTheirRestPoseButNotOfEachOther) {
  std::vector<v1::Job> frames;
  for (const char frame : {1, 2, 3, 4, 5}) frames.push_back(Submit(PosedSpec(frame)));
  const v1::Job other = Submit(SphereSpec(2));
  store_.Fail(store_.ClaimNext(kLong).value(), BadInput("pose", "a bad frame").error());
  store_.Fail(store_.ClaimNext(kLong).value(),
              ServiceError(v1::ERROR_REASON_STORE_FULL, "full").error());
  EXPECT_EQ(store_.Depth().queued, 4);
  store_.Fail(store_.ClaimNext(kLong).value(), BadInput("mesh", "a bad mesh").error());
  EXPECT_EQ(Get(frames[4]).error().message(), "a bad mesh");
  EXPECT_THAT(ListAll({.states = {v1::JOB_STATE_QUEUED}}), ElementsAre(other.id()));
}

TEST_P(StoreTest, ACancelledJobGivesUpItsRequestId) {
  const Submission submission = {.owner = "ann", .request_id = "task", .spec = SphereSpec(1)};
  const v1::Job first = store_.Cancel("ann", store_.Submit(submission, 1000).id());
  Race([&] { EXPECT_EQ(store_.Submit(submission, 1000).state(), v1::JOB_STATE_QUEUED); });
  EXPECT_THAT(ListAll({}), SizeIs(2));
  EXPECT_EQ(Get(first).DebugString(), first.DebugString());
}

TEST_P(StoreTest, ARetryAddsOneJobWhichTakesOverTheRequestId) {
  Submission submission = {.owner = "ann", .request_id = "task", .spec = PosedSpec(7)};
  submission.options.set_priority(3);
  const std::string id = store_.Submit(submission, 1000).id();
  EXPECT_EQ(ReasonOf([&] { store_.Retry("ann", id, 1000); }), v1::ERROR_REASON_JOB_NOT_FINISHED);
  store_.Fail(store_.ClaimNext(kLong).value(), BadInput("", "no").error());
  EXPECT_EQ(store_.Submit(submission, 1000).id(), id);
  Race([&] { store_.Retry("ann", id, 1000); });
  const Claim claim = store_.ClaimNext(kLong).value();
  EXPECT_EQ(claim.inputs.DebugString(), submission.spec.DebugString());
  EXPECT_EQ(claim.job.options().priority(), 3);
  EXPECT_THAT(ListAll({}), ElementsAre(claim.job.id(), id));
  EXPECT_EQ(store_.Submit(submission, 1000).id(), claim.job.id());
  EXPECT_EQ(store_.GetJob("ann", id).state(), v1::JOB_STATE_FAILED);
}

TEST_P(StoreTest, RacingWorkersRunEachPieceOfWorkOnce) {
  constexpr int kSpecs = 20;
  for (int job = 0; job < 3 * kSpecs; ++job) Submit(SphereSpec(1 + job / 3));
  std::atomic<int> claims = 0;
  Race([&] {
    while (const auto claim = store_.ClaimNext(kLong)) {
      ++claims;
      EXPECT_TRUE(Finish(*claim));
    }
  });
  EXPECT_EQ(claims, kSpecs);
  EXPECT_THAT(ListAll({.states = {v1::JOB_STATE_SUCCEEDED}}), SizeIs(3 * kSpecs));
}

TEST_P(StoreTest, RealWorkersEndEveryJobWhileCallersCancelSome) {
  const Worker first(store_, monitor_, {});
  const Worker second(store_, monitor_, {});
  std::atomic<int> seed = 0;
  Race([&] {
    const v1::Job endless = Submit(testing::EndlessSpec(++seed));
    const v1::JobSpec spec = SphereSpec(16, ++seed);
    const v1::Job job = Submit(spec);
    EXPECT_TRUE(testing::Eventually([&] { return Get(endless).progress().has_energy(); }));
    store_.Cancel("ann", endless.id());
    Changes::Subscription news = store_.WatchJob(job.id());
    while (!Get(job).has_end_time()) news.Wait(kPollInterval);
    EXPECT_TRUE(ReadSamples(store_.database(), store_.GetResult("ann", job.id())) ==
                testing::SampleDirectly(spec));
  });
}

TEST_P(StoreTest, ATwinRunsIfTheFirstIsCancelled) {
  const v1::Job first = Submit(SphereSpec(1));
  const v1::Job twin = Submit(SphereSpec(1));
  ASSERT_TRUE(store_.ClaimNext(kLong));
  EXPECT_FALSE(store_.ClaimNext(kLong));
  store_.Cancel("ann", first.id());
  EXPECT_EQ(store_.ClaimNext(kLong)->job.id(), twin.id());
}

TEST_P(StoreTest, PosesWaitForOneRunOfTheSamplerAndThenRunTogether) {
  for (const char frame : {1, 2, 3}) Submit(PosedSpec(frame));
  const v1::Job at_rest = Submit(SphereSpec(1));
  const Claim first = store_.ClaimNext(kLong).value();
  EXPECT_FALSE(store_.ClaimNext(kLong));
  Finish(first);
  EXPECT_TRUE(Get(at_rest).cached());
  EXPECT_TRUE(store_.ClaimNext(kLong));
  EXPECT_TRUE(store_.ClaimNext(kLong));
}

TEST_P(StoreTest, StaleWorkerCannotFinishAReclaimedJob) {
  const v1::Job job = Submit(SphereSpec(1));
  const Claim stale = store_.ClaimNext(kNone).value();
  store_.Reclaim(5);
  const Claim fresh = store_.ClaimNext(kLong).value();
  EXPECT_FALSE(store_.Renew(stale, kLong, {}));
  EXPECT_FALSE(Finish(stale, 100'000));
  EXPECT_FALSE(store_.Fail(stale, {}));
  EXPECT_FALSE(store_.Release(stale));
  EXPECT_EQ(Count("blobs"), 0);
  EXPECT_TRUE(Finish(fresh, 7));
  EXPECT_EQ(Get(job).result().samples().count(), 7);
  EXPECT_EQ(Get(job).attempts(), 2);
}

TEST_P(StoreTest, AHeartbeatKeepsTheLeaseAndCarriesProgress) {
  const v1::Job job = Submit(SphereSpec(1));
  v1::Progress progress;
  progress.set_stage("halfway");
  EXPECT_TRUE(store_.Renew(store_.ClaimNext(kNone).value(), kLong, progress));
  store_.Reclaim(5);
  EXPECT_EQ(Get(job).state(), v1::JOB_STATE_RUNNING);
  EXPECT_EQ(Get(job).progress().stage(), "halfway");
  EXPECT_EQ(store_.Depth().running, 1);
}

TEST_P(StoreTest, LostLeasesUseUpAttemptsButDrainsDoNot) {
  const v1::Job job = Submit(SphereSpec(1));
  const Claim drained = store_.ClaimNext(kLong).value();
  EXPECT_TRUE(store_.Release(drained));
  EXPECT_EQ(Get(job).attempts(), 0);
  for (int attempt = 0; attempt < 2; ++attempt) {
    ASSERT_TRUE(store_.ClaimNext(kNone));
    EXPECT_FALSE(Finish(drained));
    store_.Reclaim(2);
  }
  EXPECT_EQ(Get(job).error().reason(), v1::ERROR_REASON_ATTEMPTS_EXHAUSTED);
  EXPECT_FALSE(store_.ClaimNext(kLong));
}

TEST_P(StoreTest, FinalStatesNeverChange) {
  const v1::Job done = Complete(SphereSpec(1));
  EXPECT_EQ(store_.Cancel("ann", done.id()).DebugString(), done.DebugString());
  const v1::Job job = Submit(SphereSpec(2));
  const Claim claim = store_.ClaimNext(kNone).value();
  const v1::Job cancelled = store_.Cancel("ann", job.id());
  EXPECT_EQ(cancelled.state(), v1::JOB_STATE_CANCELLED);
  EXPECT_FALSE(Finish(claim));
  store_.Reclaim(5);
  Complete(SphereSpec(2));
  EXPECT_EQ(Get(job).DebugString(), cancelled.DebugString());
}

TEST_P(StoreTest, ListsArePagedAndFiltered) {
  std::vector<std::string> ids;
  for (int index = 0; index < 5; ++index) {
    Submission submission = {.owner = "ann", .spec = SphereSpec(index + 1)};
    submission.options.mutable_labels()->insert(
        {{"shot", index % 2 == 0 ? "é' OR 1=1" : ""}, {"half", index < 3 ? "a" : "b"}});
    ids.push_back(store_.Submit(submission, 1000).id());
  }
  store_.Cancel("ann", ids[2]);
  EXPECT_THAT(ListAll({.limit = 2}), ElementsAre(ids[4], ids[3], ids[2], ids[1], ids[0]));
  EXPECT_THAT(ListAll({.labels = {{"shot", ""}}}), ElementsAre(ids[3], ids[1]));
  EXPECT_THAT(ListAll({.labels = {{"shot", "é' OR 1=1"}, {"half", "a"}}, .limit = 1}),
              ElementsAre(ids[2], ids[0]));
  EXPECT_THAT(ListAll({.states = {v1::JOB_STATE_FAILED, v1::JOB_STATE_CANCELLED}}),
              ElementsAre(ids[2]));
}

TEST_P(StoreTest, APageTokenServesEveryServerAndCannotBeMadeUp) {
  const v1::Job oldest = SubmitNeeding(0);
  const v1::Job newest = SubmitNeeding(0);
  std::string token = store_.ListJobs("ann", {.limit = 1}).next;
  store_.Delete("ann", store_.Cancel("ann", newest.id()).id());
  EXPECT_EQ(Open().ListJobs("ann", {.page_token = token}).jobs.at(0).id(), oldest.id());
  EXPECT_THAT(token, ::testing::Not(::testing::HasSubstr("00000000000")));
  token.back() ^= 1;
  for (const std::string& forged : {token, std::string("2")}) {
    EXPECT_EQ(ReasonOf([&] { (void)store_.ListJobs("ann", {.page_token = forged}); }),
              v1::ERROR_REASON_BAD_INPUT);
  }
}

TEST_P(StoreTest, AnAssetCanBeDeletedOnceItsJobsHaveEnded) {
  const v1::Job job = Submit(testing::MeshSpec(AddAsset(), 1));
  const auto remove = [&](const char* owner) {
    return ReasonOf([&] { store_.DeleteAsset(owner, kDigest); });
  };
  EXPECT_EQ(remove("ann"), v1::ERROR_REASON_JOB_NOT_FINISHED);
  Finish(store_.ClaimNext(kLong).value());
  EXPECT_EQ(remove("bob"), v1::ERROR_REASON_ASSET_MISSING);
  EXPECT_EQ(remove("ann"), v1::ERROR_REASON_UNSPECIFIED);
  EXPECT_THAT(store_.MissingAssets("ann", {kDigest}), ElementsAre(kDigest));
  EXPECT_TRUE(ReadSamples(store_.database(), store_.GetResult("ann", job.id())) == Numbers(3));
  EXPECT_EQ(Count("blobs"), 1);
}

TEST_P(StoreTest, ALargeBlobIsErasedInPiecesAndTakesNoMoreChunks) {
  const auto blob = store_.NewBlob("ann");
  for (int chunk = 0; chunk < 200; ++chunk) blob->AppendChunk("x");
  blob->AppendChunk(std::string(kChunkBytes, 'x'));
  store_.database().Write([&](Transaction& transaction) { Condemn(transaction.sql, blob->id()); });
  EXPECT_EQ(ReasonOf([&] { store_.AddAsset("ann", kDigest, *blob); }),
            v1::ERROR_REASON_STORE_UNAVAILABLE);
  EXPECT_TRUE(store_.Sweep(kLong));
  EXPECT_EQ(Count("chunks") + Count("blobs"), 0);
}

TEST_P(StoreTest, AFullStoreEvictsOnlyFetchedResultsAndUnusedAssetsOldestFirst) {
  constexpr size_t kFile = 1'200'000;  // As large as each result.
  Store limited = Open({.max_store_bytes = 9 * kFile / 2});
  const v1::Job unread = Complete(SphereSpec(1), kFile / 12);
  const v1::Job read = Complete(SphereSpec(2), kFile / 12);
  limited.NoteFetched(read.id());
  AddFile(limited, "bob", kDigest, kFile);
  AddFile(limited, "ann", kDigest, kFile);
  const v1::Job waiting = Submit(testing::MeshSpec(AddAsset(), 1));
  AddFile(limited, "cat", kDigest, kFile);
  EXPECT_THAT(ListAll({}), ElementsAre(waiting.id(), unread.id()));
  EXPECT_THAT(limited.MissingAssets("bob", {kDigest}), IsEmpty());

  EXPECT_EQ(ReasonOf([&] { AddFile(limited, "dan", kDigest, 3 * kFile); }),
            v1::ERROR_REASON_STORE_FULL);
  EXPECT_THAT(ListAll({}), ElementsAre(waiting.id(), unread.id()));
  EXPECT_EQ(Count("blobs"), 2);
  limited.Delete("ann", unread.id());
  AddFile(limited, "dan", kDigest, 3 * kFile);
}

TEST_P(StoreTest, AnOwnersLimitOnBytesTouchesNoOneElse) {
  Store limited = Open({.max_owner_bytes = 10'000});
  AddFile(limited, "bob", kDigest, 9000);
  const auto submit = [&](const char* owner) {
    return ReasonOf(
        [&] { limited.Submit({.owner = owner, .spec = SphereSpec(1, ++seed_)}, 1000); });
  };
  for (int job = 0; job < 4; ++job) EXPECT_EQ(submit("ann"), v1::ERROR_REASON_UNSPECIFIED);
  EXPECT_EQ(submit("ann"), v1::ERROR_REASON_STORE_FULL);
  EXPECT_EQ(store_.Usage().owners(1).stored_bytes(), 9000);
  EXPECT_EQ(submit("cat"), v1::ERROR_REASON_UNSPECIFIED);
}

TEST_P(StoreTest, AResultGoesWithTheLastJobThatUsesIt) {
  const v1::Job first = Complete(SphereSpec(1));
  const v1::Job posed = Submit(PosedSpec(1));
  EXPECT_EQ(ReasonOf([&] { store_.Delete("ann", posed.id()); }), v1::ERROR_REASON_JOB_NOT_FINISHED);
  store_.Delete("ann", first.id());
  EXPECT_EQ(Count("results"), 1);
  Finish(store_.ClaimNext(kLong).value());
  store_.Delete("ann", posed.id());
  for (const char* table : {"jobs", "job_inputs", "results", "blobs", "chunks"}) {
    EXPECT_EQ(Count(table), 0) << table;
  }
}

TEST_P(StoreTest, DeletingNeverTakesTheResultOfAJobBeingSubmitted) {
  Complete(SphereSpec(1));
  store_.Delete("ann", ListAll({})[0]);
  Race([&] {
    for (int round = 0; round < 15; ++round) {
      const v1::Job job = Submit(SphereSpec(1));
      while (!Get(job).has_end_time()) {
        if (const auto claim = store_.ClaimNext(kLong)) Finish(*claim);
      }
      EXPECT_TRUE(ReadSamples(store_.database(), store_.GetResult("ann", job.id())) == Numbers(3));
      store_.Delete("ann", job.id());
    }
  });
  EXPECT_EQ(Count("blobs"), 0);
}

TEST_P(StoreTest, SweepsRemoveOnlyWhatIsOldAndUnused) {
  Complete(SphereSpec(1));
  AddAsset("bob");
  const v1::Job waiting = Submit(testing::MeshSpec(AddAsset(), 1));
  EXPECT_FALSE(store_.Sweep(kLong));
  EXPECT_TRUE(store_.Sweep(kNone));
  EXPECT_THAT(ListAll({}), ElementsAre(waiting.id()));
  EXPECT_EQ(Count("blobs"), 1);
  store_.Cancel("ann", waiting.id());
  EXPECT_TRUE(store_.Sweep(kNone));
  EXPECT_EQ(Count("chunks"), 0);
}

TEST_P(StoreTest, AnAbandonedDraftIsSweptAndCannotBeSealed) {
  BlobWriter blob(store_.database());
  blob.Append(std::string(kChunkBytes, 'x'));
  EXPECT_FALSE(store_.Sweep(kNone));
  Change("UPDATE blobs SET draft_until = 1");
  EXPECT_TRUE(store_.Sweep(kLong));
  EXPECT_EQ(ReasonOf([&] { store_.AddAsset("ann", kDigest, blob); }),
            v1::ERROR_REASON_STORE_UNAVAILABLE);
  EXPECT_EQ(Count("chunks") + Count("assets"), 0);
}

TEST_P(StoreTest, AWorkerOfTheFirstReleaseThatIsLeftRunningClaimsNothing) {
  const v1::Job job = Submit(SphereSpec(1));
  // What each of its claims sets.
  EXPECT_THAT([&] { Change("UPDATE jobs SET state = 2, making_key = basis_key"); },
              ::testing::ThrowsMessage<ServiceError>(::testing::HasSubstr("making_key")));
  EXPECT_EQ(store_.ClaimNext(kLong).value().job.id(), job.id());
}

TEST_P(StoreTest, RefusesTheSchemaOfALaterRelease) {
  Change("INSERT INTO migrations VALUES (1000)");
  EXPECT_THAT([&] { Open(); },
              ::testing::ThrowsMessage<ServiceError>(::testing::HasSubstr("version 1000")));
}

}  // namespace
}  // namespace nesots::server
