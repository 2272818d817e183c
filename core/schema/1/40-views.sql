-- For users' own SQL: docs/query.md. Unlike the tables, these keep their names and columns for good.
CREATE VIEW nodes AS SELECT
    node.id,
    lower(printf('%.8s-%.4s-%.4s-%.4s-%s', hex(node.uuid), substr(hex(node.uuid), 9),
        substr(hex(node.uuid), 13), substr(hex(node.uuid), 17), substr(hex(node.uuid), 21))) AS uuid,
    CASE kind WHEN 1 THEN 'data' WHEN 2 THEN 'calculation' ELSE 'workflow' END AS kind,
    type, process_type, label, node.description,
    strftime('%Y-%m-%dT%H:%M:%fZ', created / 1e6, 'unixepoch') AS created,
    email AS user, computer.name AS computer, lower(hex(hash)) AS hash,
    cached_from IS NOT NULL AS cached, duration / 1e6 AS duration,
    attributes, coalesce(extras, '{}') AS extras
FROM node JOIN user ON user.id = node.user LEFT JOIN computer ON computer.id = node.computer;

CREATE VIEW links AS SELECT source, target, label,
    CASE type WHEN 1 THEN 'input_calc' WHEN 2 THEN 'input_work' WHEN 4 THEN 'create'
        WHEN 8 THEN 'return' WHEN 16 THEN 'call_calc' ELSE 'call_work' END AS type
FROM link;

CREATE VIEW files AS SELECT id AS node, name, size, nullif(lower(hex(digest)), '') AS digest, target
FROM node JOIN tree_entry USING (tree);

CREATE VIEW members AS SELECT name AS group_name, node FROM member JOIN node_group ON id = node_group;
