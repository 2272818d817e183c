/* An open store folder: its database, its lock file, and what waits to be written to it. */
#ifndef PROV__STORE_FOLDER_H
#define PROV__STORE_FOLDER_H

#include <sys/types.h>

#include "base/buffer.h"
#include "db/db.h"
#include "store/content.h"
#include "store/stat_cache.h"
#include "store/transaction.h"

#define PROV__STORE_NAME    ".prov"
#define PROV__DATABASE_NAME "prov.db"

typedef struct prov__core {
    /* Set these before prov__core_open(). */
    bool create, read_only, shared;
    bool defers_signals; /* the caller asked for that in all of this handle's work */
    int64_t timeout;
    void (*notice)(const char *message, void *context);
    void (*progress)(const char *path, int64_t done, int64_t total, void *context);
    void *context;

    char *path; /* absolute, with links resolved */
    dev_t device;
    ino_t inode;
    mode_t folder_mode;  /* what is made inside gets the store's own permissions, not the umask's */
    const char *network; /* the kind of network file system that it is on, or NULL */
    prov__db db;
    int lock_fd;
    int content_holds;
    bool claims_paths;
    int users_lock_fd; /* open only while it claims paths */
    int signal_deferrals, signals_acknowledged;
    bool grew; /* contents were added */
    int64_t runner;
    prov__content_queue contents;
    prov__stamp_queue stamps;
} prov__core;

/* Finds the store as prov_store_open() describes. Close even after a failure. */
int prov__core_open(prov__core *core, const char *path);
void prov__core_close(prov__core *core);

/* The path of `name` in the store. */
int prov__core_path(char **out, const prov__core *core, const char *name);
/* Makes a folder directly inside an existing one of the store; returns 1 if it is new. */
int prov__core_make_folder(const prov__core *core, const char *path);
/* A fresh path in the store's tmp/, whose name begins with this handle's runner number and a dot,
 * so that leftovers can be told from work in progress. */
int prov__core_scratch(char **out, prov__core *core);

void prov__notice(const prov__core *core, const char *format, ...) PROV_PRINTF(2, 3);

#endif
