#include "nesots/client.h"

#include <gmock/gmock.h>
#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <optional>
#include <thread>

#include "client/text.h"
#include "nesots/v1/service.grpc.pb.h"
#include "tests/client/support/server_process.h"

namespace nesots::client {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Property;
using ::testing::Throws;
using Kind = Error::Kind;

auto Fails(Kind kind, const std::string& cause) {
  return Throws<Error>(
      AllOf(Property(&Error::kind, kind), Property(&Error::what, HasSubstr(cause))));
}

// Quick at any size, since it makes one small step.
v1::JobSpec Sphere(uint64_t count, int dimension = 2) {
  v1::JobSpec spec;
  v1::SampleSpec& sample = *spec.mutable_sample();
  sample.set_domain(v1::DOMAIN_SPHERE);
  sample.set_dimension(dimension);
  sample.set_count(count);
  sample.set_method(v1::METHOD_SLICED);
  sample.mutable_sliced()->set_iterations(1);
  sample.mutable_sliced()->set_slices(1);
  return spec;
}

class ClientTest : public ::testing::Test {
 protected:
  // Kills the server, if there is one, and starts another at its address and on its store.
  void StartServer(std::vector<std::string> flags = {}) {
    flags.insert(flags.end(), {"--store", folder_.path() / "store", "--listen", address_});
    server_.emplace(flags, folder_.path() / "log");
    address_ = server_->address();
  }

  void KillServer() { server_.reset(); }
  [[nodiscard]] const std::string& address() const { return address_; }

