/* Whether a store may be copied over its earlier backup.
 *
 * A copy of a store has the same identity as the original, and so has a store that was restored
 * from an older backup. Only their contents tell them apart. */
#ifndef PROV__UPKEEP_BACKUP_HISTORY_H
#define PROV__UPKEEP_BACKUP_HISTORY_H

#include "db/db.h"

/* Fails with PROV_EEXISTS if the database that is attached to `db` as "earlier" holds history which
 * the main one lacks, and did not remove on purpose. Either may be of an older format. */
int prov__backup_check_history(prov__db *db);

#endif
