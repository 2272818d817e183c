-- The step from format 1 to format 2 is these files, in the order of their names.
--
-- A path in these tables is relative to the folder that holds the store if it lies below that
-- folder, so that it follows a project that is moved or copied. Any other path is absolute.

-- What prov itself last left at a path. Only that may be replaced without being set aside.
CREATE TABLE placement (
    id INTEGER PRIMARY KEY AUTOINCREMENT, -- a later placement has a larger id
    path TEXT NOT NULL,
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE, -- the output that holds the files
    whole INTEGER NOT NULL,   -- 0 if earlier files were put back around these
    claimed INTEGER NOT NULL, -- 0 if they were written without a claim on the path
    outer_processes TEXT      -- for a run inside another, the ids of those above it, as ",12,34,"
);
CREATE INDEX placement_path ON placement (path);
CREATE INDEX placement_node ON placement (node);

-- A file of that node which was there already, and so is still the user's own.
CREATE TABLE placement_exception (
    placement INTEGER NOT NULL REFERENCES placement ON DELETE CASCADE,
    name TEXT NOT NULL, -- relative to the placement's path
    PRIMARY KEY (placement, name)
) WITHOUT ROWID;

INSERT INTO placement (path, node, whole, claimed)
SELECT CASE WHEN path GLOB '.prov/outside/*' THEN substr(path, 14) ELSE path END, node, 0, 1
FROM product ORDER BY node;

-- A folder node that holds files of the user's which were in the way of an output.
CREATE TABLE set_aside (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    folder TEXT NOT NULL, -- what the names of its files are relative to
    cause TEXT NOT NULL,  -- what they made way for, in words
    process INTEGER       -- the run that they made way for, if any
);
CREATE INDEX set_aside_process ON set_aside (process);

-- How a file of such a node was, or a folder around one, when it was set aside.
CREATE TABLE set_aside_mode (
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    name TEXT NOT NULL,
    mode INTEGER NOT NULL, -- its type and permissions, as stat() gives them
    owner INTEGER NOT NULL,
    owning_group INTEGER NOT NULL,
    modified INTEGER NOT NULL, -- in nanoseconds since 1970
    PRIMARY KEY (node, name)
) WITHOUT ROWID;

-- A file of such a node that is back in its place.
CREATE TABLE put_back (
    node INTEGER NOT NULL REFERENCES node ON DELETE CASCADE,
    name TEXT NOT NULL,
    PRIMARY KEY (node, name)
) WITHOUT ROWID;

INSERT INTO set_aside (node, folder, cause)
SELECT id, '', '' FROM node
WHERE label = 'set aside' AND type = 'data.folder'
    AND NOT EXISTS (SELECT 1 FROM link WHERE target = node.id);

-- What a run in progress has renamed out of its way, so that it can be put back after a crash.
CREATE TABLE clearing (
    runner INTEGER NOT NULL,
    process INTEGER NOT NULL,
    owner INTEGER NOT NULL, -- the user id of its runner, who alone may put it back
    store TEXT NOT NULL, -- where the store then was
    name TEXT NOT NULL,  -- as in the node that it was set aside in
    path TEXT NOT NULL,
    hidden TEXT          -- where it is now; NULL if it stayed, and the run may overwrite it
);
