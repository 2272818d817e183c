-- A person's claim that some edits changed no result.
CREATE TABLE acceptance (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    time INTEGER NOT NULL,
    author TEXT NOT NULL,
    reason TEXT NOT NULL,
    edits TEXT NOT NULL, -- JSON: each file's path, with its old and its new digest
    revoked INTEGER,
    revoked_by TEXT,
    revoked_reason TEXT
);

-- A clone that an acceptance made, with the edited files in place of the old ones.
CREATE TABLE kept_result (
    node INTEGER PRIMARY KEY, -- its id, which is kept even if it is deleted
    acceptance INTEGER NOT NULL REFERENCES acceptance,
    execution BLOB NOT NULL,  -- the UUID of the calculation that really ran
    hash BLOB NOT NULL,       -- the clone's
    old_hash BLOB NOT NULL    -- that of the node that it was cloned from
);
CREATE INDEX kept_result_execution ON kept_result (execution);
