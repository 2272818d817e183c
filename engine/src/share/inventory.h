/* What a remote holds, as far as that can be known: not every remote can be listed. */
#ifndef PROV__SHARE_INVENTORY_H
#define PROV__SHARE_INVENTORY_H

#include "digest/digest.h"
#include "share/remote.h"
#include "tree/tree.h"

/* A content, or all the manifests of one hash or shelf. */
typedef struct prov__inventory_item {
    prov__digest digest; /* or the hash */
    int64_t size;        /* of all its objects together */
    int64_t time;        /* of the newest of them */
    int slot_count;      /* up to the last slot that was listed */
    int64_t references;  /* for the caller to count in */
} prov__inventory_item;

/* It starts zeroed. The caller frees `items`, even after a failure. */
typedef struct prov__inventory {
    prov__inventory_item *items; /* sorted by digest */
    size_t count, capacity;
} prov__inventory;

/* Adds what is in PROV__CONTENTS_FOLDER or PROV__MANIFESTS_FOLDER. PROV_EUNSUPPORTED if the remote
 * cannot be listed. */
int prov__inventory_list(prov__inventory *out, prov__remote *remote, const char *folder);

/* Adds the hashes and shelves of what this store has shared with the remote, and any that the
 * remote can list. */
int prov__inventory_of_hashes(prov__inventory *out, prov__remote *remote);

/* NULL if there is no such item. */
prov__inventory_item *prov__inventory_find(const prov__inventory *inventory,
                                           const prov__digest *digest);

/* `files` is NULL if the manifest cannot be read, and prov_error_message() then says why. */
typedef int prov__manifest_fn(const char *name, const prov__digest *result_hash,
                              const prov__tree *files, void *context);

/* Visits each manifest of one hash, whoever signed it. */
int prov__inventory_each_manifest(prov__remote *remote, const prov__inventory_item *hash,
                                  prov__manifest_fn *visit, void *context);

#endif
