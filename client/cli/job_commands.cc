// The commands that show and manage jobs.
#include <fmt/core.h>
#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/time_util.h>

#include <map>

#include "client/cli/commands.h"
#include "client/cli/failure.h"
#include "client/cli/terminal.h"
#include "client/cli/words.h"
#include "client/files.h"
#include "proto/digest.h"

namespace nesots::cli {
namespace {

using google::protobuf::Timestamp;
using google::protobuf::util::TimeUtil;

std::string DescribeTime(Timestamp time) {
  time.clear_nanos();
  return TimeUtil::ToString(time);
}

std::string DescribeSpan(const Timestamp& start, const Timestamp& end) {
  return fmt::format("{:.3f} s", TimeUtil::DurationToMicroseconds(end - start) / 1e6);
}

std::string DescribeBytes(uint64_t bytes) {
  return bytes < (1 << 30) ? fmt::format("{:.1f} MiB", bytes / 0x1p20)
                           : fmt::format("{:.1f} GiB", bytes / 0x1p30);
}

std::string DescribeWork(const v1::Job& job) {
  const v1::JobSpec& spec = job.spec();
  if (spec.has_preview()) return "preview of " + spec.preview().job_id();
  if (spec.has_report()) return "report on " + spec.report().job_id();
  if (spec.has_inspect()) return "inspect " + spec.inspect().mesh().file().name();
  const v1::SampleSpec& sample = spec.sample();
  std::string work = WordFor(sample.domain());
  if (sample.mesh().has_file()) work += " " + sample.mesh().file().name();
  if (sample.density().has_file()) work += " by " + sample.density().file().name();
  const uint64_t count = job.has_result() ? job.result().samples().count() : sample.count();
  return count > 0 ? fmt::format("{}, n = {}", work, count) : work;
}

std::string DescribeState(const v1::Job& job) {
  const std::string state = WordFor(job.state());
  return job.state() == v1::JOB_STATE_RUNNING
             ? fmt::format("{} {:.0f}%", state, 100 * job.progress().fraction())
             : state;
}

std::string DescribeLabels(const v1::Job& job) {
  const auto& labels = job.options().labels();
  std::string text;
  for (const auto& [key, value] :
       std::map<std::string, std::string>(labels.begin(), labels.end())) {
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", key, value);
  }
  return text;
}

void PrintJob(const v1::Job& job, bool json) {
  if (json) return PrintJson(job);
  Table rows = {{"id", job.id()}, {"state", DescribeState(job)}, {"work", DescribeWork(job)}};
  const auto add_if = [&](bool applies, std::string name, std::string value) {
    if (applies) rows.push_back({std::move(name), std::move(value)});
  };
  const v1::Progress& progress = job.progress();
  const bool running = job.state() == v1::JOB_STATE_RUNNING;
  add_if(!job.owner().empty(), "owner", job.owner());
  add_if(!job.options().labels().empty(), "labels", DescribeLabels(job));
  add_if(job.options().priority() != 0, "priority", std::to_string(job.options().priority()));
  rows.push_back({"submitted", DescribeTime(job.create_time())});
  add_if(job.has_start_time(), "waited", DescribeSpan(job.create_time(), job.start_time()));
  add_if(job.has_start_time() && job.has_end_time(), "ran",
         DescribeSpan(job.start_time(), job.end_time()));
  add_if(job.attempts() > 1, "attempts", std::to_string(job.attempts()));
  add_if(job.cached(), "cached", "yes");
  add_if(running, "stage", progress.stage());
  add_if(running && progress.has_energy(), "energy", fmt::format("{:.3g}", progress.energy()));
  for (const v1::Stage& stage : job.result().stages()) {
    rows.push_back({"stage", fmt::format("{}, {:.3f} s", stage.name(), stage.seconds())});
  }
  for (const std::string& warning : job.result().warnings()) rows.push_back({"warning", warning});
  add_if(job.has_error(), "error", job.error().message());
  PrintTable(rows);
}

// Takes a file, or its digest.
std::string DigestOf(const std::string& asset) {
  const bool is_digest =
      asset.size() == 64 && asset.find_first_not_of("0123456789abcdef") == std::string::npos;
  return is_digest ? asset : proto::Sha256().Add(client::ReadFile(asset)).Hex();
}

}  // namespace

void RunStatus(const Context& context) {
  PrintJob(context.client.Get(context.arguments.job_id), context.arguments.json);
}

void RunList(const Context& context) {
  std::vector<v1::Job> jobs =
      context.client.List(context.arguments.filter, context.arguments.limit);
  if (context.arguments.json) {
    v1::ListJobsResponse all;
    for (v1::Job& job : jobs) *all.add_jobs() = std::move(job);
    return PrintJson(all);
  }
  if (context.arguments.only_ids) {
    Table ids;
    for (const v1::Job& job : jobs) ids.push_back({job.id()});
    return PrintTable(ids);
  }
  Table rows = {{"ID", "STATE", "SUBMITTED", "WORK", "LABELS"}};
  const bool with_owners = context.arguments.filter.all_owners();
  if (with_owners) rows[0].insert(rows[0].begin() + 1, "OWNER");
  for (const v1::Job& job : jobs) {
    rows.push_back({job.id(), DescribeState(job), DescribeTime(job.create_time()),
                    DescribeWork(job), DescribeLabels(job)});
    if (with_owners) rows.back().insert(rows.back().begin() + 1, job.owner());
  }
  PrintTable(rows);
}

void RunCancel(const Context& context) {
  PrintJob(context.client.Cancel(context.arguments.job_id), context.arguments.json);
}

void RunRetry(const Context& context) {
  const v1::Job job = context.client.Retry(context.arguments.job_id);
  context.arguments.json ? PrintJson(job) : PrintTable({{job.id()}});
}

void RunDelete(const Context& context) {
  const Arguments& arguments = context.arguments;
  const std::string id = arguments.asset.empty() ? arguments.job_id : DigestOf(arguments.asset);
  arguments.asset.empty() ? context.client.Delete(id) : context.client.DeleteAsset(id);
  if (!arguments.json) return;
  google::protobuf::Struct outcome;
  (*outcome.mutable_fields())["deleted"].set_string_value(id);
  PrintJson(outcome);
}

void RunUsage(const Context& context) {
  const v1::GetUsageResponse usage = context.client.Usage();
  if (context.arguments.json) return PrintJson(usage);
  Table rows = {{"OWNER", "QUEUED", "RUNNING", "STORED"}};
  for (const v1::OwnerUsage& owner : usage.owners()) {
    rows.push_back({owner.owner().empty() ? "-" : owner.owner(),
                    std::to_string(owner.queued_jobs()), std::to_string(owner.running_jobs()),
                    DescribeBytes(owner.stored_bytes())});
  }
  PrintTable(rows);
  PrintTable({{fmt::format("workers: {}, the largest with {}", usage.workers(),
                           DescribeBytes(usage.largest_worker_bytes()))}});
}

void RunHealth(const Context& context) {
  const auto print = [&](bool ready) {
    if (context.arguments.json) return PrintJson(fmt::format(R"({{"ready": {}}})", ready));
    if (ready) PrintTable({{"ready"}});
  };
  try {
    if (context.client.IsReady()) return print(true);
  } catch (const client::Error&) {
    print(false);
    throw;
  }
  print(false);
  throw Failure(ExitStatus::kUnreachable,
                "the server at " + context.arguments.server + " is not ready");
}

}  // namespace nesots::cli
