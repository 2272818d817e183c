/* Confining a command with bubblewrap. Landlock cannot give it a loopback network of its own, which
 * MPI needs, nor hide that a file exists. */
#ifndef PROV__COMMAND_MODE_SANDBOX_H
#define PROV__COMMAND_MODE_SANDBOX_H

#include "command/command.h"

typedef struct prov__sandbox {
    char *bwrap;
    char *root; /* a hermetic command's private "/" */
    prov__strings arguments;
} prov__sandbox;

/* Finds bubblewrap, for a command whose environment is still whole. */
int prov__sandbox_new(prov__sandbox **out, const prov__command *command);
void prov__sandbox_free(prov__sandbox *sandbox);

/* Cuts a hermetic command's environment down to what is declared. */
int prov__hermetic_environment(prov__command *command);
/* Builds its private root, and changes the launch to run inside that. */
int prov__hermetic_enter(prov__launch *launch, prov_process *process);
/* Changes the launch so that the command sees everything, and can write only in its project. */
int prov__sandbox_protect(prov__launch *launch, prov_process *process);

#endif
