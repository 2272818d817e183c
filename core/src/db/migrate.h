/* The format version of a store, and the steps that lead from one version to the next. */
#ifndef PROV__DB_MIGRATE_H
#define PROV__DB_MIGRATE_H

#include "db/db.h"

/* Step N takes a store from version N to N + 1. A released step never changes. */
typedef struct prov__migration {
    const char *sql;
    int (*finish)(prov__db *db); /* what SQL cannot do; may be NULL */
} prov__migration;

extern const prov__migration prov__migrations[];
extern const int prov__format_version; /* the number of steps */

/* Runs the steps that a database lacks, all in one transaction. Refuses a database that is newer,
 * or that is not a store. On a read-only connection the database stays as it is, and reads as if
 * the steps had run: see stand_in.h. */
int prov__migrate(prov__db *db, const prov__migration *steps, int count);

#endif
