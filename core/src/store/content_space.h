/* How much of the disk each large content takes. This module owns the table `content_space`.
 *
 * The table merely saves work. The files decide, and a row that is missing or wrong is put right
 * when its content is next looked at: see content_compress.h. */
#ifndef PROV__STORE_CONTENT_SPACE_H
#define PROV__STORE_CONTENT_SPACE_H

#include "db/db.h"
#include "digest/digest.h"

/* The space that a row of `content` takes, as far as is known. */
#define PROV__SQL_SPACE                                                                            \
    "coalesce((SELECT bytes FROM content_space WHERE digest = content.digest), content.size)"

/* Whether compression has yet to be tried on a row of `content`. */
#define PROV__SQL_IS_UNTRIED                                                                       \
    "NOT EXISTS (SELECT 1 FROM content_space WHERE digest = content.digest AND tried)"

/* Whether the content is known to take `bytes`; and, with `tried`, to have had compression tried. */
int prov__space_is_recorded(bool *out, prov__db *db, const prov__digest *digest, int64_t bytes,
                            bool tried);

/* Notes that, unless it is known already or the content has been freed meanwhile. */
int prov__space_record(prov__db *db, const prov__digest *digest, int64_t bytes, bool tried);

/* Inside a write transaction: for a content whose file has been written anew. */
int prov__space_forget(prov__db *db, const prov__digest *digest);

#endif
