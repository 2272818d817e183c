/* The identity of a C function that declares no version: the binary that holds it, which is this
 * program or one of its libraries, and its place there. */
#ifndef PROV__IDENTITY_BINARY_H
#define PROV__IDENTITY_BINARY_H

#include <prov/json.h>

#include "store/folder.h"

/* The binaries that have been digested. Starts zeroed; free() its items. */
typedef struct prov__known_binaries {
    struct prov__known_binary *items;
    size_t count, capacity;
    unsigned long long unloads; /* how many libraries had been unloaded when these were noted */
} prov__known_binaries;

/* Identifies the code at `address`, as {"binary": DIGEST, "offset": NUMBER}. Returns
 * PROV_ENOTFOUND, with no message, if the file that it was loaded from cannot be had. */
int prov__binary_identity(json_t **out, prov__known_binaries *known, prov__core *core,
                          uintptr_t address);

#endif
