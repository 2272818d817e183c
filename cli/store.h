/* The store that a command works on: opening it, and ending a batch of changes. */
#ifndef CLI_STORE_H
#define CLI_STORE_H

#include "command.h"

/* Open call->store where --store or the environment says, with PROV_STORE_* flags. */
int cli_open_store(cli_call *call, unsigned flags);

/* Do so without making a store. Unless the command `writes`, it is opened for reading alone, which
 * also works on a store that cannot be written. */
int cli_open_existing_store(cli_call *call, bool writes);

/* Open call->store at `path`. */
int cli_open_store_at(cli_call *call, const char *path, unsigned flags);

/* Commit the batch if `rc` is no failure. Otherwise roll it back, and return `rc` with its error
 * message unchanged. */
int cli_end_batch(prov_store *store, int rc);

#endif
