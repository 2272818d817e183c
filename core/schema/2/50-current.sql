-- What tells the current results from the earlier ones.

-- What a command printed to a file, as with "prov run ... > FILE".
CREATE TABLE redirect (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE, -- the output that holds the stream
    path TEXT NOT NULL,
    in_project INTEGER NOT NULL,
    start INTEGER NOT NULL, -- the stretch of the file that was written meanwhile
    size INTEGER NOT NULL,
    ending BLOB NOT NULL    -- the digest of the last 4,096 bytes of that stretch
);
CREATE INDEX redirect_path ON redirect (path, start);

-- Of the commands with one role, the newest supersedes the others.
CREATE TABLE role (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    role INTEGER NOT NULL -- 64 bits of a digest
);
CREATE INDEX role_holders ON role (role);

-- The result that a step had when its pipeline was last made.
CREATE TABLE step_result (
    step TEXT NOT NULL,
    pipeline TEXT NOT NULL, -- the path of its file
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    PRIMARY KEY (step, pipeline)
) WITHOUT ROWID;
CREATE INDEX step_result_node ON step_result (node);

-- A step that has left its pipeline, and the one that came in its place.
CREATE TABLE step_rename (
    old_step TEXT NOT NULL,
    pipeline TEXT NOT NULL,
    step TEXT NOT NULL,
    PRIMARY KEY (old_step, pipeline)
) WITHOUT ROWID;
CREATE INDEX step_rename_step ON step_rename (step);
