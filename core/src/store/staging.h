/* Where files wait until they are renamed into the user's folders.
 *
 * That is the store's tmp/, if a file made there can be renamed, and gets the group and the access
 * list that its own folder would give it. Otherwise it is a scratch folder beside the files' places,
 * which store/litter.h writes down first. */
#ifndef PROV__STORE_STAGING_H
#define PROV__STORE_STAGING_H

#include "base/strings.h"
#include "store/litter.h"

/* Starts zeroed. */
typedef struct prov__staging {
    char *in_store;        /* how names in the store's tmp/ begin; NULL until one is wanted */
    prov__strings folders; /* the scratch folders that were made */
    prov__litter_list list;

    char *destination; /* the folder that was last asked about */
    char *prefix;      /* how the names for that begin */
    bool is_beside;    /* they lie in that very folder */
    size_t count;      /* of the names given out */
} prov__staging;

/* A fresh path for a file that is to be renamed into the folder `destination`, or below it. */
int prov__staging_name(char **out, prov__staging *staging, prov__core *core,
                       const char *destination);
/* Likewise, but within that very folder: for a file whose rename from elsewhere was refused. */
int prov__staging_name_beside(char **out, prov__staging *staging, prov__core *core,
                              const char *destination);

/* Removes the scratch folders. The files in the store's tmp/ are the caller's to remove. */
void prov__staging_clear(prov__staging *staging);

#endif
