/* Running a command under bubblewrap, for the modes that confine it. Landlock cannot give it a
 * loopback network of its own, which MPI needs, nor hide that a file exists. */
#ifndef PROV__COMMAND_MODE_SANDBOX_H
#define PROV__COMMAND_MODE_SANDBOX_H

#include "base/buffer.h"
#include "exec/supervisor.h"
#include "process/process.h"

typedef struct prov__sandbox {
    char *bwrap;             /* its path; NULL if it is not installed */
    prov__strings arguments; /* bubblewrap's */
    char *root;              /* a hermetic command's private "/", which is removed with this */
} prov__sandbox;

/* Gives the run a sandbox, and looks for bubblewrap on the command's PATH. A hit needs none, so it
 * is no failure yet if that is missing. */
int prov__sandbox_set_up(prov_process *process);

/* Accepts NULL. */
void prov__sandbox_free(prov__sandbox *sandbox);

/* Starts the arguments. Fails with PROV_EUNSUPPORTED if there is no bubblewrap. */
int prov__sandbox_begin(prov__sandbox *sandbox);

/* Appends arguments. `words` ends with NULL, which the macro adds by itself. */
int prov__sandbox_add(prov__sandbox *sandbox, const char *const *words);
#define PROV__SANDBOX_ADD(sandbox, ...)                                                            \
    prov__sandbox_add(sandbox, (const char *const[]){__VA_ARGS__, NULL})

/* Ends the arguments, and changes the launch to run the command under them. */
int prov__sandbox_wrap(prov__launch *launch, prov_process *process);

#endif
