/* Stopping a handle's work in good order when a signal asks for that. See base/signals.h. */
#ifndef PROV__STORE_INTERRUPTION_H
#define PROV__STORE_INTERRUPTION_H

#include "store/folder.h"

/* Between these two, which nest, a signal makes the handle's long steps fail with PROV_ECANCELLED.
 * The second may raise the signal, and so may not return. */
void prov__interruption_begin(prov__core *core);
void prov__interruption_end(prov__core *core);

/* Fails with PROV_ECANCELLED if a signal has come that is not acknowledged. */
int prov__interruption_check(const prov__core *core);
/* Lets the work of tidying up go on in spite of the signals so far. A further one stops it. */
void prov__interruption_acknowledge(prov__core *core);

#endif
