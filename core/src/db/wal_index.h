/* The index of SQLite's log: the -shm file, which all connections map, and lock bytes of. The bytes
 * and their meanings are SQLite's own (sqlite.org/walformat.html), so any program can take part.
 *
 * These functions are the shared-memory methods of an SQLite file, and give its result codes. */
#ifndef PROV__DB_WAL_INDEX_H
#define PROV__DB_WAL_INDEX_H

#include "db/descriptor.h"

/* One connection's use of the index. Starts zeroed. */
typedef struct prov__wal_index {
    char *path;
    prov__descriptor *file;
    bool joined; /* it holds the lock that marks it as a user of the file */
    bool writing, checkpointing;
    uint64_t salt_at_checkpoint;
} prov__wal_index;

/* Maps the region with this number, opening the file if need be. *out is NULL if the region does
 * not exist and `extend` is false. */
int prov__wal_index_map(void **out, prov__wal_index *index, const char *database_path, int region,
                        int region_size, bool extend);
/* Takes or releases `count` locks from number `first` on, as the SQLITE_SHM_* `flags` say. */
int prov__wal_index_lock(prov__wal_index *index, int first, int count, int flags);
/* Stops using the file, and removes it if asked. */
void prov__wal_index_close(prov__wal_index *index, bool remove);

#endif
