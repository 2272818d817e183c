/* Claims on paths, so that two runs never write one output at once.
 *
 * A claim is a set of file locks: an exclusive one for each path, and a shared one for each folder
 * above it. So `out` excludes `out/a`, while `out/a` and `out/b` go together. The locks are taken
 * in the store's lock file, which serves all its users and hosts; and in a file of the user's under
 * /tmp, which serves all their stores on this host. The kernel frees them when their holder dies.
 *
 * Claiming never blocks, and a handle that fails gives up all that it holds. So there is no
 * deadlock, whatever the order of the paths.
 *
 * A run that was started by the command of another run may write inside that one's outputs. Such
 * inner runs exclude each other in turn. */
#ifndef PROV__STORE_PATH_CLAIMS_H
#define PROV__STORE_PATH_CLAIMS_H

#include "base/strings.h"
#include "store/folder.h"

/* The variable that tells a command's descendants which processes hold claims around them. It is
 * for those that a launcher starts elsewhere in the tree of processes, or on another host. */
#define PROV__OUTER_RUNS "PROV_OUTER_RUNS"

/* Who is in the way of a claim. */
typedef struct prov__claim_obstacle {
    const char *path; /* the one that we asked for, borrowed; NULL if the claim was won */
    pid_t holder;     /* 0 if it has just let go */
} prov__claim_obstacle;

/* Adds absolute paths, whose folders are given without links, to what this handle claims. */
int prov__paths_try_claim(prov__claim_obstacle *obstacle, prov__core *core,
                          const prov__strings *paths);
/* Only finds who would be in the way of that. Release afterwards all the same. */
int prov__paths_find_obstacle(prov__claim_obstacle *obstacle, prov__core *core,
                              const prov__strings *paths);
/* Gives up all that this handle claims. */
void prov__paths_release(prov__core *core);

/* ---- Paths that a run writes without a claim, as it did not declare them ---- */

/* Shows other runs that the process `holder` is writing at or below a path. It lasts until the
 * handle whose lock file that is releases its paths. Safe after fork(). */
bool prov__path_show_writer(int lock_fd, pid_t holder, const char *path);
/* Another process that is showing that of this path, or 0. Runs inside or around ours do not count,
 * as they write the very same files. */
pid_t prov__path_other_writer(const prov__core *core, const char *path);

/* ---- Runs inside runs ---- */

/* The ids of the processes above this one, as ",12,34,". NULL unless it may be inside another run. */
int prov__outer_processes(char **out);

/* The NAME=VALUE of PROV__OUTER_RUNS for a command that this process starts. */
int prov__outer_runs_assignment(char **out);

#endif
