-- How much of the disk a large content takes, once it has been looked at.
CREATE TABLE content_space (
    digest BLOB PRIMARY KEY REFERENCES content (digest) ON DELETE CASCADE,
    bytes INTEGER NOT NULL,
    tried INTEGER NOT NULL -- 1 if it is compressed, or if that was found not to pay
) WITHOUT ROWID;
