/* The identity of a C function that declares no version: the binary that holds it, which is this
 * program or one of its libraries, and its place there. */
#ifndef PROV__IDENTITY_BINARY_H
#define PROV__IDENTITY_BINARY_H

#include <link.h>
#include <prov/json.h>

#include "store/folder.h"

/* The binaries that have been digested. Starts zeroed; free() its items. */
typedef struct prov__known_binaries {
    struct prov__known_binary *items;
    size_t count, capacity;
    unsigned long long unloads; /* how many libraries had been unloaded when these were noted */
} prov__known_binaries;

/* Identifies the code at `address`, as {"binary": DIGEST, "offset": NUMBER}. Returns
 * PROV_ENOTFOUND, with no message, if the file that it was loaded from cannot be had. The address 0
 * stands for the program as a whole, which has no offset. */
int prov__binary_identity(json_t **out, prov__known_binaries *known, prov__core *core,
                          uintptr_t address);

/* The digest of the binary that holds `address`. It fails as the above does. */
int prov__binary_digest(char out[PROV_HASH_SIZE], prov__known_binaries *known, prov__core *core,
                        uintptr_t address);

/* An address that a loaded binary holds. */
uintptr_t prov__binary_first_address(const struct dl_phdr_info *binary);

#endif
