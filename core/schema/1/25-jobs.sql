-- The latest real run of a job's code, by the job's hash without its parser's version.
CREATE TABLE job_run (
    hash BLOB PRIMARY KEY,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX job_run_node ON job_run (node);
CREATE INDEX node_code ON node (label) WHERE type = 'data.code';
