CREATE TABLE node_group (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    name TEXT NOT NULL UNIQUE,
    type TEXT NOT NULL, -- AiiDA's, such as core
    created INTEGER NOT NULL,
    user INTEGER NOT NULL REFERENCES user,
    description TEXT NOT NULL,
    extras TEXT NOT NULL
);
CREATE TABLE member (
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    node_group INTEGER NOT NULL REFERENCES node_group ON DELETE CASCADE,
    PRIMARY KEY (node, node_group)
) WITHOUT ROWID;

-- A comment, which has a user; or an imported log record, which has the last three.
CREATE TABLE remark (
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    uuid BLOB NOT NULL,
    created INTEGER NOT NULL,
    modified INTEGER NOT NULL,
    user INTEGER REFERENCES user,
    text TEXT NOT NULL,
    logger TEXT,
    level TEXT,
    metadata TEXT,
    PRIMARY KEY (node, uuid)
) WITHOUT ROWID;
