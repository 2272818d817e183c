CREATE TABLE node_group (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    name TEXT NOT NULL,
    type TEXT NOT NULL, -- 'core', or 'core.import' for what one import brought
    created INTEGER NOT NULL,
    user INTEGER NOT NULL REFERENCES user,
    description TEXT NOT NULL,
    extras TEXT,
    UNIQUE (name, type)
);
CREATE TABLE group_member (
    node_group INTEGER NOT NULL REFERENCES node_group ON DELETE CASCADE,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    PRIMARY KEY (node_group, node)
) WITHOUT ROWID;
CREATE INDEX group_member_node ON group_member (node);

CREATE TABLE comment (
    id INTEGER PRIMARY KEY,
    uuid BLOB NOT NULL UNIQUE,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    created INTEGER NOT NULL,
    modified INTEGER NOT NULL,
    user INTEGER NOT NULL REFERENCES user,
    text TEXT NOT NULL
);
CREATE INDEX comment_node ON comment (node);
