#include "server/worker/execute.h"

#include <tbb/info.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <utility>

#include "core/analysis/excerpt.h"
#include "core/pipeline/counted.h"
#include "nesots/memory.h"
#include "server/base/service_error.h"
#include "server/store/results.h"
#include "server/worker/inputs.h"
#include "server/worker/sampling.h"

namespace nesots::server {
namespace {

constexpr size_t kMaxParts = 1'000'000;

v1::MeshFacts ToMessage(const MeshFacts& facts) {
  CheckLimit("mesh", facts.genera.size(), kMaxParts, "parts to describe");
  v1::MeshFacts message;
  message.set_vertices(facts.vertices);
  message.set_triangles(facts.triangles);
  message.set_area(facts.area);
  message.set_border_edges(facts.border_edges);
  message.set_non_manifold_edges(facts.non_manifold_edges);
  for (const std::optional<int>& genus : facts.genera) message.add_genera(genus.value_or(-1));
  for (const Method method : facts.methods) {
    message.add_methods(method == Method::kAuto ? v1::METHOD_AUTO : v1::METHOD_SLICED);
  }
  return message;
}

// Only the owner's assets and jobs.
InputSources SourcesIn(Store& store, const std::string& owner, const std::stop_token& stop) {
  const auto bytes_of = [&store, owner, stop](const v1::Asset& asset) {
    const StoredAsset stored = store.GetAsset(owner, asset);
    std::string bytes;
    bytes.reserve(stored.size);
    while (bytes.size() < stored.size) {
      ThrowIfStopped(stop);
      bytes += ReadChunk(store.database(), stored.blob_id, bytes.size()).data;
    }
    return bytes;
  };
  const auto rows_of = [&store, owner, stop](const std::string& id, const auto& visit) {
    const StoredResult stored = store.GetResult(owner, id);
    if (!stored.summary.has_samples()) throw NoSamples(id);
    ReadRows(store.database(), stored, stop,
             [&](const Samples& rows, size_t /*first*/) { visit(rows); });
  };
  return {bytes_of, rows_of};
}

class Execution {
 public:
  Execution(const Workshop& workshop, const Claim& claim, const Observer& observer)
      : workshop_(workshop),
        claim_(claim),
        observer_(observer),
        reader_(SourcesIn(workshop.store, claim.owner, observer.stop), workshop.limits,
                observer.stop, [this](size_t pixels) {
                  workshop_.reserve(reading_bytes_ += pixels * kBytesPerPixel);
                }) {}

  Outcome Run() && {
    const v1::JobSpec& spec = claim_.job.spec();
    const bool about_job = spec.has_preview() || spec.has_report();
    outcome_.keys = about_job ? KeysOf(spec.kind_case(), claim_.keys.basis)
                              : KeysOf(claim_.owner, claim_.inputs);
    if (workshop_.store.FindResult(outcome_.keys.result)) {
      outcome_.cached = true;
    } else if (about_job) {
      Analyze(claim_.inputs.sample());
    } else if (spec.has_inspect()) {
      InspectMesh(claim_.inputs.inspect().mesh());
    } else {
      MakeSamples(claim_.inputs.sample());
    }
    return std::move(outcome_);
  }

 private:
  void MakeSamples(const v1::SampleSpec& spec) {
    const std::optional<StoredResult> stored = workshop_.store.FindResult(outcome_.keys.basis);
    if (!stored) workshop_.reserve(EstimateMemory(SettingsOf(spec), spec.count()));
    BeginReading();
    const Mesh frame = spec.has_pose() ? reader_.ToMesh("pose", spec.pose()) : Mesh();
    const std::vector<std::string> pose_warnings = reader_.TakeWarnings();
    Request request = stored ? Request{.mesh = reader_.ToMesh("mesh", spec.mesh())}
                             : reader_.ToRequest(AtRest(spec));
    request.threads = claim_.job.options().threads();
    workshop_.reserve(EstimateMemory(request, stored ? 0 : request.count));
    std::optional<Posing> pose;
    if (spec.has_pose()) pose.emplace(spec, request, frame);

    outcome_.drafts.reserve(2);  // The writers refer to them.
    std::optional<TableWriter> posed;
    if (pose) posed.emplace(NewDraft(outcome_.keys.result));
    const auto carry = [&](const Samples& rows, size_t /*unused*/) {
      if (pose) posed->Add(pose->Carry(rows), observer_.stop);
    };
    if (stored) ReadRows(workshop_.store.database(), *stored, observer_.stop, carry);
    Result result = stored ? AllButSamples(*stored) : SampleAtRest(request, carry);
    result.warnings.insert(result.warnings.end(), pose_warnings.begin(), pose_warnings.end());
    if (pose) {
      DraftResult& draft = outcome_.drafts.front();
      AddAllButSamples(result, draft);
      draft.summary.set_set_count(
          (stored ? stored->summary : outcome_.drafts[1].summary).set_count());
    }
    outcome_.cached = stored.has_value();
  }

