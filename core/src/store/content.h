/* The content store: bytes, kept once, by digest. They are added through content_write.h and
 * content_queue.h, and read through content_read.h.
 *
 * Invariants:
 * 1. A content of up to 64 KiB is a row. A larger one is a file under objects/, whole and synced
 *    before its row is written. A crash can leave a file without a row, never the reverse.
 * 2. New rows are queued, and go in with the handle's next write transaction: usually the one that
 *    stores the node that names them.
 * 3. Whoever adds a content, or relies on one being there, holds the contents lock (lock.h) until
 *    that transaction ends.
 * 4. Whatever is read is checked against its digest. What fails is dropped, so that it is made or
 *    added again.
 * 5. A large content's file may be replaced by a compressed one at any time: see content_file.h. */
#ifndef PROV__STORE_CONTENT_H
#define PROV__STORE_CONTENT_H

#include "db/db.h"
#include "digest/digest.h"

#define PROV__INLINE_BYTES 65536

/* The condition for a large content. SQLite uses the index of those only if a query has it. */
#define PROV__SQL_IS_LARGE "size > 65536"

struct prov__core;

#define PROV__COMPRESSED_SUFFIX ".zst"

/* How the file of a large content holds it. */
typedef enum prov__form {
    PROV__FORM_PLAIN,     /* byte for byte, with holes for blocks of zeros */
    PROV__FORM_COMPRESSED /* as file/compressed.h describes */
} prov__form;

/* Where a large content is kept if it has that form. */
int prov__content_path(char **out, const struct prov__core *core, const prov__digest *digest,
                       prov__form form);

/* Deletes a content's row. Its file, if it has one, is the caller's to remove. */
int prov__content_delete_row(prov__db *db, const prov__digest *digest);

#endif
