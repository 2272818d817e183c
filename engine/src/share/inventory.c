#include "share/inventory.h"
#include "base/error.h"
#include "file/path.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(prov__digest));
}

static int add(prov__inventory *inventory, prov__holding holding)
{
    int rc = PROV__RESERVE(inventory);

    if (rc == PROV_OK)
        inventory->items[inventory->count++] = holding;
    return rc;
}

static int add_listed(const char *name, int64_t size, int64_t time, void *inventory)
{
    prov__holding holding = {.size = size, .time = time};
    char hex[PROV_HASH_SIZE];

    snprintf(hex, sizeof hex, "%s", name = prov__path_leaf(name));
    if (!prov__digest_parse(&holding.digest, hex))
        return PROV_OK;
    holding.slots = name[PROV_HASH_SIZE - 1] == '.'
                        ? (int)(strtol(name + PROV_HASH_SIZE, NULL, 10) & (PROV__SLOTS_MAX - 1)) + 1
                        : 0;
    return add(inventory, holding);
}

static void settle(prov__inventory *inventory)
{
    size_t kept = 0;

    if (inventory->count > 1)
        qsort(inventory->items, inventory->count, sizeof *inventory->items, compare);
    for (size_t i = 0; i < inventory->count; i++) {
        prov__holding next = inventory->items[i], *last = kept ? &inventory->items[kept - 1] : NULL;

        if (last && compare(last, &next) == 0)
            *last = (prov__holding){last->digest, last->size + next.size,
                                    next.time > last->time ? next.time : last->time,
                                    next.slots > last->slots ? next.slots : last->slots, 0};
        else
            inventory->items[kept++] = next;
    }
    inventory->count = kept;
}

int prov__inventory_list(prov__inventory *out, prov__remote *remote, const char *folder)
{
    int rc =
        remote->type->list
            ? remote->type->list(remote->connection, folder, add_listed, out)
            : prov__fail(PROV_EUNSUPPORTED,
                         "it cannot be listed from here; add its folder as a remote on its server");

    settle(out);
    return rc;
}

int prov__inventory_of_hashes(prov__inventory *out, prov__remote *remote, bool all)
{
    prov__rows rows =
        prov__query(PROV__DB(remote->store),
                    "SELECT hash FROM sharing CROSS JOIN node ON id = node WHERE remote = ?1",
                    PROV__ARGS(arg_int(remote->id)));
    prov__holding holding = {0};
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (!prov__column_blob(&holding.digest, sizeof holding.digest, &rows, 0) ||
            (rc = add(out, holding)) == PROV_OK))
        continue;
    prov__finish(&rows);
    settle(out);
    return rc == PROV_OK && all && remote->type->list ? prov__inventory_list(out, remote, "entries")
                                                      : rc;
}

prov__holding *prov__inventory_find(const prov__inventory *inventory, const prov__digest *digest)
{
    return inventory->count ? bsearch(digest, inventory->items, inventory->count,
                                      sizeof *inventory->items, compare)
                            : NULL;
}
