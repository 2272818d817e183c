CREATE TABLE remote (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    url TEXT NOT NULL,
    upload INTEGER NOT NULL,
    settings TEXT NOT NULL,
    silent_at INTEGER NOT NULL DEFAULT 0 -- when it last failed to answer
);

-- A calculation that a remote has, or is to be sent.
CREATE TABLE sharing (
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    remote INTEGER NOT NULL REFERENCES remote ON DELETE CASCADE,
    unsent INTEGER NOT NULL, -- how many changes are waiting: its result, or its invalidations
    error TEXT,
    PRIMARY KEY (node, remote)
) WITHOUT ROWID;
CREATE INDEX sharing_unsent ON sharing (remote) WHERE unsent > 0;
