/* What a remote holds, as far as it can be known. */
#ifndef PROV__SHARE_INVENTORY_H
#define PROV__SHARE_INVENTORY_H

#include "share/share.h"

typedef struct prov__holding {
    prov__digest digest;
    int64_t size, time; /* of all its slots; the newest */
    int slots;
    int64_t users; /* for the caller */
} prov__holding;

typedef struct prov__inventory {
    prov__holding *items; /* sorted by digest */
    size_t count, capacity;
} prov__inventory;

/* Lists "entries" or "contents". */
int prov__inventory_list(prov__inventory *out, prov__remote *remote, const char *folder);
/* The hashes that this store has sent there or fetched; with `all`, also those that it lists, if it
 * can. */
int prov__inventory_of_hashes(prov__inventory *out, prov__remote *remote, bool all);
prov__holding *prov__inventory_find(const prov__inventory *inventory, const prov__digest *digest);

#endif
