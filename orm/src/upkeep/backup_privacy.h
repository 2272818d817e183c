/* Keeping a backup no more open than its store. Permissions are only ever taken away, and only from
 * the group and from others. */
#ifndef PROV__UPKEEP_BACKUP_PRIVACY_H
#define PROV__UPKEEP_BACKUP_PRIVACY_H

#include <sys/stat.h>

#include "store/folder.h"

/* Who may get at a store. */
typedef struct prov__store_access {
    struct stat folder;
    struct stat database;
} prov__store_access;

/* Looks at the store as it is at this moment. */
int prov__store_access_read(prov__store_access *out, const prov__core *store);

/* Takes from a file or a folder the permissions that the store does not give. */
int prov__backup_restrict(const char *path, const prov__store_access *store);

/* Likewise, with all that lies below it. Links, and what is absent, are passed over. */
int prov__backup_restrict_tree(const char *path, const prov__store_access *store);

#endif
