/* Putting back the files that a run had hidden when prov was killed, or the power failed. */
#ifndef PROV__CHECKOUT_RECOVERY_H
#define PROV__CHECKOUT_RECOVERY_H

#include "node/handle.h"

/* Puts back what it can, and names the rest in notices. A handle that cannot write only names them.
 * Scratch files that were left among the user's are removed or named too.
 *
 * If any files were hidden, which `*found` tells, the handle's claims on paths are gone. */
int prov__recover_hidden_files(bool *found, prov_store *store);

#endif
