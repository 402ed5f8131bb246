// The calls of the API, over a real socket.
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <google/protobuf/unknown_field_set.h>

#include "nesots/io.h"
#include "nesots/sample.h"
#include "proto/digest.h"
#include "server/local_job.h"
#include "tests/server/support/fixture.h"

namespace nesots::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

constexpr std::string_view kStretched =
    "v 0 0 0\nv 2 0 0\nv 0 3 0\nv 0 0 4\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

// The bytes of a field, reached by the numbers of the fields around it. Takes the last of repeats.
std::string FieldAt(std::string bytes, std::initializer_list<int> numbers) {
  for (const int number : numbers) {
    google::protobuf::UnknownFieldSet fields;
    EXPECT_TRUE(fields.ParseFromString(bytes));
    for (int i = 0; i < fields.field_count(); ++i) {
      if (fields.field(i).number() == number) bytes = fields.field(i).length_delimited();
    }
  }
  return bytes;
}

class ApiTest : public ServerTest {
 protected:
  ApiTest() { Start({"--workers", "2"}); }

  grpc::StatusCode Upload(const std::string& sha256, uint64_t size,
                          const std::vector<std::string>& pieces, const std::string& id = {},
                          uint64_t offset = 0) {
    grpc::ClientContext context;
    v1::UploadAssetResponse response;
    const auto stub = Stub();
    const auto writer = stub->UploadAsset(&context, &response);
    v1::UploadAssetRequest request;
    request.set_sha256(sha256);
    request.set_size(size);
    request.set_upload_id(id);
    request.set_offset(offset);
    for (const std::string& piece : pieces) {
      request.set_data(piece);
      writer->Write(request);
      request.Clear();
    }
    writer->WritesDone();
    return writer->Finish().error_code();
  }
};

