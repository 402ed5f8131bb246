// Who may call a server, and what they may make it do.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <cstdlib>
#include <fstream>
#include <future>
#include <list>

#include "tests/server/support/fixture.h"

namespace nesots::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

constexpr const char* kAnnsToken = "ann-0123456789abcdef";
constexpr const char* kBobsToken = "bob-0123456789abcdef";
constexpr const char* kOperatorsToken = "ops-0123456789abcdef";

// A watch of a job that is queued, which holds a place among the server's streams.
class IdleWatch {
 public:
  IdleWatch(v1::SamplerService::Stub& stub, const std::string& token, const std::string& job_id) {
    context_.AddMetadata("authorization", "Bearer " + token);
    v1::WatchJobRequest request;
    request.set_job_id(job_id);
    stream_ = stub.WatchJob(&context_, request);
    v1::WatchJobResponse response;
    is_admitted_ = stream_->Read(&response);
  }

  [[nodiscard]] bool is_admitted() const { return is_admitted_; }

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReader<v1::WatchJobResponse>> stream_;
  bool is_admitted_ = false;
};

class AccessTest : public ServerTest {
 protected:
  std::string WriteTokens(
      const std::string& text = fmt::format("# Staff\r\nann {}\r\n\nbob\t{}\nops {} operator",
                                            kAnnsToken, kBobsToken, kOperatorsToken)) {
    std::ofstream(PathOf("tokens")) << text;
    return PathOf("tokens");
  }

  // Writes NAME.pem and NAME.key, for a certificate that is its own authority.
  void MakeCertificate(const std::string& name) {
    const std::string command = fmt::format(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={1} "
        "-addext subjectAltName=IP:127.0.0.1 -out '{0}.pem' -keyout '{0}.key' 2>/dev/null",
        PathOf(name).string(), name);
    ASSERT_EQ(std::system(command.c_str()), 0);
  }

  std::vector<std::string> WithTls(std::vector<std::string> flags) {
    MakeCertificate("server");
    flags.insert(flags.end(),
                 {"--tls-cert", PathOf("server.pem"), "--tls-key", PathOf("server.key")});
    return flags;
  }

  bool Answers(const client::Options& options) {
    try {
      return !Connect(options).ServerInfo().version().empty();
    } catch (const client::Error&) {
      return false;
    }
  }
};

TEST_F(AccessTest, ATokenNamesAnOwnerAndIsNeverLogged) {
  Start({"--tokens", WriteTokens()});
  const client::Client ann = Connect({.token = kAnnsToken});
  const client::Client bob = Connect({.token = kBobsToken});
  EXPECT_EQ(bob.ServerInfo().owner(), "bob");
  const std::string id = ann.Run(SphereSpec(4)).id();
  EXPECT_EQ(ReasonOf([&] { bob.Wait(id); }), v1::ERROR_REASON_JOB_NOT_FOUND);
  EXPECT_EQ(ReasonOf([&] { (void)bob.Download(id); }), v1::ERROR_REASON_JOB_NOT_FOUND);
  EXPECT_FALSE(bob.Run(SphereSpec(4)).cached());

  for (const char* token : {"", "ann-0123456789abcde", "ann-0123456789abcdef0"}) {
    const client::Client stranger = Connect({.token = token});
    EXPECT_EQ(ReasonOf([&] { (void)stranger.Download(id); }), v1::ERROR_REASON_UNAUTHENTICATED);
    EXPECT_TRUE(stranger.IsReady());
  }
  EXPECT_THAT(ReadText(LogFile()), HasSubstr("UNAUTHENTICATED"));
  EXPECT_THAT(ReadText(LogFile()), Not(HasSubstr("0123456789")));
}

TEST_F(AccessTest, OnlyAnOperatorSeesAndCancelsAcrossOwners) {
  Start({"--tokens", WriteTokens(), "--role", "api"});
  const client::Client ann = Connect({.token = kAnnsToken});
  const client::Client ops = Connect({.token = kOperatorsToken});
  const std::string id = Connect({.token = kBobsToken}).Submit(SphereSpec(4)).id();
  (void)ann.Submit(SphereSpec(4));
  v1::ListJobsRequest everyone;
  everyone.set_all_owners(true);
  v1::ListJobsRequest bobs;
  bobs.set_owner("bob");
  for (const v1::ListJobsRequest& filter : {everyone, bobs}) {
    EXPECT_EQ(ReasonOf([&] { (void)ann.List(filter); }), v1::ERROR_REASON_NOT_AN_OPERATOR);
  }
  EXPECT_EQ(ReasonOf([&] { ann.Cancel(id); }), v1::ERROR_REASON_JOB_NOT_FOUND);
  EXPECT_EQ(ann.Usage().owners_size(), 1);

  EXPECT_EQ(ops.List().size(), 0);
  EXPECT_EQ(ops.List(everyone).size(), 2);
  EXPECT_EQ(ops.List(bobs).at(0).owner(), "bob");
  EXPECT_EQ(ops.Usage().owners(1).queued_jobs(), 1);
  EXPECT_EQ(ops.Cancel(id).state(), v1::JOB_STATE_CANCELLED);
  EXPECT_EQ(ReasonOf([&] { (void)ops.Download(id); }), v1::ERROR_REASON_JOB_NOT_FOUND);
}

