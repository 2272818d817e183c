/* Looking for results on the remotes, and bringing them into the store. */
#ifndef PROV__SHARE_FETCH_H
#define PROV__SHARE_FETCH_H

#include <prov/process.h>

#include "cache/verdict.h"
#include "digest/digest.h"
#include "share/remote.h"

/* After a miss: fetches results with the hash of the process, and calls `serve` after each until
 * the process is a hit. If a remote has a result that cannot be used, the miss may say so. */
int prov__remotes_ask(prov_process *process, int (*serve)(prov_process *process));

/* Fetches every usable result under this hash or shelf, and adds the number of new ones to *count. */
int prov__remote_fetch_all(int64_t *count, prov__remote *remote, const prov__digest *hash);

/* Rejects a source that was fetched earlier, if the user does not trust its signer today. */
int prov__source_check_signer(prov__verdict *verdict, const prov_node *source);

#endif
