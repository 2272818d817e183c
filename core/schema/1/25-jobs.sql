-- The latest real run of a job's code, by the job's hash without its parser's version.
CREATE TABLE job_run (
    hash BLOB PRIMARY KEY,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX job_run_node ON job_run (node);
CREATE INDEX node_code ON node (label) WHERE type = 'data.code';

-- The unfinished processes that have work on a computer. All users of the store share this, so one
-- poll serves them all, and any of them can collect a result.
CREATE TABLE submission (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    computer INTEGER NOT NULL REFERENCES computer,
    folder TEXT NOT NULL,
    request TEXT,                     -- JSON: how to collect it; NULL until it is uploaded
    job TEXT,                         -- the scheduler's id; NULL until that is known
    state INTEGER NOT NULL DEFAULT 0, -- a prov_job_state
    since INTEGER NOT NULL DEFAULT 0, -- when that state was first seen
    polls INTEGER NOT NULL DEFAULT 0  -- and how often in a row
);
CREATE TABLE last_poll (computer INTEGER PRIMARY KEY REFERENCES computer, time INTEGER NOT NULL);
