/* The folder that a backup goes to, and whether it may be written.
 *
 * Beside what any store has, it holds a marker: a file with a line for the identity of the store,
 * and one for the digest of each database that was copied there. So an unchanged backup of this
 * store can be told from anything else, which must not be overwritten. */
#ifndef PROV__UPKEEP_BACKUP_FOLDER_H
#define PROV__UPKEEP_BACKUP_FOLDER_H

#include "store/folder.h"
#include "upkeep/backup_privacy.h"

typedef struct prov__backup_folder {
    prov__core core; /* never opened as a store: its `db` is for whichever database is in hand */
    char *draft;     /* the path of the new database, until it is complete */
    char *database;  /* the path that it then takes */
    char *marker;    /* the path of the marker */
    char *identity;  /* the marker's first line, with its newline */
    bool renewing;   /* there is an earlier backup */

    prov__store_access store_access; /* the backup may be no more open than this */
} prov__backup_folder;

/* Makes or takes the folder for a backup of `store`, and keeps other backups out of it. Fails with
 * PROV_EEXISTS unless it is empty, or an unchanged backup of that store. Close even then. */
int prov__backup_folder_open(prov__backup_folder *out, prov__core *store, const char *path);

/* Puts the draft, which must be closed, in the place of the earlier database. */
int prov__backup_folder_publish(prov__backup_folder *folder);

/* Gives up the lock, and frees the fields. */
void prov__backup_folder_close(prov__backup_folder *folder);

#endif
