/* Keeps clear of a fault by which SQLite 3.40, among others, can lose a commit:
 *
 * 1. A large transaction writes pages to the log early, and later writes over one of them.
 * 2. From then on SQLite leaves out the checksums, and notes from which frame it must add them.
 * 3. A savepoint from before that frame is rolled back. The log gets shorter, but the note stays.
 * 4. The frames in between are written again, and never get their checksums.
 * 5. Whoever next reads the log from its start stops at those, and drops all later commits. */
#ifndef PROV__STORE_LOG_CHECKSUMS_H
#define PROV__STORE_LOG_CHECKSUMS_H

#include "db/db.h"

/* Makes SQLite write over a frame at once. Its note then comes before every later savepoint, and
 * stays right. This changes nothing in the store. Call it within a write transaction. */
int prov__log_checksums_defer(prov__db *db);

#endif
