/* Keeping two runs from writing one output at once.
 *
 * A declared output is claimed before the run's inputs are read, and until its files are in place.
 * An output that a trace finds is known only afterwards. So a hit claims it before restoring, and a
 * real run checks at its end whether another run was there too. */
#ifndef PROV__COMMAND_OUTPUTS_CLAIMS_H
#define PROV__COMMAND_OUTPUTS_CLAIMS_H

#include "process/process.h"

/* One attempt to claim all the outputs that are known. Losing gives up all claims. */
int prov__outputs_try_claim(bool *won, prov_process *process);
/* Waits for them. */
int prov__outputs_claim(prov_process *process);

/* After a traced run: rules it out of the cache if another run is writing one of its outputs. */
int prov__outputs_check_unclaimed(prov_process *process);
/* Inside the transaction that seals a real run: if another run has written the same outputs since
 * this one began, rules both out of the cache. */
int prov__outputs_check_shared(prov_process *process);

/* Inside a write transaction: rules out a run whose outputs may hold another's bytes. */
int prov__rival_withdraw(prov_store *store, int64_t id);

#endif
