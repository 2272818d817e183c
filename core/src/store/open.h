/* Opening and closing a store folder. */
#ifndef PROV__STORE_OPEN_H
#define PROV__STORE_OPEN_H

struct prov__core;

/* Finds the store as prov_store_open() describes. Close even after a failure. */
int prov__core_open(struct prov__core *core, const char *path);

/* Saves the queued stamps if it can, and frees all but core->path. */
void prov__core_close(struct prov__core *core);

#endif
