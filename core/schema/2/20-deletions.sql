-- An execution that was deleted here. None of its nodes is served, and no remote is asked for it.
CREATE TABLE deleted_result (
    execution BLOB PRIMARY KEY, -- the UUID of the calculation that really ran
    hash BLOB NOT NULL,
    rank INTEGER,
    fingerprint TEXT NOT NULL,  -- JSON: the hashes of its outputs and of its traced inputs
    node INTEGER NOT NULL,      -- the id that the deleted node had
    time INTEGER NOT NULL,
    author TEXT NOT NULL
);
CREATE INDEX deleted_result_hash ON deleted_result (hash, rank);

-- What was removed on purpose, so that a backup can tell it from what the store never had.
CREATE TABLE removal (
    uuid BLOB NOT NULL,   -- of a node or a group
    member BLOB NOT NULL, -- empty, or the UUID of a node that was only taken out of that group
    PRIMARY KEY (uuid, member)
) WITHOUT ROWID;

-- A hit that was served by a clone, and not by the calculation that really ran.
CREATE TABLE served_by (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    clone INTEGER NOT NULL -- its id, which is kept even if it is deleted
);
