#include "server/store/schema.h"

#include <array>

#include "server/base/service_error.h"
#include "server/store/blobs.h"

namespace nesots::server {
namespace {

// Entry i takes the schema from version i to i + 1. Released entries never change: add another.
// Times are microseconds since 1970, or 0 for none. States are the numbers of v1::JobState.
constexpr std::array<std::string_view, 2> kMigrations = {R"(
  CREATE TABLE blobs (
    id TEXT PRIMARY KEY,
    size BIGINT NOT NULL,
    draft_until BIGINT NOT NULL  -- When an unfinished blob counts as abandoned.
  );
  CREATE INDEX blobs_in_draft ON blobs (draft_until) WHERE draft_until > 0;

  CREATE TABLE chunks (
    blob_id TEXT NOT NULL REFERENCES blobs ON DELETE CASCADE,
    start BIGINT NOT NULL,
    data {bytes} NOT NULL,
    PRIMARY KEY (blob_id, start)
  );

  CREATE TABLE assets (
    blob_id TEXT PRIMARY KEY REFERENCES blobs ON DELETE CASCADE,
    owner TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    use_time BIGINT NOT NULL,
    UNIQUE (owner, sha256)
  );

  CREATE TABLE results (
    key TEXT PRIMARY KEY,
    blob_id TEXT NOT NULL UNIQUE REFERENCES blobs ON DELETE CASCADE,
    summary {bytes} NOT NULL  -- v1::Result
  );

  CREATE TABLE jobs (
    number {serial_key},
    id TEXT NOT NULL UNIQUE,
    owner TEXT NOT NULL,
    request_id TEXT NOT NULL,
    spec_digest TEXT NOT NULL,
    result_key TEXT NOT NULL,
    basis_key TEXT NOT NULL,
    making_key TEXT NOT NULL DEFAULT '',  -- Whichever of the two a running job has to make first.
    state BIGINT NOT NULL,
    priority BIGINT NOT NULL,
    attempts BIGINT NOT NULL DEFAULT 0,
    fence BIGINT NOT NULL DEFAULT 0,  -- Counts claims. Unlike `attempts`, it never falls.
    cached BIGINT NOT NULL DEFAULT 0,
    create_time BIGINT NOT NULL,
    start_time BIGINT NOT NULL DEFAULT 0,
    end_time BIGINT NOT NULL DEFAULT 0,
    lease_until BIGINT NOT NULL DEFAULT 0,
    outline {bytes} NOT NULL,  -- v1::Job with only the spec and the options
    progress {bytes},          -- v1::Progress
    error {bytes}              -- v1::Error
  );
  CREATE INDEX jobs_by_owner ON jobs (owner, number);
  CREATE UNIQUE INDEX jobs_by_request ON jobs (owner, request_id) WHERE request_id <> '';
  CREATE INDEX jobs_by_result ON jobs (result_key);
  CREATE INDEX jobs_by_basis ON jobs (basis_key);
  CREATE INDEX jobs_by_end ON jobs (end_time) WHERE end_time > 0;
  CREATE INDEX jobs_in_queue ON jobs (priority DESC, number) WHERE state = 1;
  CREATE INDEX jobs_in_queue_by_owner ON jobs (owner, state) WHERE state = 1;
  CREATE UNIQUE INDEX jobs_running ON jobs (making_key) WHERE state = 2;

  CREATE TABLE job_inputs (
    job BIGINT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    spec {bytes} NOT NULL  -- v1::JobSpec
  );

  CREATE TABLE job_labels (
    job BIGINT NOT NULL REFERENCES jobs ON DELETE CASCADE,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (job, name)
  );

  CREATE TABLE job_assets (
    job BIGINT NOT NULL REFERENCES jobs ON DELETE CASCADE,
    blob_id TEXT NOT NULL REFERENCES assets,
    PRIMARY KEY (job, blob_id)
  );
  CREATE INDEX job_assets_by_blob ON job_assets (blob_id);

  {first_setup}
)",
                                                         R"(
  ALTER TABLE blobs ADD COLUMN payer TEXT NOT NULL DEFAULT '';  -- The owner whose bytes these are.
  UPDATE blobs SET payer = coalesce(
    (SELECT owner FROM assets WHERE blob_id = blobs.id),
    (SELECT owner FROM results JOIN jobs ON result_key = key WHERE blob_id = blobs.id LIMIT 1),
    (SELECT owner FROM results JOIN jobs ON basis_key = key WHERE blob_id = blobs.id LIMIT 1), '');

  -- A worker of release 1.0.0 would skip the options that it does not know. This fails its claims.
  ALTER TABLE jobs RENAME COLUMN making_key TO work_key;

  DROP INDEX jobs_in_queue;
  DROP INDEX jobs_in_queue_by_owner;
  ALTER TABLE jobs ADD COLUMN memory BIGINT NOT NULL DEFAULT 0;  -- Its need, as far as is known.
  ALTER TABLE jobs ADD COLUMN spec_bytes BIGINT NOT NULL DEFAULT 0;  -- Its outline and its inputs.
  ALTER TABLE jobs ADD COLUMN fetched BIGINT NOT NULL DEFAULT 0;
  ALTER TABLE jobs ADD COLUMN retry_id TEXT NOT NULL DEFAULT '';  -- The job that runs it again.
  UPDATE jobs SET spec_bytes =
    length(outline) + (SELECT length(spec) FROM job_inputs WHERE job = number);
  CREATE INDEX jobs_in_line ON jobs (owner, priority DESC, number) WHERE state = 1;
  CREATE INDEX jobs_by_start ON jobs (owner, start_time) WHERE start_time > 0;

  CREATE TABLE servers (
    id TEXT PRIMARY KEY,
    memory BIGINT NOT NULL,  -- For jobs; 0 if it runs none.
    live_until BIGINT NOT NULL
  );

  CREATE TABLE secrets (page_key TEXT NOT NULL);
  INSERT INTO secrets VALUES ('{secret}');
)"};

}  // namespace

void Migrate(Database& database) {
  const Dialect& dialect = database.dialect();
  database.Write([&](Transaction& transaction) {
    Connection& sql = transaction.sql;
    sql.AllowLongStatements();
    sql.Lock("schema");
    sql.RunScript("CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)");
    auto version =
        static_cast<size_t>(sql.Query("SELECT max(version) FROM migrations")[0].Integer());
    if (version > kMigrations.size()) {
      throw BadInput("store",
                     "the store has schema version {}, but this release knows only up to {}; run a "
                     "later release",
                     version, kMigrations.size());
    }
    for (; version < kMigrations.size(); ++version) {
      sql.RunScript(fmt::format(
          fmt::runtime(kMigrations[version]), fmt::arg("bytes", dialect.bytes),
          fmt::arg("serial_key", dialect.serial_key), fmt::arg("first_setup", dialect.first_setup),
          fmt::arg("secret", RandomId() + RandomId())));
      sql.Query("INSERT INTO migrations VALUES ($1)", version + 1);
    }
  });
}

}  // namespace nesots::server
