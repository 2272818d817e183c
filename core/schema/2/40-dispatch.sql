-- How a submission was given to its scheduler. Each submission has a row here.
CREATE TABLE dispatch (
    node INTEGER PRIMARY KEY REFERENCES submission ON DELETE CASCADE ON UPDATE CASCADE,

    -- A bundle is what one call hands to the scheduler: a job, a pack, or an array of either.
    bundle TEXT,                      -- its folder; NULL until there is room for the job
    tasks INTEGER NOT NULL DEFAULT 1, -- how many tasks it has
    task INTEGER NOT NULL DEFAULT 0,  -- which of those runs this job
    lanes INTEGER NOT NULL DEFAULT 0, -- how many jobs that task runs at once; 0 if it is no pack
    turn INTEGER NOT NULL DEFAULT 0,  -- how many jobs start before this one in that task

    -- The user ids whose polls ask about it. Without an owner, everyone's do.
    owner INTEGER,    -- who gave it to the scheduler
    follower INTEGER, -- who waited for it last

    killer INTEGER,                  -- a runner that is stopping it
    reason TEXT,                     -- why it waits, in the scheduler's words
    stuck INTEGER NOT NULL DEFAULT 0 -- 1 if waiting alone will not start it
);
CREATE INDEX dispatch_bundle ON dispatch (bundle, task);
CREATE INDEX submission_job ON submission (job);

INSERT INTO dispatch (node, bundle)
SELECT node, iif(request IS NULL, NULL, folder) FROM submission;

-- When a user last asked a computer about their jobs. It takes the place of `last_poll`.
CREATE TABLE user_poll (
    computer INTEGER NOT NULL REFERENCES computer ON DELETE CASCADE,
    user INTEGER NOT NULL, -- a user id
    time INTEGER NOT NULL,
    PRIMARY KEY (computer, user)
) WITHOUT ROWID;