  // Stores the result as it comes, and also shows its rows to `visit`.
  Result SampleAtRest(const Request& request, const RowSink& visit) {
    DraftResult& draft = NewDraft(outcome_.keys.basis);
    TableWriter table(draft);
    const auto on_count = [&](size_t count, uint64_t bytes) {
      workshop_.reserve(bytes);
      if (request.part || request.within) draft.summary.set_set_count(count);
    };
    Result result =
        SampleCounted(request, observer_, on_count, [&](const Samples& rows, size_t count) {
          visit(rows, count);
          table.Add(rows, observer_.stop);
        });
    const std::vector<std::string> warnings = reader_.TakeWarnings();
    result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
    AddAllButSamples(result, draft);
    return result;
  }

  void Analyze(const v1::SampleSpec& spec) {
    const StoredResult stored = workshop_.store.FindResult(outcome_.keys.basis).value();
    BeginReading();
    Request request = reader_.ToRequest(spec);
    request.threads = claim_.job.options().threads();
    if (spec.has_pose()) MoveToPose(reader_.ToMesh("pose", spec.pose()), request);
    workshop_.reserve(EstimateAnalysisMemory(request, stored.summary.samples().count()));
    Excerpt excerpt(request);
    excerpt.SetCount(stored.summary.set_count());
    ReadRows(workshop_.store.database(), stored, observer_.stop,
             [&](const Samples& rows, size_t /*first*/) { excerpt.Add(rows); });
    DraftResult& draft = NewDraft(outcome_.keys.result);
    if (excerpt.step() > 1) draft.summary.add_warnings(excerpt.Note());
    if (claim_.job.spec().has_preview()) {
      const std::string png = DrawPreview(request, excerpt, observer_);
      AddAttachment(v1::ATTACHMENT_KIND_PREVIEW_PNG, png, draft);
    } else {
      const Report report = MakeReport(request, excerpt, AllButSamples(stored), observer_);
      AddAttachment(v1::ATTACHMENT_KIND_REPORT_JSON, report.json, draft);
      AddAttachment(v1::ATTACHMENT_KIND_REPORT_HTML, report.html, draft);
    }
  }

  void InspectMesh(const v1::Mesh& mesh) {
    BeginReading();
    const Request request = {.mesh = reader_.ToMesh("mesh", mesh)};
    workshop_.reserve(EstimateMemory(request, 0));
    v1::Result& summary = NewDraft(outcome_.keys.result).summary;
    *summary.mutable_mesh_facts() = ToMessage(Inspect(*request.mesh));
    AddWarnings(reader_.TakeWarnings(), summary);
  }

  // What a job needs is known only once its files are decoded. Until then it has a guess.
  void BeginReading() {
    constexpr uint64_t kBytesPerFileByte = 3;
    observer_.on_progress({.stage = "read"});
    for (const v1::Asset& asset : AssetsOf(claim_.inputs)) {
      reading_bytes_ += kBytesPerFileByte * workshop_.store.GetAsset(claim_.owner, asset).size;
    }
    workshop_.reserve(reading_bytes_);
  }

  DraftResult& NewDraft(const std::string& key) {
    DraftResult& draft = outcome_.drafts.emplace_back(DraftResult{key, workshop_.new_blob()});
    draft.summary.set_engine_version(std::string(kEngineVersion));
    return draft;
  }

  void AddAllButSamples(const Result& result, DraftResult& draft) {
    if (claim_.inputs.sample().hull()) AddHull(result.hull, draft);
    AddStages(result.stages, draft.summary);
    AddWarnings(result.warnings, draft.summary);
  }

  Result AllButSamples(const StoredResult& stored) {
    Database& database = workshop_.store.database();
    const v1::Result& summary = stored.summary;
    Result result = {.warnings = {summary.warnings().begin(), summary.warnings().end()}};
    if (claim_.inputs.sample().hull()) result.hull = ReadHull(database, stored);
    for (const v1::Stage& stage : summary.stages()) {
      result.stages.push_back({.name = stage.name(),
                               .seconds = stage.seconds(),
                               .energies = {stage.energies().begin(), stage.energies().end()}});
    }
    return result;
  }

  const Workshop& workshop_;
  const Claim& claim_;
  const Observer& observer_;
  uint64_t reading_bytes_ = 0;
  InputReader reader_;
  Outcome outcome_;
};

}  // namespace

void NoteProgress(const ProgressUpdate& update, v1::Progress& progress) {
  progress.mutable_stage()->assign(update.stage);
  progress.set_fraction(update.fraction);
  if (update.energy) progress.set_energy(*update.energy);
}

Outcome Execute(const Workshop& workshop, const Claim& claim, const Observer& observer) {
  tbb::task_arena arena(std::min(workshop.threads, tbb::info::default_concurrency()));
  return arena.execute([&] { return Execution(workshop, claim, observer).Run(); });
}

}  // namespace nesots::server
