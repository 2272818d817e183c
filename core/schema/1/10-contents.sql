-- Format version 1 is these files, in the order of their names. docs/store-format.md explains it.

-- Facts about the store itself, and the settings, whose values are JSON.
CREATE TABLE meta (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
CREATE TABLE setting (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- A row says that the store holds these bytes: in `data`, or else as a file under objects/.
CREATE TABLE content (
    digest BLOB NOT NULL UNIQUE,
    size INTEGER NOT NULL,
    added INTEGER NOT NULL,
    data BLOB
);
CREATE INDEX content_large ON content (size) WHERE size > 65536;

-- File trees, shared by all nodes that hold the same one. An entry outlives its content.
CREATE TABLE tree (id INTEGER PRIMARY KEY, digest BLOB NOT NULL UNIQUE);
CREATE TABLE tree_entry (
    tree INTEGER NOT NULL REFERENCES tree ON DELETE CASCADE,
    name TEXT NOT NULL,
    kind INTEGER NOT NULL, -- 1 file, 2 executable, 3 link, 4 empty folder
    digest BLOB,
    size INTEGER NOT NULL,
    target TEXT,
    PRIMARY KEY (tree, name)
) WITHOUT ROWID;
CREATE INDEX tree_entry_digest ON tree_entry (digest) WHERE digest IS NOT NULL;
CREATE INDEX tree_entry_target ON tree_entry (target) WHERE target IS NOT NULL;

-- The stat cache. Emptying it costs only time.
CREATE TABLE file_stamp (
    device INTEGER NOT NULL,
    inode INTEGER NOT NULL,
    stamp BLOB NOT NULL,
    seen INTEGER NOT NULL,
    digest BLOB, -- NULL until the file has been still for long enough
    PRIMARY KEY (device, inode)
) WITHOUT ROWID;
