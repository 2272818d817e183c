/* An open remote: the type that the modules of this folder share.
 *
 * Together they keep these invariants:
 * 1. Contents go up before the manifest that names them, and come down before it joins the graph.
 * 2. Nothing of a manifest is used before its signature, its signer and its hash are checked.
 * 3. An object is replaced only by what its name says that it should be.
 * 4. In a look-up, a failure of a remote never fails the calculation. */
#ifndef PROV__SHARE_REMOTE_H
#define PROV__SHARE_REMOTE_H

#include <prov/plugin.h>

typedef struct prov__remote {
    prov_store *store;
    int64_t id; /* in the table `remote` */
    char *name;
    const prov_remote_type *type;
    void *connection;
    bool has_layout;   /* the object that gives its layout's number is there */
    int64_t failed_at; /* by prov__elapsed(), if look-ups have given it up; else 0 */
} prov__remote;

#endif
