/* Uploading in the background. Uploads go on after the program that made the results has ended, so
 * a separate `prov push` makes them. */
#ifndef PROV__SHARE_BACKGROUND_H
#define PROV__SHARE_BACKGROUND_H

#include <prov/store.h>

/* Starts `prov push` if this handle has left something waiting. It does so at most once a second,
 * unless `last` says that no call follows. If it cannot, the results wait for a later push. */
void prov__push_in_background(prov_store *store, bool last);

#endif
