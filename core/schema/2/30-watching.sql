-- What watching has worked out. All of it can be worked out again.

-- A file that an argument names, and that a command with these arguments wrote without reading it.
CREATE TABLE overwritten_argument (
    arguments BLOB NOT NULL, -- a digest of them all
    name TEXT NOT NULL,
    PRIMARY KEY (arguments, name)
) WITHOUT ROWID;

-- Which names of variables have been looked for in a content, and whether they occur there.
CREATE TABLE mention (
    digest BLOB PRIMARY KEY,
    names TEXT NOT NULL
);

-- The slow digest of some variables' values, by a quick one that is made with a user's own key.
CREATE TABLE proof (
    question TEXT PRIMARY KEY,
    answer TEXT NOT NULL
) WITHOUT ROWID;

-- The runs of a pipeline's step, whose last record says where the step belongs in the order.
CREATE INDEX node_step ON node (label) WHERE type = 'calculation.command' AND label <> '';

-- The runs of commands by their arguments, to explain a miss by. The key is the text of the list up
-- to its first '"]'. Not all releases of SQLite allow its JSON functions in an index.
CREATE INDEX node_arguments ON node (
    substr(attributes, instr(attributes, '"arguments":'),
        instr(substr(attributes, instr(attributes, '"arguments":')), '"]'))
) WHERE type = 'calculation.command' AND cached_from IS NULL;
