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
    users_own TEXT            -- JSON: those of the node's files that prov did not put there
);
CREATE INDEX placement_path ON placement (path);
CREATE INDEX placement_node ON placement (node);

INSERT INTO placement (path, node, whole, claimed)
SELECT CASE WHEN path GLOB '.prov/outside/*' THEN substr(path, 14) ELSE path END, node, 0, 1
FROM product ORDER BY node;

-- A folder node that holds files of the user's which were in the way of an output.
CREATE TABLE set_aside (
    node INTEGER PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    folder TEXT NOT NULL, -- what the names of its files are relative to
    cause TEXT NOT NULL,  -- what they made way for, in words
    put_back INTEGER      -- when they were all put back
);

INSERT INTO set_aside (node, folder, cause)
SELECT id, '', '' FROM node
WHERE label = 'set aside' AND type = 'data.folder'
    AND NOT EXISTS (SELECT 1 FROM link WHERE target = node.id);

-- What a run in progress has renamed out of its way, so that it can be put back after a crash.
CREATE TABLE clearing (
    runner INTEGER NOT NULL,
    process INTEGER NOT NULL,
    store TEXT NOT NULL, -- where the store then was
    path TEXT NOT NULL,
    hidden TEXT NOT NULL -- where it is now
);