 private:
  testing::TemporaryFolder folder_;
  std::optional<testing::ServerProcess> server_;
  std::string address_ = "127.0.0.1:0";
};

TEST_F(ClientTest, UploadsInChunksAndOnlyOnce) {
  StartServer();
  const Client client(address());
  const std::string obj =
      "v 0 0 5\nv 1 0 5\n#" + std::string(3 << 20, '-') + "\nv 0 1 5\nf 1 2 3\n";
  std::vector<double> fractions;
  const auto record = [&](double fraction) { fractions.push_back(fraction); };
  const v1::Asset asset = client.UploadBytes("flat.obj", obj, record);
  EXPECT_EQ(client.UploadBytes("copy.obj", obj, record).sha256(), asset.sha256());
  ASSERT_EQ(fractions.size(), 4);
  EXPECT_EQ(fractions.back(), 1);

  v1::JobSpec spec;
  spec.mutable_sample()->set_domain(v1::DOMAIN_MESH);
  spec.mutable_sample()->set_count(3);
  *spec.mutable_sample()->mutable_mesh()->mutable_file() = asset;
  const Samples samples = client.Download(client.Run(spec).id());
  EXPECT_THAT(samples.Reals("z"), ::testing::Each(::testing::DoubleNear(5, 1e-9)));
  EXPECT_THAT(samples.Indices("face"), ::testing::ElementsAre(0, 0, 0));
  EXPECT_THAT([&] { return samples.Reals("face"); }, Fails(Kind::kBadInput, "face"));
}

TEST_F(ClientTest, AssetsAreNamedByTheirSha256) {
  StartServer();
  EXPECT_EQ(Client(address()).UploadBytes("abc", "abc").sha256(),  // The example of FIPS 180.
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST_F(ClientTest, ErrorsCarryTheReasonAndTheField) {
  StartServer();
  EXPECT_THAT([&] { Client(address()).Run(Sphere(5, 65)); },
              Throws<Error>(AllOf(Property(&Error::reason, v1::ERROR_REASON_BAD_INPUT),
                                  Property(&Error::field, "dimension"))));
}

TEST_F(ClientTest, ThreadsShareAClientAndListSpansPages) {
  StartServer({"--role", "api"});
  const Client client(address());
  std::vector<std::string> ids(7);
  std::vector<std::jthread> threads(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    threads[i] = std::jthread([&, i] { ids[i] = client.Submit(Sphere(5)).id(); });
  }
  threads.clear();

  v1::ListJobsRequest filter;
  filter.set_page_size(2);
  std::vector<std::string> listed;
  for (const v1::Job& job : client.List(filter)) listed.push_back(job.id());
  EXPECT_THAT(listed, ::testing::UnorderedElementsAreArray(ids));
  EXPECT_EQ(client.List(filter, 3).size(), 3);
}

TEST_F(ClientTest, AWatchOutlastsARestart) {
  StartServer({"--role", "api"});
  int outages = 0;
  const Client client(address(), {.on_retry = [&](const Error&) { ++outages; }});
  bool restarted = false;
  const v1::Job job = client.Run(Sphere(5), {}, [&](const v1::Job&) {
    if (!std::exchange(restarted, true)) StartServer();
  });
  EXPECT_EQ(job.result().samples().count(), 5);
  EXPECT_EQ(outages, 1);
}

TEST_F(ClientTest, AServerThatStaysAwayEndsTheWaitAndTheJobIsNamed) {
  StartServer({"--role", "api"});
  const Client client(address(), {.retry_for = std::chrono::milliseconds(200)});
  const std::string id = client.Submit(Sphere(5), {}, "mine").id();
  EXPECT_THAT([&] { client.Run(Sphere(5), {}, [&](const v1::Job&) { KillServer(); }, "mine"); },
              Fails(Kind::kUnavailable, id));
}

TEST_F(ClientTest, AFullQueueIsWaitedOut) {
  StartServer({"--role", "api", "--max-queued-jobs", "1"});
  const Client other(address(), {.retry_for = {}});
  const std::string blocker = other.Submit(Sphere(5)).id();
  EXPECT_THAT([&] { return other.Submit(Sphere(6)); }, Fails(Kind::kUnavailable, "queue"));
  const Client patient(address(), {.on_retry = [&](const Error&) { other.Cancel(blocker); }});
  EXPECT_EQ(patient.Submit(Sphere(6)).state(), v1::JOB_STATE_QUEUED);
}

TEST_F(ClientTest, AStopCancelsRunButNotWait) {
  StartServer({"--role", "api"});
  const Client client(address());
  std::stop_source source;
  const auto stop = [&](const v1::Job&) { source.request_stop(); };
  const std::string id = client.Submit(Sphere(5), {}, "mine").id();

  EXPECT_THAT([&] { client.WithStop(source.get_token()).Wait(id, stop); },
              Fails(Kind::kStopped, "stopped"));
  EXPECT_EQ(client.Get(id).state(), v1::JOB_STATE_QUEUED);

  source = {};
  EXPECT_THAT([&] { client.WithStop(source.get_token()).Run(Sphere(5), {}, stop, "mine"); },
              Fails(Kind::kStopped, id));
  EXPECT_EQ(client.Get(id).state(), v1::JOB_STATE_CANCELLED);
}

TEST_F(ClientTest, AnUploadResumesAfterARestart) {
  StartServer();
  std::string bytes(size_t{48} << 20, ' ');  // More than the buffers on the way can hold.
  for (size_t i = 0; i < bytes.size(); i += 1000) bytes[i] = static_cast<char>(i / 1000);
  const Client client(address());
  std::vector<double> after_restart;
  bool restarted = false;
  const v1::Asset asset = client.UploadBytes("a", bytes, [&](double fraction) {
    if (restarted) return after_restart.push_back(fraction);
    if (fraction < 0.25) return;
    while (client.Usage().owners().empty()) std::this_thread::yield();
    StartServer();
    restarted = true;
  });
  EXPECT_GT(std::ranges::min(after_restart), 1.5 / 48);
  EXPECT_EQ(client.Usage().owners(0).stored_bytes(), bytes.size());
  client.DeleteAsset(asset.sha256());
  EXPECT_TRUE(client.Usage().owners().empty());
}

TEST_F(ClientTest, AMessageThatIsTooLargeIsBadInput) {
  StartServer();
  v1::JobSpec spec = Sphere(5);
  spec.mutable_sample()->mutable_start()->mutable_arrays()->mutable_coordinates()->Resize(600'000,
                                                                                          1);
  EXPECT_THAT([&] { return Client(address()).Submit(spec); }, Fails(Kind::kBadInput, "larger"));
}

// Passes calls on to a real server, as a bad network would.
class Relay : public v1::SamplerService::Service {
 public:
  enum class Fault {
    kCut,   // Loses the first reply of a call, and breaks every stream after a piece of data.
    kFlip,  // Changes a bit of the data.
    kBusy,  // Turns the first submission away, as gRPC does when it has no thread.
  };

  Relay(const std::string& address, Fault fault)
      : stub_(v1::SamplerService::NewStub(OpenPlainChannel(address))),
        fault_(fault),
        server_(grpc::ServerBuilder().RegisterService(this).BuildAndStart()) {}

  [[nodiscard]] Client Connect() const { return Client(server_->InProcessChannel({})); }
  [[nodiscard]] int cuts() const { return cuts_; }

 private:
  static std::shared_ptr<grpc::Channel> OpenPlainChannel(const std::string& address) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  }

  grpc::Status Cut() {
    ++cuts_;
    return {grpc::UNAVAILABLE, "cut"};
  }

  grpc::Status SubmitJob(grpc::ServerContext*, const v1::SubmitJobRequest* request,
                         v1::SubmitJobResponse* response) override {
    if (fault_ == Fault::kBusy && cuts_++ == 0)
      return {grpc::RESOURCE_EXHAUSTED, "Server Threadpool Exhausted"};
    grpc::ClientContext context;
    const grpc::Status status = stub_->SubmitJob(&context, *request, response);
    return cuts_ == 0 ? Cut() : status;
  }

  grpc::Status DeleteJob(grpc::ServerContext*, const v1::DeleteJobRequest* request,
                         v1::DeleteJobResponse* response) override {
    grpc::ClientContext context;
    const grpc::Status status = stub_->DeleteJob(&context, *request, response);
    return cuts_ == 0 ? Cut() : status;
  }

  static std::string* DataOf(v1::ReadAttachmentResponse& piece) { return piece.mutable_data(); }
  static std::string* DataOf(v1::StreamSamplesResponse& part) {
    return part.has_batch() ? part.mutable_batch()->mutable_columns(0) : nullptr;
  }

  template <typename Response>
  grpc::Status Forward(std::unique_ptr<grpc::ClientReader<Response>> from,
                       grpc::ServerWriter<Response>& to) {
    for (Response response; from->Read(&response);) {
      std::string* data = DataOf(response);
      if (data != nullptr && fault_ == Fault::kFlip) data->front() ^= 1;
      to.Write(response);
      if (data != nullptr && fault_ == Fault::kCut) return Cut();
    }
    return from->Finish();
  }

  grpc::Status StreamSamples(grpc::ServerContext*, const v1::StreamSamplesRequest* request,
                             grpc::ServerWriter<v1::StreamSamplesResponse>* writer) override {
    grpc::ClientContext context;
    return Forward(stub_->StreamSamples(&context, *request), *writer);
  }

  grpc::Status ReadAttachment(grpc::ServerContext*, const v1::ReadAttachmentRequest* request,
                              grpc::ServerWriter<v1::ReadAttachmentResponse>* writer) override {
    grpc::ClientContext context;
    return Forward(stub_->ReadAttachment(&context, *request), *writer);
  }

  std::unique_ptr<v1::SamplerService::Stub> stub_;
  Fault fault_;
  std::atomic<int> cuts_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

v1::Job MakeHull(const Client& client) {
  v1::JobSpec spec = Sphere(50);
  spec.mutable_sample()->set_hull(true);
  return client.Run(spec);
}

TEST_F(ClientTest, ALostReplyAddsNoSecondJobAndFailsNoDeletion) {
  StartServer();
  const Client client(address());
  const std::string id = Relay(address(), Relay::Fault::kCut).Connect().Submit(Sphere(5)).id();
  EXPECT_EQ(client.List().size(), 1);
  client.Wait(id);
  Relay(address(), Relay::Fault::kCut).Connect().Delete(id);
  EXPECT_TRUE(client.List().empty());
}

TEST_F(ClientTest, AServerWithoutAFreeThreadIsAskedAgain) {
  StartServer({"--role", "api"});
  EXPECT_EQ(Relay(address(), Relay::Fault::kBusy).Connect().Submit(Sphere(5)).state(),
            v1::JOB_STATE_QUEUED);
}

TEST_F(ClientTest, DownloadsResumeWhereTheyWereCut) {
  StartServer();
  const Client client(address());
  const Relay relay(address(), Relay::Fault::kCut);
  const std::string id = client.Run(Sphere(80'000)).id();
  const Samples samples = relay.Connect().Download(id);
  EXPECT_GE(relay.cuts(), 3);
  EXPECT_EQ(samples.size(), 80'000);
  EXPECT_TRUE(samples == client.Download(id));

  const v1::Job job = MakeHull(client);
  EXPECT_EQ(relay.Connect().ReadAttachment(job, v1::ATTACHMENT_KIND_HULL).size(),
            (2 * 50 - 4) * 3 * sizeof(uint32_t));
}

TEST_F(ClientTest, AChangedBitIsNoticed) {
  StartServer();
  const v1::Job job = MakeHull(Client(address()));
  const Relay relay(address(), Relay::Fault::kFlip);
  EXPECT_THAT([&] { return relay.Connect().Download(job.id()); }, Fails(Kind::kInternal, "digest"));
  EXPECT_THAT([&] { return relay.Connect().ReadAttachment(job, v1::ATTACHMENT_KIND_HULL); },
              Fails(Kind::kInternal, "digest"));
}

TEST(TextTest, PrintableKeepsTextAndEscapesTheRest) {
  EXPECT_EQ(Printable("rocher é 岩 🪨"), "rocher é 岩 🪨");
  EXPECT_EQ(Printable("a\tb\x7f\u009b"), R"(a\x09b\x7f\xc2\x9b)");
  for (const char* broken : {"\xe9", "\x80", "\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80"}) {
    EXPECT_FALSE(IsUtf8(broken));
    EXPECT_TRUE(IsUtf8(Printable(broken)));
  }
}

}  // namespace
}  // namespace nesots::client
