/* The state of a path, as a record writes it (record.h). Making a record and checking one both use
 * this, and so agree. A STATE is one of:
 *
 *     absent, folder, other, unreadable
 *     link TARGET
 *     file, executable                     any file that lacks or has the execute bit
 *     file DIGEST, executable DIGEST       one with these bytes
 *     nonempty file, nonempty executable   one with any bytes, but some
 *     large SIZE TIME                      one of this size, last changed then */
#ifndef PROV__TRACE_STATE_H
#define PROV__TRACE_STATE_H

#include <prov/json.h>

#include "tree/tree.h"

/* The state of something with this mode, which is 0 for nothing. `digest` is used for a file and
 * may be NULL; `target` is used for a link. These return NULL if memory is short. */
json_t *prov__state_value(uint32_t mode, const prov__digest *digest, const char *target);
/* For a file: whether it is empty, and no more. */
json_t *prov__state_of_emptiness(const prov__stamp *stamp);
/* For a file that is too large to be worth reading. */
json_t *prov__state_of_large_file(const prov__stamp *stamp);
/* Gives the digest that a state has. False if it has none. */
bool prov__state_digest(prov__digest *out, const char *state);

/* The stamp of what is at `path`, not following a link. Its mode is 0 if nothing is there. */
prov__stamp prov__stamp_now(const char *path);

/* Asks the stat cache about many files within one snapshot of the store. Starts with only `core`. */
typedef struct prov__state_reader {
    prov__core *core;
    bool in_snapshot;
} prov__state_reader;

/* Begins a snapshot, unless the reader is in one. */
int prov__state_reader_resume(prov__state_reader *reader);
/* Must come before any write to the store. The reader may be used again. Returns `rc`. */
int prov__state_reader_pause(prov__state_reader *reader, int rc);

/* The state and the stamp of what is at `path`, with its digest. A file that changes while it is
 * read gets a stamp that equals no real one. */
int prov__state_now(json_t **out, prov__stamp *stamp, prov__state_reader *reader, const char *path);

/* Whether what is at `path`, whose stamp that is, is in the state or in one of the list of states.
 * A file is read only if its kind does not settle the matter. */
int prov__state_holds(bool *out, const json_t *allowed, prov__state_reader *reader,
                      const char *path, const prov__stamp *stamp);
/* Likewise for an entry that is taken to be there, or for NULL for nothing. */
bool prov__state_allows(const json_t *allowed, const prov__entry *entry);

/* The digest of the extended attributes that users have set on a path. */
int prov__attributes_now(json_t **out, const char *path);

/* The digest of the last few KiB of a file's first `size` bytes. It tells a log that has only grown
 * from one that was written anew, at a cost that does not grow with it. */
int prov__log_end_now(json_t **out, const char *path, int64_t size);

#endif
