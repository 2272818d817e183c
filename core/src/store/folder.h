/* An open store folder: its database, its lock file, and what waits to be written to it. */
#ifndef PROV__STORE_FOLDER_H
#define PROV__STORE_FOLDER_H

#include <sys/types.h>

#include "db/db.h"
#include "store/content_queue.h"
#include "store/stamp.h"

#define PROV__STORE_NAME    ".prov"
#define PROV__DATABASE_NAME "prov.db"
#define PROV__OBJECTS_NAME  "objects" /* the folder of large contents */
#define PROV__LOCK_NAME     "lock"
#define PROV__TMP_NAME      "tmp"
#define PROV__BACKUP_NAME   "backup" /* a file in a backup, and in a store restored from one */

typedef struct prov__core {
    /* Set these before prov__core_open(). */
    bool create;         /* make the store if there is none */
    bool read_only;      /* even if it could be written */
    bool shared;         /* a new store is for the whole group */
    bool defers_signals; /* the caller asked for that in all of this handle's work */
    bool keeps_format;   /* an older store is then only read */
    bool maps_files;     /* the caller allowed that, and so the handling of SIGBUS */
    int64_t timeout;     /* of each wait for a lock */
    void (*notice)(const char *message, void *context);
    void (*progress)(const char *path, int64_t done, int64_t total, void *context);
    void *context;

    /* The folder. */
    char *path; /* absolute, with links resolved */
    dev_t device;
    ino_t inode;
    mode_t folder_mode;  /* what is made inside gets the store's own permissions, not the umask's */
    const char *network; /* the kind of network file system that it is on, or NULL */

    prov__db db;

    /* See lock.h. */
    int lock_fd;                     /* -1 if the lock file cannot be opened */
    int content_holds;               /* how many times this handle holds the contents lock */
    int64_t runner;                  /* 0 until it is claimed */
    struct prov__core *next_locking; /* in this process's list of open lock files */

    /* See path_claims.h. */
    bool claims_paths;
    bool shows_writes; /* a watched run may have locked the paths that it writes */
    int users_lock_fd; /* open only while it claims paths */

    /* See interruption.h. */
    int signal_deferrals;
    int signals_acknowledged;

    /* These wait for the next write: see transaction.h. */
    prov__content_queue contents;
    prov__stamp_queue stamps;
    bool grew; /* contents were added */
} prov__core;

/* Whether `folder` has an entry with this name. False too if memory is short. */
bool prov__folder_holds(const char *folder, const char *name);

/* The path of `name` in the store. */
int prov__core_path(char **out, const prov__core *core, const char *name);

/* Makes a folder directly inside an existing one of the store, unless it is there. `is_new` may be
 * NULL. */
int prov__core_make_folder(bool *is_new, const prov__core *core, const char *path);

/* Tells the user something, if they gave a function for that. */
void prov__notice(const prov__core *core, const char *format, ...) PROV_PRINTF(2, 3);

#endif
