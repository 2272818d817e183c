INSERT INTO meta VALUES ('hash_scheme', 1), ('last_deleted_node', 0), ('identity', randomblob(16));

CREATE TABLE user (
    id INTEGER PRIMARY KEY,
    email TEXT NOT NULL UNIQUE, -- login@host, unless imported
    first_name TEXT NOT NULL DEFAULT '',
    last_name TEXT NOT NULL DEFAULT '',
    institution TEXT NOT NULL DEFAULT ''
);

CREATE TABLE computer (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    name TEXT NOT NULL UNIQUE,
    host TEXT NOT NULL,
    description TEXT NOT NULL,
    scheduler TEXT NOT NULL,
    transport TEXT NOT NULL,
    settings TEXT NOT NULL
);

CREATE TABLE node (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    kind INTEGER NOT NULL, -- 1 data, 2 calculation, 4 workflow
    type TEXT NOT NULL,
    process_type TEXT,
    created INTEGER NOT NULL,
    modified INTEGER NOT NULL,
    user INTEGER NOT NULL REFERENCES user,
    computer INTEGER REFERENCES computer,
    tree INTEGER REFERENCES tree,
    hash BLOB NOT NULL,
    sealed INTEGER,   -- NULL for data
    runner INTEGER,   -- whose lock shows that an unsealed process is alive
    rank INTEGER,     -- when its execution ended; NULL if it is never offered as a source
    cached_from BLOB, -- a UUID, since that node may be deleted or in another store
    duration INTEGER,
    miss TEXT,        -- why it was not served from the cache: a word, ": ", a sentence
    label TEXT NOT NULL,
    description TEXT NOT NULL,
    recipe TEXT,      -- JSON: what the hash ignores and adds, so that rehashing needs no plugin
    extras TEXT,
    attributes TEXT NOT NULL
);
CREATE INDEX node_hash ON node (hash, rank DESC);
CREATE INDEX node_tree ON node (tree) WHERE tree IS NOT NULL;
CREATE INDEX node_unsealed ON node (id) WHERE sealed = 0;
CREATE INDEX node_execution ON node (process_type) WHERE kind = 2 AND cached_from IS NULL;

CREATE TABLE link (
    target INTEGER NOT NULL REFERENCES node,
    type INTEGER NOT NULL, -- 1 input_calc, 2 input_work, 4 create, 8 return, 16 call_calc, 32 call_work
    label TEXT NOT NULL,
    source INTEGER NOT NULL REFERENCES node,
    PRIMARY KEY (target, type, label, source)
) WITHOUT ROWID;
CREATE INDEX link_source ON link (source, type, label);

-- A node is invalid while a row that is not lifted names it, or names its whole execution.
CREATE TABLE invalidation (
    node BLOB NOT NULL, -- a UUID
    whole INTEGER NOT NULL,
    time INTEGER NOT NULL,
    author TEXT NOT NULL,
    reason TEXT NOT NULL,
    lifted INTEGER,
    lifted_by TEXT,
    PRIMARY KEY (node, whole, time)
) WITHOUT ROWID;

-- Where commands left their outputs, so that a later run can take one as its input.
CREATE TABLE product (
    path TEXT NOT NULL,
    tree INTEGER NOT NULL,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    premade INTEGER NOT NULL, -- a folder that was there before the command ran
    PRIMARY KEY (path, tree)
) WITHOUT ROWID;
CREATE INDEX product_node ON product (node);
