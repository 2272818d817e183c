/* The stat cache: a file whose stamp has not changed need not be read again. This module owns the
 * table `file_stamp`.
 *
 * The race: (1) a file is written, (2) we read it, (3) it is written again within the same tick of
 * the file system's clock, leaving the stamp as it was. So a digest is remembered only if the file
 * had already been still for two seconds at (2). Where another machine's clock stamps the file,
 * "still" means that we saw the same stamp two seconds earlier. */
#ifndef PROV__STORE_STAT_CACHE_H
#define PROV__STORE_STAT_CACHE_H

#include "store/folder.h"

/* Gives the digest of the file with this stamp, if that is known. */
int prov__stamp_recall(bool *known, prov__digest *digest, prov__core *core,
                       const prov__stamp *stamp);

/* Whether a reading that starts then is sure not to be remembered. */
bool prov__stamp_is_too_recent(struct prov__core *core, const char *path, const prov__stamp *stamp,
                               int64_t started);

/* Notes that reading `path`, begun at `started`, gave `digest`, with `stamp` before and after.
 * Returns whether the stamp can vouch for the digest from now on. */
bool prov__stamp_remember(prov__core *core, const char *path, const prov__stamp *stamp,
                          const prov__digest *digest, int64_t started);

/* Inside a write transaction: forgets the stamps that were noted before `time`. */
int prov__stamps_forget_before(prov__core *core, int64_t time);

/* ---- The notes that wait to be written ---- */

/* Writes the queued notes inside the current write transaction. */
int prov__stamps_write(prov__core *core);

/* Writes them in a transaction of their own, if that can be had soon. Leaves the error message
 * alone. */
void prov__stamps_save(prov__core *core);

/* Drops them, and leaves the queue empty. */
void prov__stamp_queue_clear(prov__stamp_queue *queue);

#endif
