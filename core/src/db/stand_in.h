/* Reading a store of an older format without changing it. The steps that it lacks are run on
 * temporary tables, which stand in for the real ones on this connection alone. That serves for
 * steps that add tables and indexes, and fill those tables. */
#ifndef PROV__DB_STAND_IN_H
#define PROV__DB_STAND_IN_H

#include "db/db.h"

/* Runs one step's SQL in that way. Inside a transaction, on a read-only connection that does not
 * enforce foreign keys, as a temporary table cannot refer to a real one. */
int prov__stand_ins_add(prov__db *db, const char *step);
/* Has the stand-ins give way to the real tables once another program upgrades the store, which has
 * the format `version` now. */
void prov__stand_ins_follow(prov__db *db, int64_t version);

#endif
