/* Opening and closing a store handle. */
#ifndef PROV__NODE_OPEN_H
#define PROV__NODE_OPEN_H

#include <prov/store.h>

struct prov__store_hooks;

/* As prov_store_open(), with the engine's hooks. They must outlive the handle. */
int prov__store_open(prov_store **out, const char *path, const prov_store_options *options,
                     const struct prov__store_hooks *hooks);

#endif