TEST_F(AccessTest, OneOwnersIdleWatchesKeepNoOneOut) {
  Start({"--tokens", WriteTokens(), "--role", "api", "--max-streams", "4"});
  const auto stub = Stub();
  std::list<IdleWatch> watches;
  const auto watch = [&](const char* token) {
    const std::string id = Connect({.token = token}).Submit(SphereSpec(4)).id();
    return watches.emplace_back(*stub, token, id).is_admitted();
  };
  for (const bool admitted : {true, true, true, true, false})
    EXPECT_EQ(watch(kAnnsToken), admitted);
  for (const bool admitted : {true, true, false}) EXPECT_EQ(watch(kBobsToken), admitted);
  EXPECT_NO_THROW((void)Connect({.token = kBobsToken}).UploadBytes("a.obj", kTetrahedron));
}

TEST_F(AccessTest, AnOwnerHasALimitOfStreams) {
  Start({"--tokens", WriteTokens(), "--role", "api", "--max-owner-streams", "1"});
  const auto stub = Stub();
  std::list<IdleWatch> watches;
  for (const char* token : {kAnnsToken, kBobsToken}) {
    const std::string id = Connect({.token = token}).Submit(SphereSpec(4)).id();
    EXPECT_TRUE(watches.emplace_back(*stub, token, id).is_admitted());
    EXPECT_FALSE(watches.emplace_back(*stub, token, id).is_admitted());
  }
}

TEST_F(AccessTest, TokensChangeWithoutARestartUnlessTheFileIsFaulty) {
  Start({"--tokens", WriteTokens(fmt::format("ann {}", kAnnsToken))});
  WriteTokens(fmt::format("bob {}", kBobsToken));
  EXPECT_TRUE(Eventually([&] { return Answers({.token = kBobsToken}); }));
  EXPECT_FALSE(Answers({.token = kAnnsToken}));
  WriteTokens("bob short");
  EXPECT_TRUE(Eventually([&] {
    EXPECT_TRUE(Answers({.token = kBobsToken}));
    return ReadText(LogFile()).find("at least 16") != std::string::npos;
  }));
}

TEST_F(AccessTest, CertificatesChangeWithoutARestartOnceTheKeyFits) {
  Start(WithTls({}));
  MakeCertificate("next");
  const auto install = [&](const std::string& extension) {
    copy(PathOf("next" + extension), PathOf("server" + extension),
         std::filesystem::copy_options::overwrite_existing);
  };
  std::filesystem::copy(PathOf("server.pem"), PathOf("first.pem"));
  install(".pem");
  EXPECT_TRUE(Eventually([&] {
    EXPECT_TRUE(Answers({.ca_file = PathOf("first.pem")}));
    return ReadText(LogFile()).find("reloaded") != std::string::npos;
  }));
  install(".key");
  EXPECT_TRUE(Eventually([&] { return Answers({.ca_file = PathOf("next.pem")}); }));
  EXPECT_FALSE(Answers({.ca_file = PathOf("first.pem")}));
  EXPECT_THAT(Refusal({"--tls-cert", PathOf("first.pem"), "--tls-key", PathOf("next.key")}),
              HasSubstr("key and certificate differ"));
}

TEST_F(AccessTest, OnlyTheApisAddressServesReflection) {
  Start({"--probe", "127.0.0.1:0"});
  const auto reflect = [](const std::string& address) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    // This has the encoding of a request for the file "a".
    v1::Error request;
    request.set_message("a");
    grpc::TemplatedGenericStub<v1::Error, v1::GetUsageRequest> stub(
        grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
    grpc::ClientContext context;
    v1::GetUsageRequest ignored;
    std::promise<grpc::StatusCode> code;
    stub.UnaryCall(&context, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", {},
                   &request, &ignored,
                   [&](const grpc::Status& status) { code.set_value(status.error_code()); });
    return code.get_future().get();
  };
  EXPECT_EQ(reflect(server().address()), grpc::OK);
  EXPECT_EQ(reflect(Announced("probe")), grpc::UNIMPLEMENTED);
}

