/* Naming a computer or a group that is imported into a store which has that name already. */
#ifndef PROV__NODE_FREE_NAME_H
#define PROV__NODE_FREE_NAME_H

/* SQL for the name in ?2. As in AiiDA, it gets a number if a row of `table` has it. */
#define PROV__SQL_FREE_NAME(table)                                                                 \
    " (WITH RECURSIVE try (n, name) AS ("                                                          \
    "      SELECT 0, ?2"                                                                           \
    "      UNION ALL"                                                                              \
    "      SELECT n + 1, printf('%s (Imported #%d)', ?2, n) FROM try"                              \
    "      WHERE name IN (SELECT name FROM " table "))"                                            \
    "  SELECT name FROM try ORDER BY n DESC LIMIT 1)"

#endif