TEST_F(ApiTest, RemoteAndLocalSamplesAreTheSamplersOwn) {
  const v1::JobSpec spec = SphereSpec(60'000);  // Several batches.
  const client::Client client = Connect();
  EXPECT_TRUE(client.IsReady());
  const v1::Job job = client.Run(spec);
  EXPECT_TRUE(ToCore(client.Download(job.id())) == SampleDirectly(spec));
  EXPECT_FALSE(job.cached());
  EXPECT_GT(job.result().stages_size(), 0);
  EXPECT_TRUE(client.Submit(spec).cached());

  server::LocalJob local({.digests = true});
  v1::SubmitJobRequest submission;
  *submission.mutable_spec() = spec;
  local.Run(submission, [](const Samples& /*rows*/, size_t count) { EXPECT_EQ(count, 60'000); });
  EXPECT_EQ(local.job().result().samples().DebugString(), job.result().samples().DebugString());
}

TEST_F(ApiTest, AnEmptyWindowHasTheColumnsOfTheWhole) {
  const client::Client client = Connect();
  const v1::Asset rest = client.UploadBytes("rest.obj", kTetrahedron);
  v1::JobSpec spec = MeshSpec(rest, 50);
  client::Samples columns = client.Download(client.Run(spec).id());
  for (client::Column& column : columns.columns) {
    std::visit([](auto& values) { values.clear(); }, column.values);
  }
  *spec.mutable_sample()->mutable_within() = FromText<v1::Window>("low: [2, 2, 2] high: [3, 3, 3]");
  for (const std::string_view pose : {std::string_view(), kTetrahedron, kStretched}) {
    if (!pose.empty()) {
      *spec.mutable_sample()->mutable_pose()->mutable_file() = client.UploadBytes("2.obj", pose);
    }
    const v1::Job job = client.Run(spec);
    EXPECT_EQ(job.result().set_count(), 50);
    EXPECT_EQ(job.spec().sample().within().low_size(), 3);
    EXPECT_TRUE(client.Download(job.id(), [](double done) { EXPECT_EQ(done, 1); }) == columns);
  }
}

TEST_F(ApiTest, EachChoiceOfRowsHasAResultOfItsOwn) {
  const client::Client client = Connect();
  const auto is_cached = [&](const std::string& rows) {
    return client.Run(FromText<v1::JobSpec>("sample { domain: DOMAIN_BOX count: 20 " + rows + "}"))
        .cached();
  };
  for (const char* rows :
       {"", "id: true", "part { count: 2 }", "part { index: 1 count: 2 }", "part { count: 3 }",
        "within { low: [0, 0] high: [1, 0.5] }", "within { low: [0, 0] high: [0.5, 1] }"}) {
    EXPECT_FALSE(is_cached(rows)) << rows;
    EXPECT_TRUE(is_cached(rows)) << rows;
  }
  EXPECT_TRUE(is_cached("part { count: 1 }"));
}

TEST_F(ApiTest, InlineArraysGiveWhatFilesGive) {
  const client::Client client = Connect();
  v1::JobSpec from_files = MeshSpec(client.UploadBytes("a.obj", kTetrahedron), 40);
  auto& density = *from_files.mutable_sample()->mutable_density();
  *density.mutable_file() = client.UploadBytes("w.txt", "1\n2\n3\n4\n");
  density.set_site(v1::WEIGHT_SITE_FACE);
  const v1::Job job = client.Run(FromText<v1::JobSpec>(R"(sample {
      domain: DOMAIN_MESH count: 40
      mesh { arrays { positions: [0,0,0, 1,0,0, 0,1,0, 0,0,1] triangles: [0,2,1, 0,1,3, 0,3,2, 1,2,3] } }
      density { weights { values: [1, 2, 3, 4] } site: WEIGHT_SITE_FACE } })"));
  EXPECT_TRUE(client.Download(job.id()) == client.Download(client.Run(from_files).id()));
  EXPECT_TRUE(job.spec().sample().mesh().has_arrays());
  EXPECT_EQ(job.spec().sample().mesh().arrays().positions_size(), 0);
}

TEST_F(ApiTest, APoseCarriesStoredSamplesWithoutSamplingAgain) {
  const client::Client client = Connect();
  const v1::Asset rest = client.UploadBytes("rest.obj", kTetrahedron);
  v1::JobSpec spec = MeshSpec(rest, 50);
  *spec.mutable_sample()->mutable_pose()->mutable_file() = rest;
  EXPECT_FALSE(client.Run(spec).cached());
  *spec.mutable_sample()->mutable_pose()->mutable_file() = client.UploadBytes("2.obj", kStretched);
  const v1::Job posed = client.Run(spec);
  EXPECT_TRUE(posed.cached());
  const v1::Job at_rest = client.Submit(MeshSpec(rest, 50));
  ASSERT_TRUE(at_rest.cached());
  EXPECT_TRUE(ToCore(client.Download(posed.id())) ==
              ApplyPose(ToCore(client.Download(at_rest.id())), ReadMesh({"a.obj", kTetrahedron}),
                        ReadMesh({"b.obj", kStretched})));
}

TEST_F(ApiTest, AnEarlierJobServesAsPointsToAvoidOrToKeep) {
  const client::Client client = Connect();
  const v1::JobSpec plain = MeshSpec(client.UploadBytes("a.obj", kTetrahedron), 20);
  const std::string trees = client.Run(plain).id();
  const Samples earlier = ToCore(client.Download(trees));
  Request request = {
      .domain = Domain::kMesh, .mesh = ReadMesh({"a.obj", kTetrahedron}), .count = 20};
  request.avoid = {{{.width = 3}, 0.1}};
  for (size_t i = 0; i < 3 * earlier.size(); ++i) {
    request.avoid[0].points.coordinates.push_back(
        std::get<std::vector<double>>(earlier.columns[i % 3].values)[i / 3]);
  }
  v1::JobSpec spec = plain;
  v1::Avoidance& avoidance = *spec.mutable_sample()->add_avoid();
  avoidance.set_distance(0.1);
  avoidance.mutable_points()->set_job_id(trees);
  EXPECT_TRUE(ToCore(client.Download(client.Run(spec).id())) == Sample(request).samples);
  avoidance.mutable_points()->set_job_id("absent");
  EXPECT_EQ(ReasonOf([&] { client.Run(spec); }), v1::ERROR_REASON_JOB_NOT_FOUND);

  spec = plain;
  spec.mutable_sample()->set_seed(2);
  spec.mutable_sample()->mutable_keep()->set_job_id(trees);
  EXPECT_EQ(ToCore(client.Download(client.Run(spec).id())).columns[0], earlier.columns[0]);
}

TEST_F(ApiTest, HullsPreviewsAndReportsComeAsAttachments) {
  const client::Client client = Connect();
  v1::JobSpec spec = SphereSpec(64);
  spec.mutable_sample()->set_hull(true);
  const v1::Job job = client.Run(spec);
  EXPECT_EQ(client.ReadAttachment(job, v1::ATTACHMENT_KIND_HULL).size(),
            (2 * 64 - 4) * sizeof(Triangle));
  spec.mutable_preview()->set_job_id(job.id());
  const v1::Job preview = client.Run(spec);
  EXPECT_THAT(client.ReadAttachment(preview, v1::ATTACHMENT_KIND_PREVIEW_PNG),
              StartsWith("\x89PNG"));
  spec.mutable_report()->set_job_id(job.id());
  const v1::Job report = client.Run(spec);
  EXPECT_THAT(client.ReadAttachment(report, v1::ATTACHMENT_KIND_REPORT_JSON), StartsWith("{"));
  EXPECT_THAT(client.ReadAttachment(report, v1::ATTACHMENT_KIND_REPORT_HTML), HasSubstr("<html"));

  EXPECT_EQ(ReasonOf([&] { (void)client.Download(report.id()); }), v1::ERROR_REASON_NO_SUCH_OUTPUT);
  spec.mutable_report()->set_job_id(preview.id());
  EXPECT_EQ(ReasonOf([&] { client.Run(spec); }), v1::ERROR_REASON_NO_SUCH_OUTPUT);
}

TEST_F(ApiTest, InspectsAMesh) {
  v1::JobSpec spec;
  *spec.mutable_inspect()->mutable_mesh()->mutable_file() =
      Connect().UploadBytes("a.obj", kTetrahedron);
  const v1::MeshFacts facts = Connect().Run(spec).result().mesh_facts();
  EXPECT_EQ(facts.triangles(), 4);
  EXPECT_DOUBLE_EQ(facts.area(), 1.5 + std::sqrt(0.75));
  EXPECT_THAT(facts.genera(), ::testing::ElementsAre(0));
}

TEST_F(ApiTest, ShowsProgressAndCancellingFreesTheWorker) {
  const client::Client client = Connect();
  const std::string id = client.Submit(EndlessSpec()).id();
  EXPECT_EQ(ReasonOf([&] { (void)client.Download(id); }), v1::ERROR_REASON_JOB_NOT_FINISHED);
  const auto cancel_at_energy = [&](const v1::Job& job) {
    if (job.progress().has_energy()) client.Cancel(id);
  };
  EXPECT_EQ(ReasonOf([&] { client.Wait(id, cancel_at_energy); }), v1::ERROR_REASON_CANCELLED);
  EXPECT_GT(client.Get(id).progress().fraction(), 0);
  EXPECT_EQ(client.Run(SphereSpec(4)).state(), v1::JOB_STATE_SUCCEEDED);  // There is one thread.
}

TEST_F(ApiTest, ABadFileFailsItsJobOnceAndNamesTheLine) {
  const client::Client client = Connect();
  const v1::Asset mesh = client.UploadBytes("rock.obj", "v 0 0 0\nv 1 \xff\xfe 0\n");
  const std::string id = client.Submit(MeshSpec(mesh, 4)).id();
  ASSERT_TRUE(Reaches(client, id, v1::JOB_STATE_FAILED));
  const v1::Job job = client.Get(id);
  EXPECT_EQ(job.error().reason(), v1::ERROR_REASON_BAD_INPUT);
  EXPECT_EQ(job.error().field(), "mesh");
  EXPECT_THAT(job.error().message(), StartsWith("rock.obj:2"));
  EXPECT_EQ(job.attempts(), 1);
}

TEST_F(ApiTest, BadRequestsAreRefusedWithTheirField) {
  const std::string sphere = "spec { sample { domain: DOMAIN_SPHERE count: 1 ";
  const std::string mesh = "spec { sample { domain: DOMAIN_MESH count: 1 ";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"spec", ""},
      {"domain", "spec { sample { count: 1 } }"},
      {"count", "spec { sample { domain: DOMAIN_SPHERE } }"},
      {"count", "spec { sample { domain: DOMAIN_SPHERE count: 18446744073709551615 } }"},
      {"dimension", sphere + "dimension: 0 } }"},
      {"dimension", sphere + "dimension: 65 } }"},
      {"method", sphere + "method: 99 } }"},
      {"pose", sphere + "pose {} } }"},
      {"start", sphere + "start { arrays { width: 3 coordinates: [1, 0] } } } }"},
      {"density", sphere + "density { points { width: 1 coordinates: 1 weights: [1, 2] } } } }"},
      {"density", sphere + "density { file { name: 'a.hdr' sha256: 'xyz' } } } }"},
      {"mesh", mesh + "} }"},
      {"mesh", mesh + "mesh { arrays { positions: [0, 0, 0] triangles: [0, 0, 1] } } } }"},
      {"mesh", mesh + "mesh { arrays { positions: [0, nan, 0] triangles: [0, 0, 0] } } } }"},
      {"job_id", "spec { report { job_id: 'a\\0b' } }"},
      {"labels", sphere + "} } options { labels { key: '' } }"},
      {"threads", sphere + "} } options { threads: -1 }"},
      {"time_limit", sphere + "} } options { time_limit {} }"},
      {"time_limit", sphere + "} } options { time_limit { seconds: 9000000000000000000 } }"},
      {"request_id", sphere + "} } request_id: 'a\\nb'"}};
  for (const auto& [field, text] : cases) {
    grpc::ClientContext context;
    v1::SubmitJobResponse response;
    const grpc::Status status =
        Stub()->SubmitJob(&context, FromText<v1::SubmitJobRequest>(text), &response);
    // google.rpc.Status.details, Any.value, BadRequest.field_violations, FieldViolation.field
    EXPECT_EQ(FieldAt(status.error_details(), {3, 2, 1, 1}), field) << text;
    EXPECT_EQ(FieldAt(status.error_details(), {2}), status.error_message());
  }
  EXPECT_TRUE(Connect().List().empty());
}

TEST_F(ApiTest, RefusesAFieldThatItDoesNotKnow) {
  v1::JobSpec spec = SphereSpec(4);
  ASSERT_TRUE(spec.mutable_sample()->mutable_sliced()->MergeFromString("\x78\x01"));  // 15: 1
  EXPECT_EQ(ReasonOf([&] { (void)Connect().Submit(spec); }), v1::ERROR_REASON_BAD_INPUT);
}

TEST_F(ApiTest, StoresAnUploadOnlyIfItIsWhatItClaims) {
  const std::string text(kTetrahedron);
  v1::Asset asset;
  asset.set_name("a.obj");
  asset.set_sha256(proto::Sha256().Add(text).Hex());
  EXPECT_EQ(Upload(asset.sha256(), text.size(), {text.substr(1)}), grpc::DATA_LOSS);
  EXPECT_EQ(Upload(asset.sha256(), text.size(), {text, "x"}), grpc::DATA_LOSS);
  EXPECT_EQ(Upload(asset.sha256(), text.size(), {text.substr(1), "x"}), grpc::DATA_LOSS);
  EXPECT_EQ(Upload(asset.sha256(), uint64_t{1} << 60, {""}), grpc::OUT_OF_RANGE);
  EXPECT_EQ(Upload(asset.sha256(), 0, {}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(ReasonOf([&] { Connect().Run(MeshSpec(asset, 4)); }), v1::ERROR_REASON_ASSET_MISSING);
  EXPECT_EQ(Upload(asset.sha256(), text.size(), {"", text.substr(0, 5), text.substr(5)}), grpc::OK);
  EXPECT_EQ(Connect().Run(MeshSpec(asset, 4)).result().samples().count(), 4);
}

TEST_F(ApiTest, AnUploadResumesOnlyFromWhatWasKept) {
  const std::string first(1 << 20, 'a');
  const std::string sha256 = proto::Sha256().Add(first + "bc").Hex();
  const uint64_t size = first.size() + 2;
  const auto stub = Stub();
  grpc::ClientContext broken;
  v1::UploadAssetResponse response;
  const auto writer = stub->UploadAsset(&broken, &response);
  auto request = FromText<v1::UploadAssetRequest>("upload_id: 'mine' sha256: '" + sha256 + "'");
  request.set_size(size);
  request.set_data(first);
  writer->Write(request);
  ASSERT_TRUE(Eventually([&] { return !Connect().Usage().owners().empty(); }));
  broken.TryCancel();

  EXPECT_EQ(Upload(sha256, size, {"bc"}, "", first.size()), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(Upload(sha256, size, {"bc"}, "another", first.size()), grpc::UNAVAILABLE);
  EXPECT_EQ(Upload(sha256, size, {"a", "abc"}, "mine", first.size() - 2), grpc::OK);
  EXPECT_EQ(Upload(sha256, size, {first, "bc"}, "mine"), grpc::OK);
  EXPECT_EQ(Connect().Usage().owners(0).stored_bytes(), size);
}

}  // namespace
}  // namespace nesots::testing
