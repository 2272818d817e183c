-- The tables of an archive's database, as AiiDA reads them.

-- The file is a draft until it is in the zip, so a crash need not leave it whole.
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;

CREATE TABLE db_dbuser (
    id INTEGER PRIMARY KEY,
    email TEXT NOT NULL,
    first_name TEXT NOT NULL,
    last_name TEXT NOT NULL,
    institution TEXT NOT NULL
);

CREATE TABLE db_dbcomputer (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL,
    label TEXT NOT NULL,
    hostname TEXT NOT NULL,
    description TEXT NOT NULL,
    scheduler_type TEXT NOT NULL,
    transport_type TEXT NOT NULL,
    metadata JSON NOT NULL
);

CREATE TABLE db_dbnode (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL UNIQUE,
    node_type TEXT NOT NULL,
    process_type TEXT,
    label TEXT NOT NULL,
    description TEXT NOT NULL,
    ctime DATETIME NOT NULL,
    mtime DATETIME NOT NULL,
    attributes JSON,
    extras JSON,
    repository_metadata JSON NOT NULL,
    dbcomputer_id INTEGER,
    user_id INTEGER NOT NULL
);

CREATE TABLE db_dblink (
    id INTEGER PRIMARY KEY,
    input_id INTEGER NOT NULL,
    output_id INTEGER NOT NULL,
    label TEXT NOT NULL,
    type TEXT NOT NULL
);
CREATE INDEX link_input ON db_dblink (input_id);
CREATE INDEX link_output ON db_dblink (output_id);

CREATE TABLE db_dbgroup (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL,
    label TEXT NOT NULL,
    type_string TEXT NOT NULL,
    time DATETIME NOT NULL,
    description TEXT NOT NULL,
    extras JSON NOT NULL,
    user_id INTEGER NOT NULL
);

CREATE TABLE db_dbgroup_dbnodes (
    id INTEGER PRIMARY KEY,
    dbnode_id INTEGER NOT NULL,
    dbgroup_id INTEGER NOT NULL
);

CREATE TABLE db_dbcomment (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL,
    dbnode_id INTEGER NOT NULL,
    ctime DATETIME NOT NULL,
    mtime DATETIME NOT NULL,
    user_id INTEGER NOT NULL,
    content TEXT NOT NULL
);

CREATE TABLE db_dblog (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL,
    dbnode_id INTEGER NOT NULL,
    time DATETIME NOT NULL,
    loggername TEXT NOT NULL,
    levelname TEXT NOT NULL,
    message TEXT NOT NULL,
    metadata JSON NOT NULL
);

CREATE TABLE db_dbauthinfo (
    id INTEGER PRIMARY KEY,
    aiidauser_id INTEGER NOT NULL,
    dbcomputer_id INTEGER NOT NULL,
    metadata JSON NOT NULL,
    auth_params JSON NOT NULL,
    enabled BOOLEAN NOT NULL
);

CREATE TABLE db_dbsetting (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL,
    val JSON,
    description TEXT NOT NULL,
    time DATETIME NOT NULL
);

-- Ours, while we write: each content's key in the archive.
CREATE TEMP TABLE content_key (
    digest BLOB PRIMARY KEY,
    key TEXT NOT NULL,
    size INTEGER NOT NULL
) WITHOUT ROWID;

-- pack.c commits.
BEGIN;
