-- The results that were given up, which each push looks for.
CREATE INDEX sharing_given_up ON sharing (node) WHERE unsent = 0 AND error IS NOT NULL;
