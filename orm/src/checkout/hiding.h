/* Renaming files out of a run's way, so that a run that fails can have them back exactly as they
 * were, with their times, modes and owners.
 *
 * Each rename is written down before it is made. If prov is then killed, the next handle to open
 * the store finds rows whose runner is dead, and puts the files back.
 *
 * This module owns the table `clearing`. */
#ifndef PROV__CHECKOUT_HIDING_H
#define PROV__CHECKOUT_HIDING_H

#include "base/strings.h"
#include "node/handle.h"
#include "tree/tree.h"

/* A file, or a folder with all that it holds. */
typedef struct prov__hidden {
    char *name;      /* as in the node that it was set aside in */
    char *path;      /* its place */
    char *hidden;    /* where it is during the run; NULL if it stays */
    char *top;       /* the output that it is or lies in; NULL if it stays, or was loaded */
    bool is_pending; /* it has not been renamed yet */
} prov__hidden;

/* Starts zeroed, apart from `process`. */
typedef struct prov__hiding {
    int64_t process;
    prov__hidden *items;
    size_t count, capacity;
} prov__hiding;

/* Plans to hide what is at `path`, which is the output `top` or lies inside it. */
int prov__hiding_add(prov__hiding *hiding, prov__core *core, const char *name, const char *path,
                     const char *top);
/* Only writes down that the run may overwrite files that were set aside and stay at `path`. */
int prov__hiding_add_staying(prov__hiding *hiding, const char *name, const char *path);
/* Writes the plan down. A durable transaction that follows makes this durable too. */
int prov__hiding_write(const prov__hiding *hiding, prov_store *store);
int prov__hiding_carry_out(prov__hiding *hiding, prov_store *store);

/* Renames back all of one item that the run did not replace, and appends the names of that. */
int prov__hidden_put_back(prov__strings *names, const prov__hidden *item);
/* Notes that the files with these names are back, removes what is still hidden, and strikes the
 * plan from the store. What cannot be removed is named in a notice. */
int prov__hiding_conclude(const prov__hiding *hiding, prov_store *store, const prov__strings *back);
void prov__hiding_clear(prov__hiding *hiding);

/* Appends the runs of this user's that died with files hidden. */
int prov__hiding_find_abandoned(prov__ids *processes, prov_store *store);
/* Reads the plan of `out->process`. It leaves out what belongs to another copy of the store. */
int prov__hiding_load(prov__hiding *out, prov_store *store);

#endif