TEST_F(AccessTest, AFaultyTokenFileStopsTheServerWithoutQuotingIt) {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"# Nobody\n", "has no tokens"},
           {"\n0123456789abcdef\n", "tokens:2: expected OWNER TOKEN"},
           {"ann 0123456789", "at least 16"},
           {"ann 0123456789abcdef\nbob 0123456789abcdef", "tokens:2: an earlier line"}}) {
    const std::string log = Refusal({"--tokens", WriteTokens(text)});
    EXPECT_THAT(log, HasSubstr(cause));
    EXPECT_THAT(log, Not(HasSubstr("0123456789")));
  }
}

TEST_F(AccessTest, TlsKeepsOutPlainCallsButTheProbeStaysPlain) {
  Start(WithTls({"--probe", "127.0.0.1:0"}));
  EXPECT_TRUE(Answers({.ca_file = PathOf("server.pem")}));
  EXPECT_FALSE(Answers({}));
  const client::Client probe(Announced("probe"));
  EXPECT_TRUE(probe.IsReady());
  EXPECT_THROW((void)probe.ServerInfo(), client::Error);
}

TEST_F(AccessTest, ClientCertificatesMustComeFromTheNamedAuthority) {
  MakeCertificate("known");
  MakeCertificate("unknown");
  Start(WithTls({"--tls-client-ca", PathOf("known.pem")}));
  const auto answers = [&](const std::string& name) {
    return Answers({.ca_file = PathOf("server.pem"),
                    .cert_file = PathOf(name + ".pem"),
                    .key_file = PathOf(name + ".key")});
  };
  EXPECT_TRUE(answers("known"));
  EXPECT_FALSE(answers("unknown"));
  EXPECT_FALSE(Answers({.ca_file = PathOf("server.pem")}));
}

// The store is one that cannot open, so that no server here ever gets as far as listening.
TEST_F(AccessTest, ListeningBeyondLoopbackNeedsProtectionOrAFlag) {
  const auto is_exposed = [&](std::vector<std::string> flags) {
    flags.insert(flags.end(), {"--store", "none://", "--listen", "0.0.0.0:0"});
    const std::string log = Refusal(flags);
    EXPECT_THAT(log, ::testing::ContainsRegex("beyond loopback|must be a directory"));
    return log.find("beyond loopback") != std::string::npos;
  };
  EXPECT_TRUE(is_exposed({}));
  EXPECT_TRUE(is_exposed({"--tokens", WriteTokens()}));
  EXPECT_TRUE(is_exposed(WithTls({})));
  EXPECT_TRUE(is_exposed({"--allow-insecure=false"}));
  EXPECT_FALSE(is_exposed(WithTls({"--tokens", WriteTokens()})));
  EXPECT_FALSE(is_exposed({"--allow-insecure"}));
  EXPECT_FALSE(is_exposed({"--role", "worker"}));
}

TEST_F(AccessTest, ANameIsNeverOpenedAsAPath) {
  Start();
  std::ofstream(PathOf("real.obj")) << kTetrahedron;
  v1::Asset asset = Connect().UploadBytes("empty.obj", "");
  asset.set_name(PathOf("real.obj"));
  EXPECT_EQ(ReasonOf([&] { Connect().Run(MeshSpec(asset, 4)); }), v1::ERROR_REASON_BAD_INPUT);
}

TEST_F(AccessTest, AGltfReadsOnlyTheSideFilesThatWereUploaded) {
  Start();
  const client::Client client = Connect();
  const std::array<float, 9> corners = {0, 0, 0, 1, 0, 0, 0, 1, 0};
  const std::string buffer(reinterpret_cast<const char*>(corners.data()), sizeof(corners));
  std::ofstream(PathOf("a.bin")) << buffer;
  const auto spec_of = [&](const std::string& uri) {
    return MeshSpec(client.UploadBytes(PathOf("a.gltf").string(), R"({"asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": ")" + uri + "\"}]}"),
                    4);
  };
  for (const std::string& uri : {PathOf("a.bin").string(), std::string("a.bin")}) {
    EXPECT_EQ(ReasonOf([&] { client.Run(spec_of(uri)); }), v1::ERROR_REASON_BAD_INPUT) << uri;
  }
  v1::JobSpec spec = spec_of("a.bin");
  *spec.mutable_sample()->mutable_mesh()->add_side_files() = client.UploadBytes("a.bin", buffer);
  EXPECT_EQ(client.Run(spec).result().samples().count(), 4);
}

}  // namespace
}  // namespace nesots::testing
